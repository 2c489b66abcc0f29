"""The farmer of Birge and Louveaux, Introduction to Stochastic Programming, Section 1.1."""

from math import inf

import numpy as np

from stochlp.probability import Scenarios
from stochlp.recourse import TwoStageProblem


def farmer() -> TwoStageProblem:
    """Divide 500 acres among three crops before the weather is known, at least expected cost.

    xi holds the yields of wheat, corn and beets in tons an acre: 20% above average, average, or
    20% below, with equal chances. The cattle need 200 tons of wheat and 240 of corn, and beets
    beyond a quota of 6,000 tons fetch a low price. The optimum, -108,390, is a profit.

    >>> farmer().xi.mean.round(6).tolist()
    [2.5, 3.0, 20.0]
    """
    yields = Scenarios(np.outer([1.2, 1.0, 0.8], [2.5, 3.0, 20.0]))
    return TwoStageProblem(
        name="farmer",
        column_names=["wheat", "corn", "beets"],
        c=[150, 230, 260],
        row_names=["land"],
        A=[[1, 1, 1]],
        senses="<=",
        b=[500],
        recourse_column_names=[
            "buy_wheat",
            "buy_corn",
            "sell_wheat",
            "sell_corn",
            "sell_beets",
            "sell_excess_beets",
        ],
        q=[238, 210, -170, -150, -36, -10],
        recourse_upper=[inf, inf, inf, inf, 6000, inf],
        recourse_row_names=["wheat_balance", "corn_balance", "beet_balance"],
        T=np.zeros((3, 3)),
        W=[[1, 0, -1, 0, 0, 0], [0, 1, 0, -1, 0, 0], [0, 0, 0, 0, -1, -1]],
        recourse_senses=">=",
        h=[200, 240, 0],
        random={(("T", 0, 0), ("T", 1, 1), ("T", 2, 2)): yields},
    )
