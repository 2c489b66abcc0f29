from pathlib import Path

from stochlp.teaching.publishing.location import chapters_of, pages

ROOT = Path(__file__).resolve().parents[2]
PAGES = pages(ROOT)
NOTEBOOKS = [path for path in PAGES if path.suffix == ".ipynb"]
CHAPTERS = list(chapters_of(ROOT).values())


def short(path):
    return path.relative_to(ROOT).with_suffix("").as_posix()
