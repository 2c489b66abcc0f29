"""Where the book's files are, and a copy of them for a reader to work in."""

import shutil
from collections.abc import Iterator
from pathlib import Path

from stochlp.errors import InputError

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
    try:
        for relative in book_files(root):
            target = folder / relative
            if not target.exists() and not target.is_symlink():
                target.parent.mkdir(parents=True, exist_ok=True)
                # Half a file, left by an interruption, would be taken for the reader's edit.
                draft = target.with_name(f".{target.name}.copying")
                shutil.copyfile(root / relative, draft)
                draft.replace(target)
                copied += 1
    except OSError as error:
        raise InputError(f"cannot copy the book to {folder}: {error.strerror}") from None
    return copied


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
