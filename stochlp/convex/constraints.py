"""Smooth convex constraints: where a segment leaves them, and the Kuhn-Tucker conditions."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import isfinite, isnan
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from stochlp.errors import InputError, NumericalError
from stochlp.lp import EngineLike, LinearProgram, arguments, solve_lp
from stochlp.result import Array


class Constraint(NamedTuple):
    """The constraint ``value(x) <= 0``, with its ``gradient(x)`` (or a subgradient).

    >>> disc = Constraint(lambda x: x @ x - 1, lambda x: 2 * x)
    >>> float(disc.value(np.array([1.0, 1.0])))
    1.0
    """

    value: Callable[[Array], Any]
    gradient: Callable[[Array], ArrayLike]


class Constraints:
    """One or several constraints, read as the single constraint ``max g_i(x) <= 0``."""

    def __init__(self, given: Constraint | Sequence[Constraint]) -> None:
        listed: Any = [given] if isinstance(given, Constraint) else given
        if not isinstance(listed, Sequence) or not all(isinstance(g, Constraint) for g in listed):
            raise InputError("constraints must be a Constraint(value, gradient) or a list of them")
        self.each: list[Constraint] = list(listed)

    def values(self, x: Array) -> Array:
        values = np.array([float(g.value(x)) for g in self.each])
        if np.isnan(values).any():
            raise InputError(f"constraint {np.isnan(values).argmax()} is nan at x = {x}")
        return values

    def __call__(self, x: Array) -> float:
        return float(self.values(x).max(initial=-np.inf))

    def gradient(self, i: int, x: Array) -> Array:
        gradient = arguments.vector(self.each[i].gradient(x), len(x), f"gradient {i}")
        if not np.isfinite(gradient).all():
            raise NumericalError(f"the gradient of constraint {i} is not finite at x = {x}")
        return gradient


def boundary_bracket(
    G: Callable[[Array], float], inside: Array, outside: Array, tolerance: float = 1e-10
) -> tuple[Array, Array]:
    """Shrink a segment with ``G(inside) <= 0 < G(outside)`` to ``tolerance`` times its length.

    This is the rule of false position, with the value at an end that stays put halved.

    >>> a, b = boundary_bracket(lambda x: x @ x - 2, np.zeros(1), np.array([5.0]))
    >>> a.round(8).tolist(), b.round(8).tolist()
    ([1.41421356], [1.41421356])
    """
    ends, heights, last = [0.0, 1.0], [G(inside), G(outside)], -1
    for step in range(200):
        if (width := ends[1] - ends[0]) <= tolerance:
            break
        share = heights[0] / (heights[0] - heights[1])
        if not isfinite(heights[1]) or isnan(share) or step % 4 == 3:
            share = 0.5
        t = ends[0] + min(max(share * width, tolerance / 2), width - tolerance / 2)
        height = G(inside + t * (outside - inside))
        side = int(height > 0)
        if side == last:
            heights[1 - side] /= 2
        ends[side], heights[side], last = t, height, side
    return inside + ends[0] * (outside - inside), inside + ends[1] * (outside - inside)


@dataclass(frozen=True, eq=False)
class KuhnTucker:
    """Multipliers, and the largest error in each condition. It is true if all are within tolerance.

    ``stationarity`` measures ``grad f + sum u_i grad g_i``, ``infeasibility`` the positive parts of
    ``g`` and ``-u``, and ``complementarity`` the products ``u_i g_i``.
    """

    multipliers: Array
    stationarity: float
    infeasibility: float
    complementarity: float
    tolerance: float

    def __bool__(self) -> bool:
        return max(self.stationarity, self.infeasibility, self.complementarity) <= self.tolerance


def kuhn_tucker(
    gradient: ArrayLike,
    constraints: Constraint | Sequence[Constraint],
    x: ArrayLike,
    multipliers: ArrayLike | None = None,
    *,
    nonnegative: bool = False,
    tolerance: float = 1e-6,
    engine: EngineLike = "auto",
) -> KuhnTucker:
    """Test the Kuhn-Tucker conditions at ``x``, where the objective has the given ``gradient``.

    Without ``multipliers``, a linear program finds those on the active constraints that come
    closest to stationarity. With ``nonnegative=True`` the problem also demands x >= 0.

    >>> disc = Constraint(lambda x: x @ x - 1, lambda x: 2 * x)
    >>> found = kuhn_tucker([3, 4], disc, [-0.6, -0.8])
    >>> bool(found), found.multipliers.round(6).tolist()
    (True, [2.5])
    """
    arguments.check_tolerance(tolerance)
    G, n = Constraints(constraints), np.size(x)
    point = arguments.vector(x, n, "x", finite=True)
    slope, g = arguments.vector(gradient, n, "gradient", finite=True), G.values(point)
    normals = np.reshape([G.gradient(i, point) for i in range(len(g))], (len(g), n)).T
    at_zero = nonnegative & (point <= tolerance)
    if multipliers is None:
        closest = LinearProgram(
            np.concatenate([np.zeros(len(g)), np.ones(n), 1.0 - at_zero]),
            np.hstack([normals, np.eye(n), -np.eye(n)]),
            -slope,
            upper=np.append(np.where(g >= -tolerance, np.inf, 0), np.full(2 * n, np.inf)),
        )
        multipliers = np.asarray(solve_lp(closest, engine=engine).x)[: len(g)]
    u = arguments.vector(multipliers, len(g), "multipliers", finite=True)
    residual = slope + normals @ u
    return KuhnTucker(
        u,
        float(np.where(at_zero, -residual, abs(residual)).max(initial=0)),
        float(np.concatenate([g, -u, -point * nonnegative]).max(initial=0)),
        float(abs(u * g).max(initial=0)),
        tolerance,
    )
