"""Where the book's files are, and a copy of them for a reader to work in."""

import os
import shutil
from collections.abc import Iterator
from pathlib import Path

from stochlp.errors import InputError
from stochlp.formats.text import write_file

_PACKAGE = Path(__file__).resolve().parents[2]
_PARTS = ("_config.yml", "_toc.yml", "book", "docs")


def in_checkout() -> bool:
    return not (_PACKAGE / "_book").is_dir()


def book_root() -> Path:
    """The folder that holds _toc.yml: the clone, or the copy inside an installed wheel."""
    return _PACKAGE.parent if in_checkout() else _PACKAGE / "_book"


def book_files(root: Path) -> Iterator[Path]:
    """The book's files, relative to its root."""
    for part in _PARTS:
        for path in [root / part, *sorted((root / part).rglob("*"))]:
            relative = path.relative_to(root)
            if path.is_file() and not any(name.startswith(".") for name in relative.parts):
                yield relative


def copy_book(folder: Path) -> int:
    """Copy the files that ``folder`` lacks, and count them. A reader's edits are never touched."""
    root, copied = book_root(), 0
    for relative in book_files(root):
        if not os.path.lexists(folder / relative):
            write_file(folder / relative, (root / relative).read_bytes())
            copied += 1
    return copied


def buildable_root(chosen: Path | None, scratch: Path) -> Path:
    """The book to build. Chapters may write beside themselves, so the installed one is copied."""
    if chosen is not None:
        if not (chosen / "_toc.yml").is_file():
            raise InputError(f"{chosen} holds no _toc.yml; make a copy with `stochlp lab FOLDER`")
        return chosen.resolve()
    if in_checkout():
        return book_root()
    shutil.copytree(book_root(), scratch, dirs_exist_ok=True, copy_function=shutil.copyfile)
    return scratch


def pages(root: Path) -> list[Path]:
    """The pages of the book in reading order."""
    import yaml

    def walk(entry: dict) -> Iterator[str]:
        if name := entry.get("root") or entry.get("file"):
            yield name
        for key in ("parts", "chapters", "sections"):
            for child in entry.get(key, []):
                yield from walk(child)

    names = walk(yaml.safe_load((root / "_toc.yml").read_text(encoding="utf-8")))
    notebooks = (root / f"{name}.ipynb" for name in names)
    return [path if path.exists() else path.with_suffix(".md") for path in notebooks]
