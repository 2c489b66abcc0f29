"""What is linear about a chance-constrained problem, written as one program."""

from dataclasses import replace
from math import inf
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from stochlp.chance.joint import JointDiscrete
from stochlp.chance.rows import SLACK, QuantileRow, SpreadRow, quantile
from stochlp.errors import InputError
from stochlp.lp import LinearProgram, get_engine
from stochlp.probability import Scenarios
from stochlp.result import Array

_MOST_POINTS = 100_000


def with_rows(program: LinearProgram, A: Any, lower: Any, **columns: Any) -> LinearProgram:
    """The program with the rows ``A z >= lower``, and any further columns that A has."""
    A = sparse.csr_array(A if sparse.issparse(A) else np.atleast_2d(A))
    m, extra = len(program.b), A.shape[1] - len(program.c)
    return LinearProgram.from_row_bounds(
        np.append(program.c, np.zeros(extra)),
        sparse.vstack([sparse.hstack([program.A, sparse.csr_array((m, extra))]), A]),
        np.append(program.row_lower, np.broadcast_to(lower, A.shape[0])),
        np.append(program.row_upper, np.full(A.shape[0], inf)),
        np.append(program.lower, np.full(extra, columns.get("floor", 0.0))),
        np.append(program.upper, np.full(extra, columns.get("ceiling", inf))),
        maximize=program.maximize,
        constant=program.constant,
    )


def padded(A: ArrayLike, program: LinearProgram) -> Array:
    """Coefficients of x, with zeros for the program's further columns."""
    A = np.atleast_2d(A)
    return np.pad(A, ((0, 0), (0, len(program.c) - A.shape[1])))


def with_linear_row(program: LinearProgram, row: Any, multiplier: float) -> LinearProgram:
    """Add a row that needs no cone. The last row of the result is the constraint itself."""
    if isinstance(row, QuantileRow):
        return with_rows(program, padded(row.t, program), multiplier)
    mean, D, d = padded(row.mean[:-1], program), padded(row.factor[:-1].T, program), row.factor[-1]
    if not D.any():
        return with_rows(program, mean, row.mean[-1] + multiplier * np.linalg.norm(d, row.norm))
    # The 1-norm: a variable stands above the absolute value of each component of D x - d.
    unit = np.eye(len(d))
    A = np.block([[D, unit], [-D, unit], [mean, np.full((1, len(d)), -multiplier)]])
    return with_rows(program, A, [*d, *-d, row.mean[-1]])


def needs_cone(row: Any) -> bool:
    return isinstance(row, SpreadRow) and row.norm == 2 and bool(row.factor[:-1].any())


def with_big_m(program: LinearProgram, rows: JointDiscrete, level: float) -> LinearProgram:
    """Add a variable for each scenario, 1 if it is served, and as last row the level they reach.

    M is as small as it can be, row by row: the distance from h down to the least possible T x.
    """
    (count, m), p = rows.h.shape, rows.probabilities
    if rows.T.ndim == 2 and level > 0:  # no feasible plan is below a row's own quantile
        least = np.array([quantile(Scenarios(column, p), level) for column in rows.h.T])
        program = with_rows(program, padded(rows.T, program), least)
    else:
        least = _least_values(program, rows.T)
    T = padded(np.broadcast_to(rows.T, (count, m, rows.dimension)).reshape(count * m, -1), program)
    M = (rows.h - least).clip(0).ravel()
    switches = sparse.csr_array((-M, (np.arange(count * m), np.repeat(np.arange(count), m))))
    A = sparse.block_array([[sparse.csr_array(T), switches], [None, sparse.csr_array([p])]])
    return with_rows(program, A, np.append(rows.h.ravel() - M, level - SLACK), ceiling=1.0)


def _least_values(program: LinearProgram, T: Array) -> Array:
    session = get_engine("highs").load(replace(program, maximize=False, constant=0.0))
    least = []
    for t in padded(T.reshape(-1, T.shape[-1]), program):
        session.set_costs(t)
        least.append(session.solve().objective)
    if -inf in least:
        raise InputError(
            "a row of a discrete chance constraint can be broken by any amount, so no big M "
            "exists: give the variables bounds"
        )
    return np.reshape(least, T.shape[:-1])


def efficient_points(law: Scenarios, level: float) -> Array:
    """The points y with P(xi <= y) >= level below which there is no other such point.

    They lie on the grid of the components' values, and need not be scenarios.

    >>> efficient_points(Scenarios([[1, 2], [2, 1]]), 1).tolist()
    [[2.0, 2.0]]
    """
    if not isinstance(law, Scenarios) or not 0 < level <= 1:
        raise InputError("expected a table of Scenarios, and a level above 0 and at most 1")
    visited = 0

    def search(values: Array, p: Array) -> list[tuple[float, ...]]:
        """Try each value of the first component, upwards, on the scenarios that it covers."""
        nonlocal visited
        if (visited := visited + 1) > _MOST_POINTS:
            raise InputError(
                "the efficient points are too many to list; use the method 'equivalent'"
            )
        if not values.shape[1]:
            return [()]
        found: list[tuple[float, ...]] = []
        for first in np.unique(values[:, 0]):
            if p[covered := values[:, 0] <= first].sum() >= level - SLACK:
                earlier = np.array([point[1:] for point in found]).reshape(
                    len(found), values.shape[1] - 1
                )
                rests = search(values[covered, 1:], p[covered])
                found += [
                    (first, *rest) for rest in rests if not (earlier <= rest).all(axis=1).any()
                ]
                if values.shape[1] == 1:
                    break
        return found

    return np.array(search(law.values, law.probabilities))
