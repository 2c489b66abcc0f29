"""An island's power plant: an invented problem that needs both kinds of cut."""

from typing import Any

from stochlp.probability import Scenarios
from stochlp.recourse import TwoStageProblem


def island(demand: Any = None) -> TwoStageProblem:
    """Build up to 12 MW at 3 a unit, then meet the demand: by default 5, 7 or 9 MW.

    The plant runs at a cost of 1. A cable imports up to 3 MW at 4 and exports up to 2 MW for 2,
    and diesel gives up to 3 MW at 10. Every limit is a row, so each has a dual variable.

    >>> from stochlp.recourse import solve_extensive
    >>> result = solve_extensive(island())
    >>> round(result["capacity"], 6), round(result.objective, 6)
    (6.0, 28.6)
    """
    return TwoStageProblem(
        name="island",
        column_names=["capacity"],
        c=[3],
        upper=12,
        recourse_column_names=["generate", "import", "diesel", "export"],
        q=[1, 4, 10, -2],
        recourse_row_names=["demand", "plant", "cable_in", "diesel_limit", "cable_out"],
        T=[[0], [-1], [0], [0], [0]],
        W=[[1, 1, 1, -1], [1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0], [0, 0, 0, 1]],
        recourse_senses=["=", "<=", "<=", "<=", "<="],
        h=[0, 0, 3, 3, 2],
        random={
            ("h", "demand"): Scenarios([5, 7, 9], [0.3, 0.4, 0.3]) if demand is None else demand
        },
    )
