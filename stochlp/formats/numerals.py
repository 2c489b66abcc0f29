"""Numbers as people write them in tables: 0.05, 5%, 0,05, (0.05), 1 234,5."""

import re
from collections.abc import Iterable

_TIDY = str.maketrans(
    dict.fromkeys("\u2212\u2013\u2011", "-")
    | dict.fromkeys("\u00a0\u202f\u2009\u2019'", " ")
    | dict.fromkeys("$€£¥", "")
)
_FORMS = {
    mark: re.compile(
        rf"[+-]?(?:(?:[1-9]\d{{0,2}}(?:[ {group}]\d{{3}})+|\d+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?",
        re.ASCII,
    )
    for mark, group in (".,", ",.")
}


def parse_number(cell: str | float, mark: str) -> float | None:
    """The value of a cell if ``mark`` is the decimal mark, or None if it is then no number."""
    if not isinstance(cell, str):
        return cell
    text = cell.translate(_TIDY).strip()
    if text.startswith("(") and text.endswith(")"):  # an accountant's negative
        text = "-" + text[1:-1].strip()
    percent = text.endswith("%")
    text = text.removesuffix("%").rstrip()
    if not _FORMS[mark].fullmatch(text):
        return None
    text = text.replace(" ", "").replace("," if mark == "." else ".", "").replace(",", ".")
    if percent:  # move the exponent, so that 1.1% is the very same float as 0.011
        digits, _, exponent = text.lower().partition("e")
        text = f"{digits}e{int(exponent[:20] or 0) - 2}"
    return float(text)


def is_number(cell: str | float) -> bool:
    """Whether the cell is a number under either decimal mark."""
    return any(parse_number(cell, mark) is not None for mark in ".,")


def decimal_mark(cells: Iterable[str | float]) -> str | None:
    """The mark shown by the first cell that can be read in one way only."""
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            marks = [mark for mark in ".," if parse_number(cell, mark) is not None]
            if len(marks) == 1:
                return marks[0]
    return None
