"""The time file of SMPS: which rows and columns belong to which period."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from stochlp.errors import InputError
from stochlp.formats.mps import Core
from stochlp.formats.records import Records, parse, shown, unknown
from stochlp.formats.text import PathLike

Stages = NDArray[np.intp]


class Periods(NamedTuple):
    """The names of the periods, and the period (from 0) of each row and column."""

    names: list[str]
    rows: Stages
    columns: Stages


def read_time(path: PathLike, core: Core) -> Periods:
    return parse(path, lambda records: _read(records, core))


def periods_by_name(core: Core, later: Sequence[Any]) -> Periods:
    """The periods, from the names of later variables. A row goes with its latest variable."""
    if not isinstance(later, Sequence):
        raise InputError(f"later must list the names of variables, not {later!r}")
    lists = [later] if isinstance(later, str) or all(isinstance(n, str) for n in later) else later
    names = {name: j for j, name in enumerate(core.program.column_names)}
    columns = np.zeros(len(names), dtype=np.intp)
    for t, patterns in enumerate(lists, 1):
        for pattern in patterns if isinstance(patterns, list | tuple) else [patterns]:
            if not isinstance(pattern, str):
                raise InputError(f"later must list the names of variables, not {pattern!r}")
            chosen = [names[pattern]] if pattern in names else _matching(pattern, names)
            if not chosen:
                raise InputError(f"among the later variables: {unknown('column', pattern, names)}")
            if twice := [j for j in chosen if columns[j] not in (0, t)]:
                raise InputError(f"{shown(list(names)[twice[0]])} is listed for two stages")
            columns[chosen] = t
    counts = np.bincount(columns, minlength=len(lists) + 1)
    if not counts.all():
        raise InputError(f"later leaves no variable in stage {counts.argmin() + 1}")
    rows = np.zeros(len(core.program.b), dtype=np.intp)
    i, j = core.program.A.nonzero()
    np.maximum.at(rows, i, columns[j])
    return Periods([f"STAGE{t + 1}" for t in range(len(counts))], rows, columns)


def _matching(pattern: str, names: dict[str, int]) -> list[int]:
    # Not fnmatch: brackets are common in names, as in buy[wheat].
    matches = re.compile(".*".join(map(re.escape, re.split(r"\*+", pattern)))).fullmatch
    return [j for name, j in names.items() if matches(name)]


def _read(records: Records, core: Core) -> Periods:
    program = core.program
    rows = {name: i for i, name in enumerate(program.row_names)}
    columns = {name: j for j, name in enumerate(program.column_names)}
    starts_of_rows = rows | core.free_rows
    stages = {"ROWS": np.full(len(rows), -1), "COLUMNS": np.full(len(columns), -1)}
    periods: dict[str, int] = {}
    lines: list[int] = []
    starts: list[tuple[int, int]] = []
    section, explicit = "", False
    for keyword, fields in records.read({"ROWS", "COLUMNS", "COLS"}, {"TIME", "NAME", "PERIODS"}):
        if keyword:
            section = keyword.replace("COLS", "COLUMNS")
            explicit |= keyword == "PERIODS" and "EXPLICIT" in map(str.upper, fields)
        elif section == "PERIODS":
            explicit |= not periods and len(fields) == 1
            if not explicit and len(fields) < 3:
                raise records.unexpected("a period's first column, first row and name", fields)
            name = " ".join(fields if explicit else fields[2:])
            if periods.setdefault(name, len(lines)) != len(lines):
                raise records.fault(f"the period {shown(name)} is declared twice")
            lines.append(records.line)
            if not explicit:
                row = _find(records, "row", fields[1], starts_of_rows)
                column = _find(records, "column", fields[0], columns)
                if starts and (row < starts[-1][0] or column <= starts[-1][1]):
                    raise records.fault(
                        f"period {shown(name)} must start after the one before it, in the order "
                        "of the core file"
                    )
                if not starts and column:
                    raise records.fault(
                        f"the first period must start at the first column, "
                        f"{shown(program.column_names[0])}"
                    )
                starts.append((row if starts else 0, column))
        elif section in stages and explicit and len(fields) >= 2:
            period = _find(records, "period", " ".join(fields[1:]), periods)
            if section == "COLUMNS":
                stages[section][_find(records, "column", fields[0], columns)] = period
            elif fields[0] not in core.free_rows:
                stages[section][_find(records, "row", fields[0], rows)] = period
        else:
            expected = "a name and its period" if section in stages and explicit else "PERIODS"
            raise records.unexpected(expected, fields)
    records.require_end()
    if len(periods) < 2:
        raise records.fault(f"expected at least two periods, found {len(periods)}")
    for axis, (section, names) in enumerate([("ROWS", rows), ("COLUMNS", columns)]):
        if not explicit:
            firsts = [start[axis] for start in starts]
            stages[section] = np.searchsorted(firsts, np.arange(len(names)), side="right") - 1
        elif (stages[section] < 0).any():
            missing = list(names)[stages[section].argmin()]
            raise records.fault(f"the {section} section gives no period for {shown(missing)}")
    found = Periods(list(periods), stages["ROWS"], stages["COLUMNS"])
    _check_order(records, core, found, lines)
    return found


def _find(records: Records, kind: str, name: str, known: dict[str, int]) -> int:
    if name not in known:
        raise records.fault(unknown(kind, name, known))
    return known[name]


def _check_order(records: Records, core: Core, periods: Periods, lines: list[int]) -> None:
    counts = np.bincount(periods.columns, minlength=len(lines))
    if not counts.all():
        t = int(counts.argmin())
        raise records.fault(f"period {shown(periods.names[t])} has no columns", lines[t])
    i, j = core.program.A.nonzero()
    for k in np.flatnonzero(periods.rows[i] < periods.columns[j])[:1]:
        early, late = periods.rows[i[k]], periods.columns[j[k]]
        raise records.fault(
            f"row {shown(core.program.row_names[i[k]])} of period {shown(periods.names[early])} "
            f"uses column {shown(core.program.column_names[j[k]])}, which is not decided until "
            f"period {shown(periods.names[late])}",
            lines[late],
        )
