"""Problem sheets made of drills. Every sheet that was handed out imports these two names."""

from stochlp.teaching.sheets.marking import check_form, mark

__all__ = ["check_form", "mark"]
