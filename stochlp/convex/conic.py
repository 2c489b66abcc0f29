"""Quadratic and second-order cone programs, handed to Clarabel and checked on return."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from math import inf
from time import perf_counter
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from stochlp.errors import InputError, NumericalError
from stochlp.lp import LinearProgram, LPResult, arguments
from stochlp.result import Array

# Tried in turn. Clarabel now and then circles on a small program, and shorter steps cure that.
_ATTEMPTS = ((1e-10, 0.99), (1e-9, 0.8), (1e-8, 0.5))  # accuracy, share of the way to the boundary
_ACCEPTED = 1e-6


@dataclass(frozen=True, eq=False, init=False)
class Cone:
    """The constraint ``norm(F x + g) <= f'x + d``.

    >>> Cone(np.eye(2), d=5).slack([3, 0])
    2.0
    """

    F: sparse.csr_array
    g: Array
    f: Array
    d: float

    def __init__(self, F: Any, g: ArrayLike = 0.0, f: ArrayLike = 0.0, d: float = 0.0) -> None:
        F = arguments.matrix(F, np.shape(F)[-1], "F")
        g = arguments.vector(g, F.shape[0], "g", finite=True)
        f = arguments.vector(f, F.shape[1], "f", finite=True)
        vars(self).update(F=F, g=g, f=f, d=float(arguments.vector(d, 1, "d", finite=True)[0]))

    def slack(self, x: ArrayLike) -> float:
        """The right side minus the left."""
        point = np.asarray(x, dtype=float)
        return float(self.f @ point + self.d - np.linalg.norm(self.F @ point + self.g))


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class ConeResult(LPResult):
    """A result whose ``multipliers`` give the rate of change of the objective with each cone's d.

    >>> solve_cone(LinearProgram([-2]), [Cone([[1]], d=3)]).multipliers.round(6)
    array([-2.])
    """

    multipliers: Array | None = None


def solve_qp(problem: LinearProgram, Q: Any, *, time_limit: float | None = None) -> ConeResult:
    """Solve the linear program with ``x'Qx / 2`` added to its objective.

    Q is symmetric and positive semidefinite, or negative semidefinite when maximising.

    >>> solve_qp(LinearProgram([0, 0], [[1, 1]], [2]), np.eye(2)).x.round(6)
    array([1., 1.])
    """
    return solve_cone(problem, (), Q, time_limit=time_limit)


def solve_cone(
    problem: LinearProgram, cones: Sequence[Cone], Q: Any = None, *, time_limit: float | None = None
) -> ConeResult:
    """Solve the linear program under further cone constraints, with ``x'Qx / 2`` if Q is given.

    >>> disc = Cone(np.eye(2), d=5)
    >>> solve_cone(LinearProgram([3, 4], maximize=True), [disc]).x.round(4)
    array([3., 4.])
    """
    import clarabel

    arguments.check_limits(time_limit)
    started, (m, n), sign = perf_counter(), problem.shape, -1 if problem.maximize else 1
    P = _curvature(Q, n, sign)
    for k, cone in enumerate(cones):
        if cone.F.shape[1] != n:
            raise InputError(f"cone {k} has {cone.F.shape[1]} variables, the program has {n}")

    # Clarabel wants  b - A x  in a product of cones. Bounds on x count as further rows.
    rows = sparse.vstack([problem.A, sparse.eye_array(n)], "csr")
    lower = np.append(problem.row_lower, problem.lower)
    upper = np.append(problem.row_upper, problem.upper)
    equal = lower == upper
    capped, floored = np.isfinite(upper) & ~equal, np.isfinite(lower) & ~equal
    A = [rows[equal], rows[capped], -rows[floored]]
    b = [upper[equal], upper[capped], -lower[floored]]
    ends = np.cumsum([len(part) for part in b])
    kinds = [clarabel.ZeroConeT(ends[0]), clarabel.NonnegativeConeT(ends[2] - ends[0])]
    for cone in cones:
        A += [-sparse.csr_array(cone.f[None]), -cone.F]
        b += [np.array([cone.d]), cone.g]
        kinds.append(clarabel.SecondOrderConeT(1 + len(cone.g)))
    data = (
        sparse.triu(P, format="csc"),
        sign * problem.c,
        sparse.vstack(A, "csc"),
        np.concatenate(b),
    )

    for accuracy, step in _ATTEMPTS:
        settings = clarabel.DefaultSettings()
        settings.verbose, settings.max_threads, settings.max_step_fraction = False, 1, step
        settings.tol_gap_abs = settings.tol_gap_rel = settings.tol_feas = accuracy
        settings.time_limit = inf if time_limit is None else time_limit
        found = clarabel.DefaultSolver(*data, kinds, settings).solve()
        outcome, x, z = str(found.status), np.array(found.x), np.array(found.z)
        report: dict[str, Any] = {"names": problem.column_names, "iterations": found.iterations}
        report |= {"method": "cone", "engine": "clarabel", "seconds": perf_counter() - started}
        if outcome == "MaxTime":
            return ConeResult(status="limit", message="stopped by the time limit", **report)
        if outcome == "PrimalInfeasible":
            return ConeResult(status="infeasible", **_valued(sign * inf), **report)
        if outcome == "DualInfeasible":
            # An improving ray means unbounded only if there is a feasible point to start from.
            start = solve_cone(replace(problem, c=np.zeros(n)), cones, time_limit=time_limit)
            if start.status != "optimal":
                return start
            report |= {"x": start.x, "ray": x / abs(x).max()}
            return ConeResult(status="unbounded", **_valued(-sign * inf), **report)
        gap = abs(found.obj_val - found.obj_val_dual) / (1 + abs(found.obj_val))
        if outcome.endswith("Solved") and max(gap, found.r_dual) <= _ACCEPTED:
            x = x.clip(problem.lower, problem.upper)
            if _violation(problem, cones, x) <= _ACCEPTED:
                break
    else:
        raise NumericalError(f"Clarabel gave no answer that checks out (it reported {outcome})")

    y = np.zeros(m + n)
    y[equal] = -z[: ends[0]]
    y[capped] -= z[ends[0] : ends[1]]
    y[floored] += z[ends[1] : ends[2]]
    heads = ends[2] + np.cumsum([0] + [1 + len(cone.g) for cone in cones])[:-1]
    return ConeResult(
        status="optimal",
        x=x,
        duals=sign * y[:m],
        reduced_costs=sign * y[m:],
        multipliers=-sign * z[heads],
        **_valued(float(problem.c @ x + sign * x @ (P @ x) / 2 + problem.constant)),
        **report,
    )


def _valued(value: float) -> dict[str, Any]:
    return {"objective": value, "lower": value, "upper": value}


def _curvature(Q: Any, n: int, sign: int) -> sparse.csr_array:
    if Q is None:
        return sparse.csr_array((n, n))
    P = sign * arguments.matrix(Q, n, "Q")
    if P.shape[0] != n:
        raise InputError(f"Q must be {n} by {n}, not {P.shape[0]} by {n}")
    slack, off_diagonal = 1e-9 * abs(P.data).max(initial=0), P - sparse.diags_array(P.diagonal())
    coupled = np.unique(np.concatenate(off_diagonal.nonzero()))
    block = P[coupled][:, coupled].toarray()
    if (abs(block - block.T) > slack).any():
        raise InputError("Q must be symmetric")
    if np.append(P.diagonal(), np.linalg.eigvalsh(block)).min(initial=0) < -slack:
        kind = (
            "positive semidefinite to minimise" if sign > 0 else "negative semidefinite to maximise"
        )
        raise InputError(f"Q must be {kind}: otherwise the program is not convex")
    return P


def _violation(problem: LinearProgram, cones: Sequence[Cone], x: Array) -> float:
    levels, sizes = problem.A @ x, 1 + abs(problem.A) @ abs(x)
    rows = np.maximum(problem.row_lower - levels, levels - problem.row_upper) / sizes
    balls = [-cone.slack(x) / (1 + abs(cone.f) @ abs(x) + abs(cone.d)) for cone in cones]
    return float(np.append(rows, balls).max(initial=0))
