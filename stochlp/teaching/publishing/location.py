"""Where the book's files are, and a copy of them for a reader to work in."""

import os
import shutil
from collections.abc import Iterator
from difflib import get_close_matches
from pathlib import Path

from stochlp.errors import InputError
from stochlp.formats.text import write_file

_PACKAGE = Path(__file__).resolve().parents[2]
_PARTS = ("_config.yml", "_toc.yml", "book", "docs")
_ASIDES = ("index", "start/how-to-use", "start/notation", "notes/", "reference/", "practice/")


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


def chosen_root(chosen: Path | None) -> Path:
    """The reader's own copy if one is named, and otherwise the book itself."""
    if chosen is None:
        return book_root()
    if not (chosen / "_toc.yml").is_file():
        raise InputError(f"{chosen} holds no _toc.yml; make a copy with `stochlp lab FOLDER`")
    return chosen.resolve()


def buildable_root(chosen: Path | None, scratch: Path) -> Path:
    """The book to build. Chapters may write beside themselves, so the installed one is copied."""
    if chosen is not None or in_checkout():
        return chosen_root(chosen)
    shutil.copytree(book_root(), scratch, dirs_exist_ok=True, copy_function=shutil.copyfile)
    return scratch


def _contents(root: Path) -> dict:
    import yaml

    return yaml.safe_load((root / "_toc.yml").read_text(encoding="utf-8"))


def _files_under(entry: dict) -> Iterator[str]:
    if name := entry.get("root") or entry.get("file"):
        yield name
    for key in ("parts", "chapters", "sections"):
        for child in entry.get(key, []):
            yield from _files_under(child)


def pages(root: Path) -> list[Path]:
    """The pages of the book in reading order."""
    notebooks = (root / f"{name}.ipynb" for name in _files_under(_contents(root)))
    return [path if path.exists() else path.with_suffix(".md") for path in notebooks]


def parts_of(root: Path) -> dict[str, list[str]]:
    """The caption of each part, and the names of its pages."""
    return {
        part["caption"]: [name.removeprefix("book/") for name in _files_under(part)]
        for part in _contents(root)["parts"]
    }


def chapter_name(root: Path, path: Path) -> str:
    """The name by which commands and other chapters know a page: ``lp/duality``."""
    return path.relative_to(root).with_suffix("").as_posix().removeprefix("book/")


def notebooks_of(root: Path) -> dict[str, Path]:
    """The book's notebooks by name, in reading order."""
    return {chapter_name(root, path): path for path in pages(root) if path.suffix == ".ipynb"}


def chapters_of(root: Path) -> dict[str, Path]:
    """The notebooks that teach a subject."""
    return {name: path for name, path in notebooks_of(root).items() if not name.startswith(_ASIDES)}


def find_chapters(root: Path, wanted: str) -> list[Path]:
    """The notebooks meant by ``duality``, ``lp/duality``, ``book/lp/duality.ipynb`` or ``lp``."""
    known = notebooks_of(root)
    name = Path(wanted).as_posix().lower().removeprefix("book/").removesuffix(".ipynb")
    for meant in (
        [full for full in known if full == name],
        [full for full in known if full.startswith(f"{name}/")],
        [full for full in known if full.endswith(f"/{name}")],
        [full for full, path in known.items() if path.resolve() == Path(wanted).resolve()],
    ):
        if meant:
            return [known[full] for full in meant]

    stem = name.rpartition("/")[2]
    spellings = {full.rpartition("/")[2]: full for full in known} | {full: full for full in known}
    nearest = [spellings[near] for near in get_close_matches(name, spellings, n=3, cutoff=0.7)]
    nearest += [full for full in known if len(stem) > 2 and stem in full]
    nearest = nearest or [spellings[near] for near in get_close_matches(name, spellings, 3, 0)]
    names = ", ".join(list(dict.fromkeys(nearest))[:3])
    raise InputError(f"there is no chapter {wanted!r}; the nearest names are {names}")
