"""Generalized means, and tests of generalized concavity that return a witness."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf, isinf

import numpy as np
from numpy.typing import ArrayLike

from stochlp.errors import InputError
from stochlp.lp import arguments
from stochlp.result import Array

_MOST_POINTS = 2000


@dataclass(frozen=True, eq=False)
class Witness:
    """Two points at which a function breaks an inequality ``value >= bound``.

    The inequality is taken at the point ``weight * x + (1 - weight) * y``.

    >>> broken_chord(abs, [-1, 1]).bound
    1.0
    """

    x: Array
    y: Array
    weight: float
    value: float
    bound: float


def generalized_mean(a: ArrayLike, b: ArrayLike, gamma: float, weight: ArrayLike = 0.5) -> Array:
    """The mean of order gamma of nonnegative numbers, with ``weight`` in (0, 1) on ``a``.

    Orders 1, 0 and -1 are the arithmetic, geometric and harmonic means, and the infinite orders
    are the minimum and the maximum. Whatever the order, the mean is 0 if ``a`` or ``b`` is.

    >>> [round(float(generalized_mean(1, 9, gamma)), 6) for gamma in (1, 0, -1, -np.inf)]
    [5.0, 3.0, 1.8, 1.0]
    """
    u, v, w = arguments.numbers(a, "a"), arguments.numbers(b, "b"), _weights(weight)
    if not all(np.isfinite(z).all() and (z >= 0).all() for z in (u, v)):
        raise InputError("a generalized mean needs finite, nonnegative numbers")
    if np.isnan(gamma):
        raise InputError("gamma cannot be nan")
    positive = (u > 0) & (v > 0)
    u, v = np.where(positive, u, 1), np.where(positive, v, 1)
    anchor = np.maximum(u, v) if gamma > 0 else np.minimum(u, v)
    # Powers of ratios to the anchor cannot overflow, and expm1 keeps orders near 0 accurate.
    s, t = np.log(u) - np.log(anchor), np.log(v) - np.log(anchor)
    if isinf(gamma):
        return positive * anchor * np.ones_like(w)
    if gamma == 0:
        shift = w * s + (1 - w) * t
    else:
        shift = np.log1p(w * np.expm1(gamma * s) + (1 - w) * np.expm1(gamma * t)) / gamma
    return positive * np.exp(np.log(anchor) + shift)


def measure_concavity(gamma: float, dimension: int) -> float:
    """The order of concavity that a measure inherits from a gamma-concave density.

    >>> measure_concavity(np.inf, 2), measure_concavity(0, 2), measure_concavity(-0.5, 2)
    (0.5, 0.0, -inf)
    """
    if not (dimension >= 1 and dimension % 1 == 0):
        raise InputError(f"dimension must be a whole number of at least 1, not {dimension}")
    if not gamma >= -1 / dimension:
        raise InputError(
            f"in dimension {dimension} a density passes its concavity on only if gamma is at "
            f"least {-1 / dimension:.4g}, not {gamma}"
        )
    if gamma == inf:
        return 1 / dimension
    return -inf if gamma == -1 / dimension else gamma / (1 + dimension * gamma)


def broken_chord(
    f: Callable[[Array], ArrayLike],
    points: ArrayLike,
    gamma: float = -inf,
    *,
    weights: ArrayLike = (0.5, 0.25, 0.75),
    tolerance: float = 1e-9,
) -> Witness | None:
    """The chord between two of the points that most violates gamma-concavity, if any does.

    ``points`` is a list of numbers or a table with a point in each row, and ``f`` maps such an
    array to one value a point. The default order tests quasi-concavity, and is the only one for
    which ``f`` may be negative. ``tolerance`` is relative to the values at the chord's ends.
    A witness disproves the property. None proves nothing about the chords that were not tried.

    >>> found = broken_chord(lambda x: 1 / (1 + x**2), [0, 1, 7], gamma=0, weights=[0.5])
    >>> float(found.x), float(found.y), round(found.value, 4), round(found.bound, 4)
    (0.0, 7.0, 0.0755, 0.1414)
    """
    arguments.check_tolerance(tolerance)
    table = _points(points)
    heights = _values(f, table)
    if gamma != -inf and heights.min() < 0:
        raise InputError(f"f is negative at {table[heights.argmin()]}, so gamma must be -inf")
    i, j = np.triu_indices(len(table), 1)
    a, b = heights[i], heights[j]
    found, worst = None, 0.0
    for w in _weights(weights).ravel():
        value = _values(f, table[j] + w * (table[i] - table[j]))
        bound = np.minimum(a, b) if gamma == -inf else generalized_mean(a, b, gamma, w)
        shortfall = bound - value - tolerance * np.maximum(abs(a), abs(b))
        k = shortfall.argmax()
        if shortfall[k] > worst:
            worst = shortfall[k]
            found = Witness(table[i[k]], table[j[k]], float(w), float(value[k]), float(bound[k]))
    return found


def misleading_gradient(
    f: Callable[[Array], ArrayLike],
    gradient: Callable[[Array], ArrayLike],
    points: ArrayLike,
    *,
    tolerance: float = 1e-9,
) -> Witness | None:
    """Points that disprove pseudo-concavity: f does not rise from x towards y, yet y is higher.

    ``f`` and ``points`` are as in ``broken_chord``, and ``gradient`` returns an array of the shape
    it is given. The witness has ``value`` f(x) and ``bound`` f(y). An isolated flat spot is
    found only if it is among the points.

    >>> found = misleading_gradient(lambda x: x**3, lambda x: 3 * x**2, [-1, 0, 1])
    >>> float(found.x), float(found.y)
    (0.0, 1.0)
    """
    arguments.check_tolerance(tolerance)
    table = _points(points)
    heights, slopes = _values(f, table), arguments.numbers(gradient(table), "the gradient")
    if slopes.shape != table.shape or not np.isfinite(slopes).all():
        raise InputError(f"the gradient must be finite and of the points' shape, {table.shape}")
    rows = table.reshape(len(table), -1)
    towards = np.array(
        [(rows - x) @ g for x, g in zip(rows, slopes.reshape(rows.shape), strict=True)]
    )
    gain = heights - heights[:, None] - tolerance * np.maximum.outer(abs(heights), abs(heights))
    i, j = np.unravel_index(np.where(towards <= 0, gain, -inf).argmax(), gain.shape)
    if gain[i, j] <= 0:
        return None
    return Witness(table[i], table[j], 1.0, float(heights[i]), float(heights[j]))


def _weights(weights: ArrayLike) -> Array:
    w = arguments.numbers(weights, "the weight")
    if not w.size or not ((w > 0) & (w < 1)).all():
        raise InputError(f"a weight must lie strictly between 0 and 1, but got {w.tolist()}")
    return w


def _points(points: ArrayLike) -> Array:
    table = arguments.numbers(points, "points")
    if table.ndim not in (1, 2) or not table.size or not np.isfinite(table).all():
        raise InputError("points must be a list of finite numbers, or a table with one a row")
    if not 2 <= len(table) <= _MOST_POINTS:
        raise InputError(
            f"every pair is tried, so give 2 to {_MOST_POINTS} points, not {len(table)}"
        )
    return table


def _values(f: Callable[[Array], ArrayLike], table: Array) -> Array:
    values = arguments.numbers(f(table), "the values of f")
    if values.shape != (len(table),):
        raise InputError(f"f must map {len(table)} points to as many values, not {values.shape}")
    if not np.isfinite(values).all():
        raise InputError(f"f is not finite at {table[np.isfinite(values).argmin()]}")
    return values
