"""A reservoir: an invented problem with as many stages as one likes."""

from math import inf

import numpy as np

from stochlp.errors import InputError
from stochlp.lp import LinearProgram
from stochlp.multistage import MultistageProblem
from stochlp.probability import Scenarios


def hydro(months: int = 12, *, capacity: float = 100) -> MultistageProblem:
    """Meet a demand of 60 a month from a reservoir that starts half full, or by burning fuel.

    Gas gives up to 25 at a cost of 1, oil another 20 at 3, and a blackout costs 12. Water is free,
    and is lost if the reservoir overflows. The first month's inflow is 40. Later ones are 0.4, 1 or
    1.6 times a seasonal mean between 20 and 60, with equal chances and independently.

    >>> hydro(24).count
    94143178827
    """
    if not isinstance(months, int | np.integer) or months < 2:
        raise InputError(f"months must be a whole number of at least 2, not {months!r}")
    kinds = ("stored", "turbined", "spilled", "gas", "oil", "blackout")
    month = np.array([[1, 1, 1, 0, 0, 0], [0, 1, 0, 1, 1, 1]])
    carried = np.array([[-1, 0, 0, 0, 0, 0], [0, 0, 0, 0, 0, 0]])
    means = 40 - 20 * np.sin(np.arange(months) * np.pi / 6)
    b = np.column_stack([means, np.full(months, 60)]).ravel()
    b[0] += capacity / 2
    core = LinearProgram(
        [0, 0, 0, 1, 3, 12] * months,
        np.kron(np.eye(months), month) + np.kron(np.eye(months, k=-1), carried),
        b,
        upper=[capacity, inf, inf, 25, 20, inf] * months,
        row_names=[f"{row}{t + 1}" for t in range(months) for row in ("water", "demand")],
        column_names=[f"{kind}{t + 1}" for t in range(months) for kind in kinds],
        name="hydro",
    )
    inflows = [Scenarios(mean * np.array([0.4, 1, 1.6])) for mean in means[1:]]
    stages, entries = np.arange(months), [("b", 2 * t) for t in range(1, months)]
    return MultistageProblem(core, stages.repeat(6), stages.repeat(2), inflows, entries)
