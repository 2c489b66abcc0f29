"""Awkward linear programs from a seed, and an independent referee for them."""

from dataclasses import replace

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

from stochlp.lp import LinearProgram

KINDS = ("plain", "degenerate", "dependent", "arbitrary", "empty")


def random_program(seed, kind, size=8):
    """Small whole numbers, so that the status is never a matter of tolerance."""
    rng = np.random.default_rng(seed)
    m, n = rng.integers(0 if kind == "empty" else 1, 3 if kind == "empty" else size + 1, size=2)
    density = 0.3 if kind == "empty" else min(0.7, 5 / size)
    A = rng.integers(-4, 5, (m, n)) * (rng.random((m, n)) < density)
    if kind == "dependent" and m > 1:
        k = m // 2
        A[k:] = A[rng.integers(k, size=m - k)] - 2 * A[rng.integers(k, size=m - k)]
    x = rng.integers(-3, 4, n)
    room = 2 if kind == "degenerate" else 5

    def around(values):
        below, above = rng.integers(room, size=(2, len(values))).astype(float)
        shape = rng.integers(8, size=len(values))
        below[shape <= 1], above[(shape >= 1) & (shape <= 4)] = np.inf, np.inf
        below[shape == 5] = above[shape == 5] = 0
        return values - below, values + above

    lower, upper = around(x)
    rows = rng.integers(-6, 7, m) if kind in ("arbitrary", "empty") else A @ x
    row_lower, row_upper = around(rows)
    c = rng.integers(-room, room + 1, n)
    if rng.random() < 0.6:  # bounded, by way of a dual solution
        c = _multipliers(rng, lower, upper) + A.T @ _multipliers(rng, row_lower, row_upper)
    maximize = bool(rng.integers(2))
    return LinearProgram.from_row_bounds(
        -c if maximize else c, A, row_lower, row_upper, lower, upper, maximize=maximize, constant=3
    )


def _multipliers(rng, lower, upper):
    up, down = rng.integers(3, size=(2, len(lower)))
    return up * np.isfinite(lower) - down * np.isfinite(upper)


def in_bad_units(problem, seed, digits=4):
    """The same problem, with the same value, after a wild change of units."""
    rng = np.random.default_rng(seed)
    rows, columns = (10.0 ** rng.uniform(-digits, digits, k) for k in problem.shape)
    return replace(
        problem,
        c=problem.c * columns,
        A=problem.A.toarray() * rows[:, None] * columns,
        b=problem.b * rows,
        ranges=problem.ranges * rows,
        lower=problem.lower / columns,
        upper=problem.upper / columns,
    )


def referee(problem):
    """Status and value by SciPy's copy of HiGHS, with none of the package's solving code."""
    sign = -1 if problem.maximize else 1
    A = np.pad(problem.A.toarray(), ((0, 1), (0, 1)))  # SciPy refuses an empty problem
    rows = LinearConstraint(A, np.append(problem.row_lower, 0), np.append(problem.row_upper, 0))
    bounds = Bounds(np.append(problem.lower, 0), np.append(problem.upper, 0))
    c = np.append(sign * problem.c, 0)
    if milp(0 * c, constraints=rows, bounds=bounds).status != 0:
        return "infeasible", sign * np.inf
    found = milp(c, constraints=rows, bounds=bounds)
    if found.status != 0:
        return "unbounded", -sign * np.inf
    return "optimal", sign * found.fun + problem.constant
