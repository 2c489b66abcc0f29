"""The cells of a delimited text file or a workbook, before any meaning is given to them."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections import Counter
from datetime import datetime, time
from itertools import islice
from typing import Any

from stochlp.errors import InputError, InputWarning
from stochlp.formats import text as files
from stochlp.formats.numerals import is_number

Cell = str | float
Row = tuple[int, list[Cell]]  # its number in the file, and its cells without trailing blanks

_BLANKS = " \t\n\u00a0\u200b\u202f\u3000"
_LINES_SNIFFED = 200


def read_grid(path: files.PathLike, sheet: str | None) -> tuple[list[Row], str]:
    """The rows that hold something, and the separator ("" for a workbook or a single column)."""
    data = files.read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an .xls or password-protected workbook; save it as .xlsx or CSV")
    if data.startswith(b"PK\x03\x04"):
        return _workbook(data, str(path), sheet), ""
    if sheet is not None:
        raise InputError(f"{path}: a text file has no sheet {sheet!r}")
    content = files.decode(data, str(path))
    if declared := re.match(r'"?sep=(.)"?[,;\t]*(?=\n)', content, re.IGNORECASE):
        separator, content = declared[1], content[declared.end() :]
    else:
        separator = _separator(content)
    return _split(content, separator, str(path)), separator


def _separator(content: str) -> str:
    """The first separator that divides most lines. Commas come late: they may be decimal marks."""
    lines = (line for line in files.split_lines(content) if line.strip() and line[:2] != "# ")
    start = [re.sub(r'"[^"]*"', "x", line).strip() for line in islice(lines, _LINES_SNIFFED)]
    if not start or re.fullmatch(r"(name|student)s?", start[0], re.IGNORECASE):
        return ""  # a list of names may well hold commas
    for separator in "\t;|,":
        divided = [line for line in start if separator in line]
        if 2 * len(divided) > len(start) or (len(divided) > 1 and separator in start[-1]):
            lone_numbers = separator == "," and all(map(is_number, divided))
            return "" if lone_numbers and divided[0] != start[0] else separator
    words = start[-1].split()
    aligned = Counter(len(line.split()) for line in start)[len(words)] > len(start) / 2
    if aligned and len(words) > 1 and is_number(words[-1]) and not is_number(start[-1]):
        return " "
    return "," if "," in start[0] and not any(map(is_number, start)) else ""


def _split(content: str, separator: str, name: str) -> list[Row]:
    lines = (line + "\n" for line in files.split_lines(content))
    reader = csv.reader(lines, delimiter=separator or "\0", skipinitialspace=True)
    rows: list[Row] = []
    number = 1
    try:
        for cells in reader:
            if reader.line_num > number and sum(cell.count("\n") for cell in cells) > 3:
                raise csv.Error("a quotation mark is not closed")
            _keep(rows, number, [cell.strip(_BLANKS) for cell in cells])
            number = reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{name}, row {number}: {error}") from None
    return rows


def _keep(rows: list[Row], number: int, cells: list[Cell]) -> None:
    while cells and cells[-1] == "":
        cells.pop()
    if cells and not str(cells[0]).startswith("# "):
        rows.append((number, cells))


def _workbook(data: bytes, name: str, sheet: str | None) -> list[Row]:
    from openpyxl import load_workbook

    sheets: dict[str, list[Row]] = {}
    try:
        size = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        if size > files.LARGEST_FILE:
            raise ValueError(f"unzipped, it is larger than {files.LARGEST_FILE / 2**20:g} MiB")
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            for page in load_workbook(io.BytesIO(data), read_only=True, data_only=True).worksheets:
                if page.sheet_state == "visible" or sheet is not None:
                    page.reset_dimensions()  # some programs declare a wrong size
                    rows = sheets[page.title] = []
                    for number, values in enumerate(page.iter_rows(values_only=True), 1):
                        _keep(rows, number, [_cell(value) for value in values])
    except Exception as error:  # a damaged workbook can make openpyxl raise almost anything
        raise InputError(f"{name}: cannot read this as an .xlsx workbook: {error}") from None
    filled = [title for title, rows in sheets.items() if rows]
    if sheet is not None:
        for title in sheets:
            if title.casefold() == sheet.casefold():
                return sheets[title]
        raise InputError(f"{name}: no sheet {sheet!r}; the sheets are {', '.join(sheets)}")
    if len(filled) > 1:
        message = f"{name}: read the sheet {filled[0]!r}, and not {', '.join(filled[1:])}"
        warnings.warn(message, InputWarning, stacklevel=4)
    return sheets[filled[0]] if filled else []


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    if isinstance(value, datetime) and value.time() == time():
        return value.date().isoformat()
    return "" if value is None else unicodedata.normalize("NFC", str(value)).strip(_BLANKS)
