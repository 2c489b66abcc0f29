"""What the chapters are made with: explorers, tables and exercises that check themselves."""

from stochlp.teaching import colors
from stochlp.teaching.checking import Verdict, check
from stochlp.teaching.controls import Choice, Slider
from stochlp.teaching.drills import Drill, drill
from stochlp.teaching.explorer import explore, picture
from stochlp.teaching.frames import save_frame
from stochlp.teaching.showing import show_source, show_table
from stochlp.teaching.trees import draw_tree

__all__ = [
    "Choice",
    "Drill",
    "Slider",
    "Verdict",
    "check",
    "colors",
    "drill",
    "explore",
    "picture",
    "save_frame",
    "show_source",
    "show_table",
    "draw_tree",
]
