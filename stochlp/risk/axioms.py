"""Search for losses on which a risk measure breaks an axiom."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from stochlp.errors import InputError
from stochlp.result import Array

Measure = Callable[[Array, Array], float]
_Claim = tuple[str, tuple[Array, ...], float, str, float]

_SYSTEMS = {
    "coherent": ("subadditive", "homogeneous", "monotone", "translation"),
    "convex": ("convex", "monotone", "translation"),
    "deviation": ("subadditive", "homogeneous", "positive", "shift"),
    "kijima-ohnishi": ("subadditive", "homogeneous", "nonnegative", "shift"),
}
_TOLERANCE = 1e-7  # the root in a standard deviation magnifies rounding


@dataclass(frozen=True, eq=False, repr=False)
class Counterexample:
    """The ``claim`` of an axiom fails for these ``losses``: its sides are ``left`` and ``right``.

    >>> from stochlp.risk import Mean
    >>> found = check_axioms(Mean())["shift"]
    >>> found.left != found.right
    True
    """

    claim: str
    losses: tuple[Array, ...]
    probabilities: Array
    left: float
    right: float

    def __repr__(self) -> str:
        losses = ", ".join(f"{n} = {v.tolist()}" for n, v in zip("XY", self.losses, strict=False))
        return (
            f"{self.claim} fails, with sides {self.left:.4g} and {self.right:.4g}, "
            f"for {losses} and probabilities {self.probabilities.round(4).tolist()}"
        )


def check_axioms(
    measure: Measure, system: str | None = None, *, trials: int = 400, rows: int = 1, seed: int = 0
) -> dict[str, Counterexample | None]:
    """For each axiom, a small counterexample, or None if none was found (which proves nothing).

    ``measure`` is any function of outcomes and their probabilities. With several ``rows`` each
    outcome is a vector. ``system`` selects the axioms of ``"coherent"``, ``"convex"``,
    ``"deviation"`` or ``"kijima-ohnishi"`` measures from these:

    - ``subadditive``: r(X + Y) <= r(X) + r(Y)
    - ``homogeneous``: r(tX) = t r(X) for t >= 0
    - ``convex``: r(tX + (1 - t)Y) <= t r(X) + (1 - t) r(Y) for t from 0 to 1
    - ``monotone``: r(X) <= r(Y) if X <= Y
    - ``translation``: r(X + C) = r(X) + C
    - ``shift``: r(X + C) = r(X)
    - ``nonnegative``: r(X) >= 0
    - ``positive``: r(X) > 0, except that r(X) = 0 for a constant X

    >>> from stochlp.risk import VaR
    >>> [axiom for axiom, found in check_axioms(VaR(0.95), "coherent").items() if found]
    ['subadditive']
    """
    if system is not None and system not in _SYSTEMS:
        raise InputError(f"system must be one of {', '.join(_SYSTEMS)}, not {system!r}")
    if trials < 1 or rows < 1:
        raise InputError(f"trials and rows must be at least 1, not {trials} and {rows}")
    rng = np.random.default_rng(seed)
    # A quantile misbehaves only through events about as rare as its tail.
    rare = [0.3, 0.1, 0.04, 0.008, 0.6 * (1 - getattr(measure, "level", 0.5))]
    found: dict[str, Counterexample | None] = {}
    for trial in range(trials):
        count = 2 + 4 * trial // trials  # small examples first
        p = np.full(count, 1 / count)
        if trial % 2:
            p[1:] = min(rng.choice(rare), 0.9 / (count - 1))
            p[0] = 1 - p[1:].sum()
        X, Y = rng.integers(-4, 5, (2, count) if rows == 1 else (2, count, rows)).astype(float)
        t, C = rng.choice([0, 0.5, 2, 10]), rng.choice([-3, -1, 1, 2])
        for axiom, claims in _claims(measure, p, X, Y, t, C):
            if found.setdefault(axiom, None) is None and not _holds(*claims[2:]):
                claim, losses, left, _, right = claims
                found[axiom] = Counterexample(claim, losses, p, left, right)
    return found if system is None else {axiom: found[axiom] for axiom in _SYSTEMS[system]}


def _claims(
    measure: Measure, p: Array, X: Array, Y: Array, t: float, C: float
) -> Iterator[tuple[str, _Claim]]:
    def r(loss: Array) -> float:
        return float(measure(loss.copy(), p.copy()))

    x, y, moved, worse, sure = r(X), r(Y), r(X + C), np.maximum(X, Y), np.full_like(X, C)
    yield "subadditive", ("r(X + Y) <= r(X) + r(Y)", (X, Y), r(X + Y), "<=", x + y)
    yield "homogeneous", (f"r({t:g} X) = {t:g} r(X)", (X,), r(t * X), "=", t * x)
    middle = r((X + Y) / 2)
    yield "convex", ("r(X/2 + Y/2) <= r(X)/2 + r(Y)/2", (X, Y), middle, "<=", (x + y) / 2)
    yield "monotone", ("r(X) <= r(Y)", (X, worse), x, "<=", r(worse))
    plus = f"{'+' if C > 0 else '-'} {abs(C):g}"
    yield "translation", (f"r(X {plus}) = r(X) {plus}", (X,), moved, "=", x + C)
    yield "shift", (f"r(X {plus}) = r(X)", (X,), moved, "=", x)
    yield "nonnegative", ("0 <= r(X)", (X,), 0.0, "<=", x)
    yield "positive", ("r(X) = 0", (sure,), r(sure), "=", 0.0)
    if np.ptp(X, axis=0).any():
        yield "positive", ("0 < r(X)", (X,), 0.0, "<", x)


def _holds(left: float, relation: str, right: float) -> bool:
    slack = _TOLERANCE * (1 + abs(left) + abs(right))
    if relation == "<":
        return left < right
    return left <= right + slack and (relation == "<=" or right <= left + slack)
