"""Road salt: an invented problem small enough to contaminate by hand."""

from math import inf
from typing import Any

from stochlp.probability import Scenarios
from stochlp.recourse import TwoStageProblem


def road_salt(demand: Any = None, *, emergency_limit: float = inf) -> TwoStageProblem:
    """Stock salt in autumn at 1 a unit. A shortfall costs 3 a unit, and leftovers 0.5 to store.

    By default the winter needs 1, 2 or 3 units, with probabilities 0.3, 0.4 and 0.3. At most
    ``emergency_limit`` units can be bought late.

    >>> from stochlp.recourse import solve_extensive
    >>> result = solve_extensive(road_salt())
    >>> round(result["stock"], 6), round(result.objective, 6)
    (2.0, 3.05)
    """
    return TwoStageProblem(
        name="road-salt",
        column_names=["stock"],
        c=[1],
        recourse_column_names=["emergency", "leftover"],
        q=[3, 0.5],
        recourse_upper=[emergency_limit, inf],
        recourse_row_names=["demand"],
        T=[[1]],
        W=[[1, -1]],
        random={
            ("h", "demand"): Scenarios([1, 2, 3], [0.3, 0.4, 0.3]) if demand is None else demand
        },
    )
