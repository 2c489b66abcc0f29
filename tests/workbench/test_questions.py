"""analyze, evaluate and diagnose."""

from dataclasses import replace
from math import inf, isnan

import numpy as np
import pytest
from scipy import stats

import stochlp
from stochlp import InputError, LinearProgram, TwoStageProblem, examples
from stochlp.probability import Scenarios
from stochlp.workbench import analyze, diagnose, evaluate
from tests.formats.samples import CORE3, OPTIMUM3, STOCH3, TIME3, smps


def shop(demand, maximize=False, **changes):
    """Order at 1, and rush what is short at 3."""
    sign = -1 if maximize else 1
    data = {"c": [sign], "q": [3 * sign], "T": [[1]], "W": [[1]], "recourse_senses": ">="}
    return TwoStageProblem(**data | changes, random={("h", 0): demand}, maximize=maximize)


@pytest.fixture
def stock(tmp_path):
    return stochlp.read(smps(tmp_path, CORE3, TIME3, STOCH3))


def test_the_farmers_published_values():
    found = analyze(examples.farmer())
    values = (found.ev, found.ws, found.rp, found.eev, found.evpi, found.vss)
    assert values == pytest.approx((-118600, -115405.56, -108390, -107240, 7015.56, 1150), abs=0.01)
    assert (found.stages, found.sizes, found.random, found.intervals) == (
        2,
        ((1, 3), (3, 6)),
        ("T",),
        {},
    )


@pytest.mark.parametrize("maximize", [False, True])
def test_estimates_cover_the_closed_form(maximize):
    # Demand is uniform on [0, 12]: ordering x costs x + (12 - x)^2 / 8.
    sign = -1 if maximize else 1
    found = analyze(shop(stats.uniform(0, 12), maximize), samples=60, seed=2)
    assert found.status == "estimate" and found.ev == pytest.approx(6 * sign)
    for key, value in {
        "ws": 6 * sign,
        "rp": 10 * sign,
        "eev": 10.5 * sign,
        "evpi": 4,
        "vss": 0.5,
    }.items():
        lower, upper = found.intervals[key]
        assert lower <= value <= upper < lower + 1.5 and lower <= getattr(found, key) <= upper
    assert "95% interval" in str(found)


def test_kinds_of_recourse():
    tiers = shop(Scenarios([1, 2]), q=[2, 3], W=[[1, 1]], recourse_upper=[1, inf])
    random = TwoStageProblem(
        c=[1], q=[3], T=[[1]], W=[[1]], h=[1], random={("W", 0, 0): Scenarios([1, 2])}
    )
    complete = stochlp.workbench.generate_problem(recourse="complete")
    kinds = [
        analyze(p).recourse
        for p in (examples.newsvendor(), tiers, complete, examples.lands(), random)
    ]
    assert kinds == ["simple", "multiple simple", "complete", "fixed", "random"]


def test_a_mean_plan_that_fails_has_an_infinite_cost():
    found = analyze(shop(Scenarios([2, 8]), recourse_upper=1))
    assert (found.rp, found.eev, found.vss) == (pytest.approx(8), inf, inf)


def test_analysis_of_a_linear_program_and_of_three_stages(stock):
    found = analyze(LinearProgram([2], lower=3))
    assert (found.stages, found.rp, found.ws, found.evpi, found.vss) == (1, 6, 6, 0, 0)
    found = analyze(stock)
    # With foresight, all beyond the first 3 is bought at 1.5; mean demand is 6.3.
    assert (found.stages, found.scenarios, found.sizes) == (3, 4, ((1, 1),) * 3)
    assert (found.ev, found.ws, found.rp, found.eev) == pytest.approx(
        (7.95, 7.95, OPTIMUM3, OPTIMUM3)
    )
    assert evaluate(stock, {"X1": 2}).objective == pytest.approx(OPTIMUM3 + 0.5)
    assert "row CAP is 4, above its limit of 3" in str(evaluate(stock, [4]))


@pytest.mark.parametrize("sign", [1, -1])
def test_a_plan_exactly_and_by_sampling(sign):
    problem = shop(Scenarios([2, 8], [0.75, 0.25]), sign < 0, constant=10)
    exact = evaluate(problem, [4])
    assert exact.outcomes.tolist() == [10 + 4 * sign, 10 + 16 * sign]
    assert (exact.status, exact.objective) == ("exact", 10 + 7 * sign)
    sampled = evaluate(problem, [4], samples=300, seed=1)
    expected = stats.t.interval(0.95, 299, sampled.objective, stats.sem(sampled.outcomes))
    assert (sampled.lower, sampled.upper) == pytest.approx(expected)
    assert sampled.lower < exact.objective < sampled.upper and "interval" in str(sampled)
    best = stochlp.solve(problem)
    assert evaluate(problem, best).objective == pytest.approx(best.objective)


def test_a_plan_that_fails_says_where():
    problem = shop(
        Scenarios([2, 8, 9], [0.5, 0.3, 0.2]), True, recourse_upper=1, recourse_row_names=["need"]
    )
    found = evaluate(problem, [4])
    assert found.objective == -inf
    assert (
        "probability 0.5; in scenario 2 (xi = 8), these rows cannot all hold: need" in found.message
    )
    assert "x1 is -1, below its limit of 0" in evaluate(problem, [-1]).message
    assert evaluate(shop(Scenarios([2]), q=[-1]), [1]).status == "unbounded"


@pytest.mark.parametrize(
    ("plan", "complaint"),
    [
        ({"wheat": 1, "corn": 1}, "no value for 'beets'"),
        ({"wheat": 1, "corn": 1, "beet": 1}, "did you mean 'beets'"),
        ([1, 2], "3 finite numbers"),
        ([1, 2, np.nan], "3 finite numbers"),
        (["a", 2, 3], "must be numbers"),
        (stochlp.Result(status="infeasible"), "has no plan"),
    ],
)
def test_malformed_plans(plan, complaint):
    with pytest.raises(InputError, match=complaint):
        evaluate(examples.farmer(), plan)


def test_two_scenarios_that_are_each_fine_but_not_together():
    # The plan must come within 2 of demand, which 3 and 8 do not both allow.
    problem = shop(
        Scenarios([5, 8, 6, 3, 5.5]), recourse_senses="=", recourse_lower=-2, recourse_upper=2
    )
    conflict = diagnose(problem)
    assert (conflict.scenarios, conflict.values, conflict.rows) == (
        (2, 4),
        ((8,), (3,)),
        ("s1@2", "s1@4"),
    )
    found = analyze(problem)
    assert found.status == "infeasible" and found.message == str(conflict) and isnan(found.vss)
    assert diagnose(replace(problem, recourse_upper=3)) is None
    assert diagnose(problem, time_limit=0) is None


def test_other_conflicts(tmp_path):
    rows = {"A": [[1], [1], [1]], "b": [9, 2, 1], "senses": ["<=", ">=", "<="]}
    first = shop(Scenarios([1]), **rows)
    assert diagnose(first).rows == diagnose(first.first_stage).rows == ("r2", "r3")
    unlisted = shop(stats.uniform(0, 12), upper=5, recourse_upper=1)
    conflict = diagnose(unlisted)
    assert conflict.sampled and len(conflict.values) == 1 and conflict.values[0][0] > 6
    assert analyze(unlisted).status == "infeasible"
    crossed = TwoStageProblem(
        c=[1], q=[1], T=[[1]], W=[[1]], random={("upper", 0): Scenarios([1, -1])}
    )
    assert str(diagnose(crossed)) == "in scenario 2 (xi = -1), a variable's bounds cross"
    core = CORE3.replace("ENDATA", "BOUNDS\n UP B X2 4\n UP B X3 1.5\nENDATA")
    conflict = diagnose(stochlp.read(smps(tmp_path, core, TIME3, STOCH3)))
    assert conflict.scenarios == (4,) and [row.split("@")[0] for row in conflict.rows] == [
        "CAP",
        "NEED3",
    ]
