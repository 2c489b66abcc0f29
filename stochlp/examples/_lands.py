"""The electricity investment problem of Louveaux and Smeers (1988), known as LandS."""

import numpy as np

from stochlp.probability import Scenarios
from stochlp.recourse import TwoStageProblem


def lands() -> TwoStageProblem:
    """Build four kinds of power plant, then run them to meet three modes of demand.

    xi is the demand in the first mode, which lasts longest: 3, 5 or 7 with probabilities 0.3, 0.4
    and 0.3. The other two demands are 3 and 2. The least expected cost is 381.8533.

    >>> lands().W.shape
    (7, 12)
    """
    investment, running, duration = [10, 7, 16, 6], [4, 4.5, 3.2, 5.5], [10, 6, 1]
    plants, modes = range(1, 5), range(1, 4)
    return TwoStageProblem(
        name="lands",
        column_names=[f"plant{i}" for i in plants],
        c=investment,
        row_names=["least_capacity", "budget"],
        A=[[1, 1, 1, 1], investment],
        senses=[">=", "<="],
        b=[12, 120],
        recourse_column_names=[f"plant{i}_mode{j}" for i in plants for j in modes],
        q=np.outer(running, duration).ravel(),
        recourse_row_names=[f"capacity{i}" for i in plants] + [f"demand{j}" for j in modes],
        T=-np.eye(7, 4),
        W=np.vstack([np.kron(np.eye(4), np.ones(3)), np.tile(np.eye(3), 4)]),
        recourse_senses=["<="] * 4 + ["="] * 3,
        h=[0, 0, 0, 0, 0, 3, 2],
        random={("h", "demand1"): Scenarios([3, 5, 7], [0.3, 0.4, 0.3])},
    )
