"""Files: MPS, LP, SMPS and tables."""

from stochlp.formats.reading import read, with_scenarios

__all__ = [
    "read",
    "with_scenarios",
]
