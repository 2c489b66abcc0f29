"""Check that the chapters' slides fit the screen."""

import argparse
from pathlib import Path


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "chapters",
        nargs="*",
        metavar="CHAPTER",
        help="such as l-shaped, or a whole part such as risk (default: every notebook)",
    )
    parser.add_argument(
        "--run", action="store_true", help="run the chapters, in place of their stored outputs"
    )
    parser.add_argument(
        "--book", type=Path, metavar="FOLDER", help="check your own copy, made by `lab FOLDER`"
    )


def run(args: argparse.Namespace) -> int:
    import jupyterlab  # noqa: F401  (a missing extra is reported here, and not by the server)

    from stochlp.teaching.publishing import browser, location, slides

    root = location.chosen_root(args.book)
    paths = [path for name in args.chapters for path in location.find_chapters(root, name)]
    paths = list(dict.fromkeys(paths or location.notebooks_of(root).values()))
    browser.require_chromium()
    total = faults = 0
    with browser.chromium() as chromium, slides.projector(chromium.new_page(), root) as projector:
        for path in paths:
            shown = projector.measure(path, run=args.run)
            name = location.chapter_name(root, path)
            tallest = max((slide.height for slide in shown), default=0)
            print(f"{name}: {len(shown)} slides, the tallest {tallest} pixels", flush=True)
            for slide in shown:
                if slide.fault:
                    print(f"    cell {slide.cell} {slide.fault}: {slide.opening}", flush=True)
                    faults += 1
            total += len(shown)
    print(f"{total - faults} of {total} slides fit {slides.WIDTH}x{slides.HEIGHT}.")
    return 1 if faults else 0
