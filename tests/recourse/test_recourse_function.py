from dataclasses import replace
from math import inf, isnan

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from stochlp import InputError, Result
from stochlp.examples import farmer, lands, newsvendor
from stochlp.lp import solve_lp
from stochlp.probability import RandomVector, Scenarios
from stochlp.recourse import (
    TwoStageProblem,
    decision_regions,
    expected_cost,
    has_complete_recourse,
    induced_constraints,
    recourse_value,
    solve_extensive,
    value_of_information,
)
from tests.recourse.dense_models import PARTS, dense_model, referee

SEEDS, RANDOM = st.integers(0, 10**6), st.sets(st.sampled_from(PARTS))


@given(SEEDS, RANDOM, st.booleans())
def test_value_subgradient_and_expectation_match_the_referee(seed, random, maximize):
    problem, p, data = dense_model(seed, random, maximize)
    x, xi = np.array([0.5, 1.0]), problem.xi.scenarios().values[0]

    def Q(x):
        return referee(problem, [1], data[:1], x) - problem.c @ x - 7

    found = recourse_value(problem, x, xi)
    assert found.value == pytest.approx(Q(x), abs=1e-7)
    assert data[0]["q"] @ found.y == pytest.approx(found.value, abs=1e-7)
    for step in 0.3 * np.vstack([np.eye(2), -np.eye(2)]):
        above_tangent = Q(x + step) - found.value - found.subgradient @ step
        assert (-above_tangent if maximize else above_tangent) >= -1e-7
    assert expected_cost(problem, x) == pytest.approx(referee(problem, p, data, x))


@pytest.mark.parametrize("sign", [1, -1])
def test_no_recourse_and_boundless_recourse_are_told_apart(sign):
    problem = TwoStageProblem.from_scenarios(
        [0.5, 0.5],
        c=[0],
        q=[0, -sign],
        T=[[1]],
        W=[[1, 0]],
        h=[[1], [3]],
        maximize=sign < 0,
    )
    assert recourse_value(problem, [2], [1]).value == sign * inf
    assert recourse_value(problem, [2], [3]).value == -sign * inf
    assert expected_cost(problem, [2]) == sign * inf
    assert expected_cost(problem, [0]) == -sign * inf


@pytest.mark.parametrize("plan", [[200, 200, 200], [-1, 80, 250]])
def test_a_plan_outside_the_first_stage_costs_infinity(plan):
    assert expected_cost(farmer(), plan) == inf


@pytest.mark.parametrize("engine", ["own", "highs"])
def test_the_farmers_published_values(engine):
    v = value_of_information(farmer(), engine=engine)
    expected = [-118600, -115405.5556, -108390, -107240, 7015.5556, 1150]
    assert [v.ev, v.ws, v.rp, v.eev, v.evpi, v.vss] == pytest.approx(expected)
    assert v.mean_plan == pytest.approx([120, 80, 300])
    assert "-107240" in repr(v)


@given(SEEDS, RANDOM, st.booleans())
def test_characteristic_values_match_the_referee(seed, random, maximize):
    problem, p, data = dense_model(seed, random, maximize)
    v = value_of_information(problem)
    mean = {key: sum(w * d[key] for w, d in zip(p, data, strict=True)) for key in PARTS}
    assert v.ev == pytest.approx(referee(problem, [1], [mean]))
    assert v.ws == pytest.approx(p @ [referee(problem, [1], [d]) for d in data])
    assert v.eev == pytest.approx(referee(problem, p, data, v.mean_plan))
    assert [v.evpi, v.vss] == pytest.approx([abs(v.rp - v.ws), abs(v.eev - v.rp)], abs=1e-6)


def test_a_mean_plan_may_be_ruinous_or_missing():
    data = {"c": [1], "q": [0], "T": [[1]], "W": [[-1]]}
    covering = TwoStageProblem(**data, random={("h", 0): Scenarios([1, 3])})
    assert value_of_information(covering).vss == inf
    flipping = TwoStageProblem(
        **data, h=[1], upper=0, recourse_lower=-inf, random={("W", 0, 0): Scenarios([-1, 1])}
    )
    v = value_of_information(flipping)
    assert (v.ev, v.rp) == (inf, 0) and isnan(v.eev)
    with pytest.raises(InputError, match="exact"):
        value_of_information(covering, solution=Result(status="estimate"))


@given(SEEDS)
def test_complete_recourse_in_the_plane_means_no_gap_of_half_a_turn(seed):
    rng = np.random.default_rng(seed)
    degrees = np.sort(rng.choice(np.arange(0, 360, 30), rng.integers(2, 6), replace=False))
    W = np.round([np.cos(np.radians(degrees)), np.sin(np.radians(degrees))], 14)
    assert has_complete_recourse(W) == (np.diff(degrees, append=degrees[0] + 360).max() < 180)


def test_complete_recourse_counts_slacks_and_bounds():
    one_row = TwoStageProblem(c=[1], q=[3], T=[[1]], W=[[1]], recourse_senses=">=")
    assert has_complete_recourse(one_row)
    assert has_complete_recourse(replace(one_row, recourse_senses="=", recourse_lower=-inf))
    for change in ({"recourse_upper": 9}, {"recourse_ranges": [9]}, {"recourse_senses": "<="}):
        assert not has_complete_recourse(replace(one_row, **change))
    assert not has_complete_recourse([[1, -1, 2], [1, -1, 2]])
    assert has_complete_recourse([[1e-12, -1e3]])
    assert not has_complete_recourse(lands())
    assert not has_complete_recourse(dense_model(0, {"W"})[0])


@pytest.mark.parametrize("demand", [stats.uniform(3, 5), Scenarios([3, 8, 5])])
def test_induced_constraints_demand_capacity_for_the_peak(demand):
    free = replace(lands(), b=[0, 120], c=np.ones(4)).with_law(demand)
    assert solve_lp(induced_constraints(free)).objective == pytest.approx(8 + 3 + 2)


def test_corners_do_not_suffice_for_a_random_W():
    problem = TwoStageProblem(
        c=[1], q=[0], T=[[1]], W=[[0]], h=[1], recourse_lower=-inf,
        random={("W", 0, 0): Scenarios([-1, 0, 1])},
    )  # fmt: skip
    assert solve_lp(induced_constraints(problem)).objective == pytest.approx(1)
    assert solve_extensive(problem.with_law(Scenarios([-1, 1]))).objective == pytest.approx(0)
    with pytest.raises(InputError, match="W is random"):
        induced_constraints(problem.with_law(stats.uniform(-1, 2)))
    with pytest.raises(InputError, match="bounded"):
        induced_constraints(lands().with_law(stats.norm()))


@pytest.mark.parametrize("maximize", [False, True])
def test_decision_regions_cover_the_support_with_optimal_rules(maximize):
    sign = -1 if maximize else 1
    problem = TwoStageProblem(
        c=[0], q=sign * np.array([1, 2, 4, 0]), T=[[1], [0]], W=[[1, 0, 1, 1], [0, 1, 1, -2]],
        recourse_senses=[">=", "="], recourse_lower=[0, -1, 0, -inf],
        recourse_upper=[3, 5, inf, inf],
        xi=RandomVector(*[stats.uniform(-1, 2)] * 2), maximize=maximize,
        entries=[("h", 0), ("h", 1), ("q", 1), ("upper", 0), ("T", 1, 0)],
        loadings=[[9, 0], [0, 9], [sign * 2, sign], [1, 0], [0.5, 0]],
    )  # fmt: skip
    regions = decision_regions(problem, [1])
    assert len(regions) > 2
    for xi in problem.xi.sample(40).values:
        (region,) = [region for region in regions if region.contains(xi)]
        assert region.recourse(xi) == pytest.approx(recourse_value(problem, [1], xi).y, abs=1e-7)


def test_decision_regions_refuse_what_they_cannot_list():
    assert len(decision_regions(newsvendor(), [50])) == 2
    assert len(decision_regions(newsvendor(), [500])) == 1
    for W, message in ((np.ones((2, 3)), "dependent"), (np.eye(15, 40), "too many")):
        with pytest.raises(InputError, match=message):
            decision_regions(TwoStageProblem(c=[1], q=1, W=W, T=np.ones((len(W), 1))), [0])
    with pytest.raises(InputError, match="W is fixed"):
        decision_regions(dense_model(0)[0], [0, 0])
