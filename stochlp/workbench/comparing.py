"""Methods side by side on a battery of problems."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import inf, isfinite, nan
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stochlp.errors import InputError, NumericalError
from stochlp.formats.flattening import distinct
from stochlp.lp import EngineLike, get_engine
from stochlp.result import Array
from stochlp.workbench.methods import check_name
from stochlp.workbench.solving import solve

_ANSWERS = ("optimal", "infeasible", "unbounded", "estimate")


@dataclass(frozen=True)
class Run:
    """One method on one problem.

    ``status`` is the result's, or ``refused`` (the method does not apply), ``failed``, or
    ``disputed`` (an exact answer that most of the other methods contradict).
    """

    problem: str
    method: str
    status: str
    objective: float = nan
    iterations: int = 0
    seconds: float = nan
    message: str = ""


@dataclass(frozen=True, repr=False)
class Comparison:
    """The ``runs`` of every method on every problem, problem by problem."""

    problems: tuple[str, ...]
    methods: tuple[str, ...]
    runs: tuple[Run, ...]

    def costs(self, measure: str = "seconds") -> Array:
        """``seconds`` or ``iterations``, problems by methods; ``inf`` where there was no answer."""
        if measure not in ("seconds", "iterations"):
            raise InputError(f"measure must be 'seconds' or 'iterations', not {measure!r}")
        costs = [getattr(run, measure) if run.status in _ANSWERS else inf for run in self.runs]
        return np.reshape(np.array(costs, dtype=float), (len(self.problems), len(self.methods)))

    def __repr__(self) -> str:
        # No timings here: a notebook's stored output must not change from run to run.
        rows = [("problem", "method", "status", "objective")]
        for run in self.runs:
            value = f"{round(run.objective, 9) + 0.0:.7g}" if isfinite(run.objective) else ""
            rows.append((run.problem, run.method, run.status, value))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def compare(
    problems: Mapping[str, Any] | Sequence[Any],
    methods: Sequence[str | Callable[..., Any]],
    *,
    engine: EngineLike = "auto",
    time_limit: float | None = None,
    seed: int = 0,
    tolerance: float = 1e-5,
) -> Comparison:
    """Run each method on each problem. A method that fails is recorded, and the others go on.

    Exact answers are checked against each other, to the relative ``tolerance``.

    >>> from stochlp.examples import lands
    >>> compare({"lands": lands()}, ["extensive", "simplex"])
    problem  method     status   objective
    lands    extensive  optimal  381.8533
    lands    simplex    refused
    """
    if not isinstance(problems, Mapping):
        names = distinct(getattr(problem, "name", "") or "problem" for problem in problems)
        problems = dict(zip(names, problems, strict=True))
    if not problems or not methods or isinstance(methods, str):
        raise InputError("give a list of problems and a list of methods, neither of them empty")
    get_engine(engine)
    labels = distinct(map(check_name, methods))
    runs: list[Run] = []
    for name, problem in problems.items():
        row = []
        for label, method in zip(labels, methods, strict=True):
            started = perf_counter()
            try:
                result = solve(problem, method, engine, time_limit, seed=seed)
            except (InputError, NumericalError, MemoryError) as error:
                status = "refused" if isinstance(error, InputError) else "failed"
                row.append(Run(name, label, status, nan, 0, perf_counter() - started, str(error)))
            else:
                figures = (result.objective, result.iterations, result.seconds, result.message)
                row.append(Run(name, label, result.status, *figures))
        runs += _cross_checked(row, tolerance)
    return Comparison(tuple(problems), tuple(labels), tuple(runs))


def _cross_checked(runs: list[Run], tolerance: float) -> list[Run]:
    exact = [run for run in runs if run.status in _ANSWERS[:3]]

    def outvoted(run: Run) -> bool:
        alike = [other.objective for other in exact if other.status == run.status]
        agree = np.isclose(alike, run.objective, tolerance, tolerance, equal_nan=True)
        return bool(2 * agree.sum() <= len(exact))

    note = "no majority of the methods confirms this answer"
    return [
        replace(run, status="disputed", message=note) if run in exact and outvoted(run) else run
        for run in runs
    ]


def performance_profile(costs: ArrayLike) -> tuple[Array, Array]:
    """The ratios at which a profile steps up, and each method's share of problems there.

    ``costs`` has a row for each problem and a column for each method, with ``inf`` for a failure.
    ``shares[k, m]`` is the share of problems on which method m took at most ``ratios[k]`` times
    the cost of the best method.

    >>> ratios, shares = performance_profile([[1, 2], [8, 2]])
    >>> ratios.tolist(), shares.T.tolist()
    ([1.0, 2.0, 4.0], [[0.5, 0.5, 1.0], [0.5, 1.0, 1.0]])
    """
    table = np.asarray(costs, dtype=float)
    if table.ndim != 2 or not table.size or not (table >= 0).all():
        raise InputError("costs must be a table of numbers >= 0, problems by methods")
    best = table.min(axis=1, keepdims=True)
    with np.errstate(invalid="ignore", divide="ignore"):
        relative = np.where(table == inf, inf, np.where(table == best, 1.0, table / best))
    ratios = np.union1d(relative[relative < inf], [1.0])
    counts = [np.searchsorted(np.sort(column), ratios, side="right") for column in relative.T]
    return ratios, np.transpose(counts) / len(table)
