"""Column generation for the linear program whose variables are the probabilities of points."""

from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np
from numpy.typing import NDArray

from stochlp.lp import EngineLike, LinearProgram, solve_lp
from stochlp.result import Array

_TOLERANCE = 1e-9


@dataclass(frozen=True, eq=False)
class Conditions:
    """``g @ p ~ targets``, with a row of g for each moment and a column for each point."""

    g: Array
    senses: tuple[str, ...]
    targets: Array

    @cached_property
    def scales(self) -> Array:
        sizes = abs(self.g - self.targets[:, None]).max(axis=1, initial=0)
        return np.where(sizes > 0, sizes, 1)

    @cached_property
    def rows(self) -> Array:
        """Total mass, then each moment's miss, in units that make the rows alike in size."""
        misses = (self.g - self.targets[:, None]) / self.scales[:, None]
        return np.vstack([np.ones(self.g.shape[1]), misses])

    def in_original_units(self, duals: Array) -> Array:
        d = duals[1:] / self.scales
        return np.append(duals[0] - d @ self.targets, d)


@dataclass(frozen=True, eq=False)
class Round:
    """The best law on the points ``columns``, and its multipliers.

    If those points carry no law, ``probabilities`` is None and ``multipliers`` a Farkas vector.
    """

    columns: NDArray[np.intp]
    probabilities: Array | None
    multipliers: Array


def generate_columns(
    known: Conditions,
    gains: Array,
    columns: NDArray[np.intp],
    engine: EngineLike,
    rounds: list[Round] | None = None,
) -> Round:
    """Maximise the expected gain, starting from a few points. A gain of -inf bars a point."""
    allowed = gains > -inf
    center, size = gains[allowed].mean(), np.ptp(gains[allowed]) or 1.0
    c, b = (gains - center) / size, np.eye(1, len(known.rows))[0]
    columns = columns[allowed[columns]] if allowed[columns].any() else np.flatnonzero(allowed)[:1]
    while True:
        # 1. Find the best law on the points chosen so far.
        program = LinearProgram(
            c[columns], known.rows[:, columns], b, ["=", *known.senses], maximize=True
        )
        solved = solve_lp(program, engine=engine, tolerance=_TOLERANCE)
        # 2. Its multipliers make a curve. See how far each point's gain rises above it.
        if solved.x is not None and solved.duals is not None:
            excess = c - solved.duals @ known.rows
            d = known.in_original_units(size * solved.duals + center * b)
            latest = Round(columns, np.where(solved.x > 1e-13, solved.x, 0.0), d)
        else:  # no law yet: look for a point that spoils the proof of that
            farkas = np.asarray(solved.farkas)
            excess = np.where(allowed, farkas @ known.rows, -inf)
            latest = Round(columns, None, known.in_original_units(farkas))
        if rounds is not None:
            rounds.append(latest)
        # 3. Stop if none does. Otherwise bring in the one that rises highest.
        excess[columns] = -inf
        if excess.max() <= _TOLERANCE:
            return latest
        columns = np.append(columns, excess.argmax())
