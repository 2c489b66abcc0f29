"""Open the book in JupyterLab."""

import argparse
import sys
from pathlib import Path

from stochlp.errors import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "folder",
        nargs="?",
        type=Path,
        metavar="FOLDER",
        help="work on a copy of the book in this folder; files already there are kept as they are "
        "(default: the clone itself, or ./stochlp-book for an installed package)",
    )
    parser.add_argument("--open", default="index", metavar="CHAPTER", help="such as l-shaped")
    parser.add_argument(
        "--port", type=int, default=8888, help="or the next free one (default 8888)"
    )
    parser.add_argument("--no-browser", action="store_true", help="only print the address")


def run(args: argparse.Namespace) -> int:
    import jupyterlab  # noqa: F401  (a missing extra is reported before anything is copied)

    from stochlp.teaching.publishing import lab, location

    if not 0 < args.port < 65536:
        raise InputError(f"--port must be between 1 and 65535, not {args.port}")
    root = location.book_root()
    page = location.find_chapters(root, args.open)[0].relative_to(root).as_posix()
    if args.folder is None and location.in_checkout():
        folder = root
    else:
        folder = (args.folder or Path("stochlp-book")).resolve()
        copied = location.copy_book(folder)
        print(f"Copied {copied} files to {folder}, and replaced none.", file=sys.stderr)
    lab.serve(folder, port=args.port, browser=not args.no_browser and lab.has_browser(), page=page)
    return 0
