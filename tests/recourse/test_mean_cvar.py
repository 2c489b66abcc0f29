from dataclasses import replace

import numpy as np
import pytest

from stochlp.errors import InputError
from stochlp.examples import farmer
from stochlp.probability import Scenarios
from stochlp.recourse import MeanCVaR, TwoStageProblem, recourse_value, solve_extensive
from stochlp.risk import CVaR, Mean


def stall(sign):
    """Order x, then sell up to the demand at a price; both are random."""
    law = Scenarios([[2, -2 * sign], [5, -4 * sign], [9, -3 * sign]], [0.2, 0.5, 0.3])
    return TwoStageProblem(
        c=[sign], upper=10, q=[0], T=[[-1]], W=[[1]], recourse_senses="<=", constant=7 * sign,
        random={(("upper", 0), ("q", 0)): law}, maximize=sign < 0, column_names=["threshold"],
    )  # fmt: skip


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("weight", [0, 0.6, 1])
def test_against_evaluating_every_order(sign, weight):
    problem, law = stall(1), stall(1).xi.scenarios()

    def blend(x):
        costs = [7 + x + recourse_value(problem, [x], xi).value for xi in law.values]
        p = law.probabilities
        return (1 - weight) * Mean()(costs, p) + weight * CVaR(0.7)(costs, p)

    cautious = MeanCVaR(stall(sign), level=0.7, weight=weight)
    result = cautious.restore(solve_extensive(cautious.problem))
    assert sign * result.objective == pytest.approx(blend(result["threshold"]))
    assert sign * result.objective <= min(map(blend, np.arange(11.0))) + 1e-9


def test_without_weight_it_is_the_original_and_recourse_stays_fixed():
    neutral = MeanCVaR(farmer(), weight=0)
    assert neutral.restore(solve_extensive(neutral.problem)).x == pytest.approx([170, 80, 250])
    assert neutral.problem.fixed_recourse
    with pytest.raises(InputError, match="weight"):
        replace(neutral, weight=2)
