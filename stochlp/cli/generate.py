"""``stochlp generate``."""

import argparse

from stochlp.cli import common
from stochlp.formats import write_smps
from stochlp.workbench.generating import RECOURSE_KINDS, generate_problem


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, whole = parser.add_argument, common.whole_number(0)
    add("out", metavar="FOLDER", help="where the three SMPS files go")
    size = ("ROWS", "COLUMNS")
    add("--first", type=whole, nargs=2, metavar=size, help="size of the first stage (3 6)")
    add("--second", type=whole, nargs=2, metavar=size, help="size of the second stage (4 10)")
    add("--recourse", choices=RECOURSE_KINDS, help="kind of recourse (complete)")
    add("--density", type=float, metavar="D", help="share of nonzero coefficients (0.4)")
    add("--factors", type=whole, metavar="N", help="independent random variables (2)")
    add("--outcomes", type=whole, metavar="N", help="values of each (4)")
    add("--seed", type=whole, metavar="K", help="the same seed gives the same problem (0)")
    common.add_force(parser)


def run(args: argparse.Namespace) -> int:
    given = {key: value for key, value in vars(args).items() if value is not None}
    out, force = given.pop("out"), given.pop("force")
    for path in write_smps(generate_problem(**given), out, overwrite=force):
        print(f"wrote {path}")
    return 0
