"""The newsvendor: the smallest problem with recourse."""

from typing import Any

from stochlp.probability import Scenarios
from stochlp.recourse import TwoStageProblem


def newsvendor(
    demand: Any = None, *, cost: float = 1.0, price: float = 4.0, salvage: float = 0.0
) -> TwoStageProblem:
    """Order papers at ``cost``, sell what ``demand`` allows at ``price``, the rest at ``salvage``.

    The objective is the expected cost, so a profit is negative. The best order is the quantile of
    demand at (price - cost) / (price - salvage). The default numbers are invented: demand is 20,
    40, 60, 80 or 100 with probabilities 0.1, 0.3, 0.3, 0.2 and 0.1.

    >>> from stochlp.recourse import solve_extensive
    >>> result = solve_extensive(newsvendor())
    >>> round(result["order"], 6), round(result.objective, 6)
    (80.0, -144.0)
    """
    if demand is None:
        demand = Scenarios([20, 40, 60, 80, 100], [0.1, 0.3, 0.3, 0.2, 0.1])
    # Every paper is booked as sold, and the leftovers give part of that back: simple recourse.
    return TwoStageProblem(
        name="newsvendor",
        column_names=["order"],
        c=[cost - price],
        recourse_column_names=["shortage", "leftover"],
        q=[0, price - salvage],
        recourse_row_names=["demand"],
        T=[[1]],
        W=[[1, -1]],
        random={("h", "demand"): demand},
    )
