"""A logarithmic barrier for smooth convex constraints (Kall and Mayer, Ch. 4, Section 3.3)."""

from collections.abc import Sequence
from dataclasses import replace
from math import inf

import numpy as np

from stochlp.convex import Constraint, PlanesResult, PlaneStep, solve_qp
from stochlp.convex.constraints import Constraints
from stochlp.convex.watch import Watch
from stochlp.errors import InputError, NumericalError
from stochlp.lp import LinearProgram, get_engine
from stochlp.result import Array


def barrier(
    problem: LinearProgram,
    constraints: Sequence[Constraint],
    interior: Array,
    *,
    tolerance: float,
    max_iterations: int,
    time_limit: float | None,
    record: bool,
) -> PlanesResult:
    """Minimise c'x - weight * sum log(-g(x)) under the linear constraints, for falling weights.

    Each step solves a quadratic model, whose curvature of g is learnt from the gradients (BFGS).
    At a minimum the cost is within the weight, for each constraint, of the optimum. As the minimum
    is never quite reached, the bound is taken from the tangents at the points visited.
    """
    G, sign = Constraints(constraints), -1 if problem.maximize else 1
    c, m, x = sign * problem.c, len(constraints), interior

    def normals(x: Array) -> Array:
        return np.array([G.gradient(i, x) for i in range(m)])

    def height(x: Array) -> float:
        g = G.values(x)
        return c @ x - weight * np.log(-g).sum() if g.max() < 0 else inf

    g, N = G.values(x), normals(x)
    weight, lower, rounds, closed, steps = 0.05 * (abs(c) @ abs(x) + 1e-3), -inf, 0, False, []
    curvatures = [
        np.eye(len(x)) * (n @ n + 1e-12) / (1 - value) for n, value in zip(N, g, strict=True)
    ]
    tangents = get_engine("highs").load(problem, tolerance=1e-9)
    with Watch(time_limit) as watch:
        while not closed and rounds < max_iterations:
            rounds, u = rounds + 1, weight / -g
            slope = c + u @ N
            H = np.tensordot(u, curvatures, 1) + N.T @ (N * (u / -g)[:, None])
            step = _model_step(problem, x, slope, H, watch.remaining())
            fall, length, before = -float(slope @ step), 1.0, height(x)
            while length > 1e-6 and height(x + length * step) > before - 0.1 * length * fall:
                length /= 2
            if length > 1e-6:
                x, old = x + length * step, N
                g, N = G.values(x), normals(x)
                curvatures = [
                    _bfgs(B, length * step, y) for B, y in zip(curvatures, N - old, strict=True)
                ]
            if abs(x).max() > 1e12:
                raise InputError(
                    "the objective seems to improve without end: give the variables bounds"
                )
            scales = np.linalg.norm(N, axis=1).clip(1e-9)
            tangents.add_rows(N / scales[:, None], -inf, (N @ x - g) / scales)
            upper = float(c @ x + sign * problem.constant)
            lower = min(max(lower, sign * tangents.solve().objective), upper)
            closed = upper - lower <= tolerance * (1 + abs(upper))
            confirmed = fall <= 0.01 * weight and upper - lower <= 2 * m * weight
            # The weight falls once the bound confirms the minimum, or no step gains any more.
            if closed or confirmed or fall <= 1e-9 * weight or length <= 1e-6:
                steps += [
                    PlaneStep(x, *((lower, upper) if sign > 0 else (-upper, -lower)))
                ] * record
                weight /= 4
                if weight < 1e-3 * tolerance * (1 + abs(upper)):
                    break
    objective = float(problem.c @ x + problem.constant)
    bounds = sorted([sign * min(lower, sign * objective), objective])
    return PlanesResult(
        status="optimal" if closed else "limit", objective=objective, x=x, lower=bounds[0],
        upper=bounds[1], method="barrier", engine="clarabel", iterations=rounds, steps=tuple(steps),
        message="" if closed else watch.stopped or "the barrier stopped short of the tolerance",
        multipliers=u,
    )  # fmt: skip


def _model_step(
    problem: LinearProgram, x: Array, slope: Array, H: Array, seconds: float | None
) -> Array:
    moved = replace(
        problem, c=slope, b=problem.b - problem.A @ x, lower=problem.lower - x,
        upper=problem.upper - x, maximize=False, constant=0.0,
    )  # fmt: skip
    solved = solve_qp(moved, (H + H.T) / 2, time_limit=seconds)
    if solved.x is None:
        raise NumericalError(f"the barrier's quadratic model could not be solved: {solved.status}")
    return solved.x


def _bfgs(B: Array, step: Array, change: Array) -> Array:
    """Powell's damping keeps the estimate positive definite where g is flat or noisy."""
    push = B @ step
    if (expected := float(step @ push)) <= 0:
        return B
    if (seen := float(step @ change)) < 0.2 * expected:
        share = 0.8 * expected / (expected - seen)
        change = share * change + (1 - share) * push
    return B - np.outer(push, push) / expected + np.outer(change, change) / (step @ change)
