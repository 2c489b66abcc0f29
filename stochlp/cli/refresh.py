"""Run notebooks and store their text outputs, without images."""

import argparse
from pathlib import Path

from stochlp.errors import InputError
from stochlp.formats.text import write_file


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "notebooks",
        nargs="*",
        type=Path,
        metavar="NOTEBOOK",
        help='notebooks to rewrite in place (default: all of the book, and "Find a result")',
    )


def run(args: argparse.Namespace) -> int:
    from stochlp.teaching.publishing import concordance, location, notebooks

    paths = args.notebooks
    if not paths:
        if not location.in_checkout():
            raise InputError("name the notebooks to refresh; the installed book is not rewritten")
        root = location.book_root()
        write_file(root / concordance.PAGE, concordance.find_a_result(root), overwrite=True)
        paths = [path for path in location.pages(root) if path.suffix == ".ipynb"]
    for path in paths:
        print(f"{'rewrote' if notebooks.refresh(path) else 'unchanged':<10}{path}", flush=True)
    return 0
