from pathlib import Path

from stochlp.teaching.publishing.location import pages

ROOT = Path(__file__).resolve().parents[2]
PAGES = pages(ROOT)
NOTEBOOKS = [path for path in PAGES if path.suffix == ".ipynb"]
_NOT_CHAPTERS = {"index", "how-to-use", "notation"}
CHAPTERS = [
    path
    for path in NOTEBOOKS
    if path.stem not in _NOT_CHAPTERS and path.parent.name not in ("notes", "reference", "practice")
]


def short(path):
    return path.relative_to(ROOT).with_suffix("").as_posix()
