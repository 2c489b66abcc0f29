"""The index: each term and named result, with the sections that treat it."""

import csv
import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import groupby
from pathlib import Path

from stochlp.errors import InputError
from stochlp.teaching.publishing.location import chapters_of
from stochlp.teaching.publishing.notebooks import load, prose_of, title_of

PAGE = Path("book/reference/subject-index.md")
_GLOSSARY = Path("book/reference/glossary.md")
_MORE_TERMS = Path("book/index-terms.csv")

_INTRODUCTION = f"""\
# Index

<!-- Made by `stochlp refresh --pages` from the chapters, {_GLOSSARY.as_posix()} and \
{_MORE_TERMS.as_posix()}: edit those, not this file. -->

Each link leads to a section or a box, and its chapter follows in brackets. The first link of a \
term is the place to start. For a definition in one line see the [glossary](glossary.md), and \
for a theorem by its number in a source see [Find a result](find-a-result.md).
"""

_BOX = re.compile(r"^:+\{prf:(\w+)\} +(.+)\n:label: *(\S+)", re.MULTILINE)
_GLOSSARY_ENTRY = re.compile(r"^\*\*(.+?)\.\*\* .*?\]\(\.\./([\w/-]+)\.ipynb", re.MULTILINE)
_CLOSING_SECTIONS = ("What to keep", "Exercises", "Reading on")
# A result titled by a sentence would not be looked up under its first word.
_NAME = re.compile(
    r"((?!the )\S+ ){1,3}"
    r"(lemma|theorem|inequality|conditions|criterion|bound|test|duality|interval)"
)
_ARTICLE = re.compile(r"^(the|an?) ", re.IGNORECASE)
_MOST_SECTIONS = 3


@dataclass(frozen=True)
class _Place:
    chapter: str
    chapter_title: str
    heading: str
    anchor: str
    text: str = ""
    kind: str = "section"

    @cached_property
    def words(self) -> str:
        """The text without its labels and the targets of its links."""
        return _plain(re.sub(r"\]\(.*?\)|^(:label:.*|\(\S+\)=)$", "", self.text, flags=re.M))

    @cached_property
    def titles(self) -> str:
        """The heading, and the titles of the boxes under it."""
        return _plain("\n".join([self.heading, *(box[1] for box in _BOX.findall(self.text))]))

    def link(self, words: str = "") -> str:
        link = f"[{words or self.heading}](../{self.chapter}.ipynb{self.anchor})"
        return f"{link} ({self.chapter_title})" if self.anchor else link


@dataclass
class _Entry:
    word: str
    links: list[str] = field(default_factory=list)
    results: list[_Place] = field(default_factory=list)


def subject_index(root: Path) -> str:
    sections = [s for name, path in chapters_of(root).items() for s in _sections(name, path)]
    boxes = [
        _Place(s.chapter, s.chapter_title, title.strip(), f"#{label}", kind=kind)
        for s in sections
        for kind, title, label in _BOX.findall(s.text)
    ]
    entries: dict[str, _Entry] = {}
    filed: set[_Place] = set()
    for word, spellings, home in _terms(root):
        pattern = re.compile("|".join(map(_pattern, spellings)))
        places = _treatments(pattern, sections, home)
        if not places and (page := root / "book" / f"{home}.ipynb").is_file():
            places = [next(_sections(home, page))]
        if not places:
            raise InputError(f"no chapter mentions {word!r}, a term of the index")
        results = [b for b in boxes if pattern.search(b.titles) and _key(b.heading) != _key(word)]
        filed.update(results)
        entries.setdefault(_key(word), _Entry(word, [place.link() for place in places], results))
    for box in boxes:
        name = _ARTICLE.sub("", box.heading)
        named = box.kind in ("algorithm", "definition") or _NAME.fullmatch(name)
        if named and _key(name) not in entries and box in filed and len(name.split()) > 3:
            continue  # a long title is easier to find under the term that it mentions
        if named or _key(name) in entries:
            word = name[0].upper() + name[1:] if name[0].isascii() else name
            entries.setdefault(_key(name), _Entry(word)).links.append(box.link(box.kind))

    lines = [_INTRODUCTION]
    for letter, keys in groupby(sorted(entries), key=lambda key: key[0].upper()):
        lines.append(f"## {letter}\n")
        for entry in (entries[key] for key in keys):
            lines.append(f"- **{entry.word}**: {'; '.join(entry.links)}")
            lines += [f"  - {result.link()}" for result in entry.results]
        lines.append("")
    return "\n".join(lines)


def _terms(root: Path) -> Iterator[tuple[str, list[str], str]]:
    """Each headword, the spellings to look for, and the chapter to start in, if one is named."""
    homes = dict(_GLOSSARY_ENTRY.findall((root / _GLOSSARY).read_text(encoding="utf-8")))
    with (root / _MORE_TERMS).open(encoding="utf-8-sig", newline="") as file:
        more = {row["term"]: row for row in csv.DictReader(file)}
    for word in homes | more:
        row = more.get(word, {})
        spellings = re.split(r";| \(|\)", row.get("spellings") or word)
        yield word, [s for s in spellings if s.strip()], row.get("chapter") or homes.get(word, "")


def _sections(name: str, path: Path) -> Iterator[_Place]:
    title = title_of(path)
    opening, *rest = re.split(r"^## +(.+)$", prose_of(load(path)), flags=re.MULTILINE)
    yield _Place(name, title, title, "", opening)
    for heading, text in zip(rest[::2], rest[1::2], strict=True):
        if heading not in _CLOSING_SECTIONS:
            # The site and JupyterLab both make an anchor of a heading's words.
            slug = re.sub(r"\$.*?\$|[^\w\- ]", "", heading.strip().lower()).replace(" ", "-")
            yield _Place(name, title, heading.strip(), f"#{slug}", text)


def _treatments(pattern: re.Pattern[str], sections: list[_Place], home: str) -> list[_Place]:
    """The best section of the home chapter, and of the few others that dwell on the term."""
    emphasised = re.compile(rf"\*(?:{pattern.pattern})[\w ]*\*")

    def weight(section: _Place) -> int:
        mentions = len(pattern.findall(section.words))
        if not section.anchor:  # an opening names what the sections go on to treat
            return min(mentions, 1)
        titled = bool(pattern.search(section.titles))
        return 2 * mentions + 8 * titled + 16 * bool(mentions and emphasised.search(section.words))

    weights = {section: weight(section) for section in sections}
    best: dict[str, _Place] = {}
    for section in sorted(sections, key=lambda s: (s.chapter != home, -weights[s])):
        if section.chapter == home or weights[section] >= (10 if best else 1):
            best.setdefault(section.chapter, section)
    return list(best.values())[:_MOST_SECTIONS]


def _plain(text: str) -> str:
    """Lower case, without accents or dashes, and with one spelling of "-ise"."""
    letters = unicodedata.normalize("NFKD", text.lower().replace("ø", "o").replace("γ", "gamma"))
    return re.sub("[\u0300-\u036f]", "", re.sub("[-–]", " ", letters)).replace("iz", "is")


def _pattern(spelling: str) -> str:
    # A pattern that begins with its letters is found many times faster than one that begins "\b".
    letters = re.escape(_plain(spelling.strip()))
    return rf"{letters}(?<!\w{letters})(?:s|es|'s)?\b"


def _key(title: str) -> str:
    return re.sub(r"[^\w ]", "", _plain(_ARTICLE.sub("", title))).strip()
