"""Tables of returns, scenarios or names, from CSV and xlsx files as people save them."""

import re
import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from math import isfinite

import numpy as np

from stochlp.errors import InputError, InputWarning
from stochlp.formats.grid import Cell, Row, read_grid
from stochlp.formats.numerals import decimal_mark, is_number, parse_number
from stochlp.formats.text import PathLike
from stochlp.probability import Scenarios, normalize_probabilities
from stochlp.result import Array

_PROBABILITY = ("probability", "probabilities", "prob")
_LABEL = re.compile(
    r"|#|n[or]\.?|id|label|name|case|state|obs(ervation)?|row|time(stamp)?|datum|unnamed:0"
    r"|(date|day|week|month|quarter|year|period|scenario|note|remark|comment)s?"
)
_MISSING = re.compile(r"|-+|\?|#.*|n/?a|n\.a\.|nan|null|none|[+-]?inf(inity)?", re.IGNORECASE)
_DATE = re.compile(r"\d{4}[-/]\d\d?([-/]\d\d?)?|\d\d?[-/.]\d\d?[-/.]\d{2,4}")
_SUMMARY = re.compile(r"((grand)?totals?|sum|mean|average|avg|st(d|dev|ddev)|variance):?")
_PLAIN = re.compile(r"[0-9eE+.\-]*")


@dataclass(frozen=True, eq=False, repr=False)
class Table:
    """Named columns of cells, as returned by :func:`read_table`.

    A column is addressed by its position, or by its name in any letter case and spacing. Cells
    are interpreted only when asked for, so a table may mix text and numbers.
    """

    source: str
    columns: tuple[str, ...]
    _rows: list[Row]
    _decimal: str | None  # as the user gave it
    _separator: str

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return f"Table of {len(self)} rows with the columns {', '.join(self.columns)}"

    def find(self, *names: str) -> int | None:
        """The position of the column with the first of these names that occurs, or None."""
        keys = [_key(column) for column in self.columns]
        for name in names:
            if name in self.columns:
                return self.columns.index(name)
            if _key(name) in keys:
                return keys.index(_key(name))
        return None

    def place(self, row: int, column: int | str) -> str:
        """Where a cell stands in the file, for messages. ``row`` counts the data from 0."""
        j = self._position(column)
        title = repr(self.columns[j]) if self.columns[j] else j + 1
        return f"{self.source}, row {self._rows[row][0]}, column {title}"

    def text(self, column: int | str, *, allow_empty: bool = False) -> tuple[str, ...]:
        """The cells of a column as text."""
        words = tuple(map(as_text, self._cells(column)))
        if "" in words and not allow_empty:
            raise InputError(f"{self.place(words.index(''), column)}: the cell is empty")
        return words

    def numbers(self, *columns: int | str) -> Array:
        """The given columns, or else all, as an array with a row for each row of the table."""
        chosen = columns or range(len(self.columns))
        cells = [self._cells(column) for column in chosen]
        mark = self._decimal or decimal_mark(chain(*cells))
        return np.column_stack([self._numbers(column, mark) for column in chosen])

    def scenarios(self, *, data: Sequence[str] = ()) -> tuple[tuple[str, ...], Scenarios]:
        """The names of the columns of data, and their rows as scenarios.

        A column of dates or labels is left out, and one called ``probability`` gives the
        probabilities. Names listed in ``data`` are never taken for either.
        """
        table = self._without_footnotes()
        kept = {table.find(name) for name in data}
        others = [j for j in range(len(table.columns)) if j not in kept]
        weights = [j for j in others if _key(table.columns[j]) in _PROBABILITY][:1]
        labels = [j for j in others if j not in weights and table._holds_labels(j)]
        values = [j for j in range(len(table.columns)) if j not in labels + weights]
        if not values:
            raise InputError(f"{self.source}: no column of numbers among {', '.join(self.columns)}")
        for j in values:
            if not table.columns[j]:
                raise InputError(f"{table.place(0, j)}: the column has no name in the header")
        if labels:
            table._refuse_summary(labels[0])
        numbers, p = table.numbers(*values, *weights), None
        if weights:
            if (negative := np.flatnonzero(numbers[:, -1] < 0)).size:
                raise InputError(f"{table.place(negative[0], weights[0])}: a negative probability")
            p = normalize_probabilities(numbers[:, -1], f"the rows of {self.source}")
        return tuple(table.columns[j] for j in values), Scenarios(numbers[:, : len(values)], p)

    def _position(self, column: int | str) -> int:
        j = self.find(column) if isinstance(column, str) else column
        if j is None or not 0 <= j < len(self.columns):
            raise InputError(
                f"{self.source}: no column {column!r}; the columns are {', '.join(self.columns)}"
            )
        return j

    def _cells(self, column: int | str) -> list[Cell]:
        j = self._position(column)
        return [cells[j] for _, cells in self._rows]

    def _numbers(self, column: int | str, mark: str | None) -> Array:
        cells = self._cells(column)
        if mark == "." and (plain := _plain_numbers(cells)) is not None:
            return plain
        percent = any(isinstance(cell, str) and "%" in cell for cell in cells)
        values = np.empty(len(cells))
        for i, cell in enumerate(cells):
            value = parse_number(cell, mark or ".")
            if value is None or not isfinite(value):
                fault = "the cell is empty" if cell == "" else f"{cell!r} is not a finite number"
                if value is None and is_number(cell):
                    fault = f"{cell!r} does not fit the decimal mark {mark!r} of this table"
            elif mark is None and self._two_readings(cell):
                fault = (
                    f"{cell!r} may be {value:g} or {parse_number(cell, ','):g}; name the decimal "
                    "mark with --decimal (decimal= in Python), or write one number with 4 decimals"
                )
            elif percent and value and isinstance(cell, str) and "%" not in cell:
                fault = f"{cell!r} has no percent sign, but other cells of the column have one"
            else:
                values[i] = value
                continue
            raise InputError(f"{self.place(i, column)}: {fault}")
        return values

    def _two_readings(self, cell: Cell) -> bool:
        # Where commas separate the cells, a point is a decimal point.
        return isinstance(cell, str) and (
            "," in cell or ("." in cell and self._separator in (";", "\t"))
        )

    def _holds_labels(self, j: int) -> bool:
        named = _LABEL.fullmatch(_key(self.columns[j]))
        if j == 0 and named:
            return True
        cells = self._cells(j) if j == 0 or named else []
        words = bool(named and not any(cells)) or any(
            not _MISSING.fullmatch(str(cell)) for cell in cells
        )
        return words and not any(map(is_number, cells))

    def _without_footnotes(self) -> "Table":
        """Drop sentences that stand alone under the table, such as its source."""
        end = len(self)
        while end > 1 and len(self.columns) > 1:
            first, *rest = self._rows[end - 1][1]
            if any(cell != "" for cell in rest) or not re.search(
                r"[^\W\d]{2}:? +[^\W\d]", str(first)
            ):
                break
            end -= 1
            message = f"{self.source}, row {self._rows[end][0]}: left out the note {first!r}"
            warnings.warn(message, InputWarning, stacklevel=3)
        return replace(self, _rows=self._rows[:end])

    def _refuse_summary(self, j: int) -> None:
        # "Average" is a fair name for a scenario, but not at the foot of a column of dates.
        labels = [_key(label) for label in self.text(j, allow_empty=True)]
        dated = any(character.isdigit() for character in labels[0])
        if _SUMMARY.fullmatch(labels[-1]) and (dated or "total" in labels[-1]):
            raise InputError(
                f"{self.place(-1, j)}: the row {self._rows[-1][1][j]!r} looks like a summary of "
                "the others; delete it, or rename it if it is a scenario"
            )


def read_table(path: PathLike, *, decimal: str | None = None, sheet: str | None = None) -> Table:
    """Read a table with a header row from a delimited text file or an .xlsx workbook.

    Encoding, separator and decimal mark are recognised; titles and blank rows are skipped.
    ``decimal`` (``"."`` or ``","``) settles a file that does not show its decimal mark, and
    ``sheet`` names a sheet other than the first.

    >>> import pathlib, tempfile
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "returns.csv")
    ...     _ = path.write_text("Month;Bonds;Shares\\nMay;0,5%;-2%\\nJune;0,4%;3%\\n")
    ...     names, returns = read_table(path).scenarios()
    >>> names, returns.values.tolist()
    (('Bonds', 'Shares'), [[0.005, -0.02], [0.004, 0.03]])
    """
    if decimal not in (None, ".", ","):
        raise InputError(f"the decimal mark must be '.' or ',', not {decimal!r}")
    rows, separator = read_grid(path, sheet)
    if not rows:
        raise InputError(f"{path}: the file holds no table")
    (number, header), *body = rows[_header_position(rows) :]
    names = [" ".join(as_text(cell).split()) for cell in header]
    _check_header(names, f"{path}, row {number}")
    if not body:
        raise InputError(f"{path}: there are no rows under the header in row {number}")
    for number, cells in body:
        if len(cells) > len(names):
            raise InputError(
                f"{path}, row {number}, column {len(cells)}: {cells[-1]!r} has no heading; the "
                f"header has {len(names)} columns (is there a stray separator or decimal comma?)"
            )
        cells += [""] * (len(names) - len(cells))
    used = [j for j, name in enumerate(names) if name or any(row[j] != "" for _, row in body)]
    if len(used) < len(names):
        body = [(number, [cells[j] for j in used]) for number, cells in body]
    return Table(str(path), tuple(names[j] for j in used), body, decimal, separator)


def _header_position(rows: list[Row]) -> int:
    """The first row as wide as the table, unless it is a title that happens to be as wide."""
    widths = Counter(len(cells) for _, cells in rows)
    width = max(widths, key=lambda w: (widths[w], w))
    at = next(i for i, (_, cells) in enumerate(rows) if len(cells) >= width)
    if at and not _all_words(rows[at][1]) and len(rows[at - 1][1]) > 1:
        above = rows[at - 1]  # a header that is too short, which the caller will report
        if _all_words(above[1]) and any(_is_datum(as_text(cell)) for cell in rows[at][1]):
            return at - 1
    for i in range(at + 1, min(at + 10, len(rows) - 1)):
        if not _all_words(rows[i][1]):
            break
        set_off = rows[i][0] > rows[i - 1][0] + 1 or len(rows[at][1]) > len(rows[i][1])
        if set_off and len(rows[i][1]) == width and any(map(is_number, rows[i + 1][1])):
            return i
    return at


def _check_header(names: list[str], place: str) -> None:
    filled = [name for name in names if name]
    if all(map(is_number, filled)) or any(map(_is_datum, filled)):
        raise InputError(f"{place}: expected a header with the names of the columns, found data")
    for name, count in Counter(filled).items():
        if count > 1:
            raise InputError(f"{place}: {count} columns are called {name!r}")


def _is_datum(word: str) -> bool:
    # A whole number may be a name: some exchanges number their shares.
    return bool(_DATE.fullmatch(word)) or (is_number(word) and not word.isdigit())


def _all_words(cells: list[Cell]) -> bool:
    return not any(is_number(cell) or _MISSING.fullmatch(str(cell)) for cell in cells if cell != "")


def _plain_numbers(cells: list[Cell]) -> Array | None:
    """A column as programs write it, converted in one go."""
    try:
        values = np.array(cells, dtype=float)
    except ValueError:
        return None
    return (
        values if np.isfinite(values).all() and _PLAIN.fullmatch("".join(map(str, cells))) else None
    )


def as_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def _key(name: str) -> str:
    return re.sub(r"[\s_-]+", "", name).casefold()
