"""Bounds from a sample, against scenario programs written out for SciPy, and closed forms."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import linprog

from stochlp.errors import InputError
from stochlp.examples import farmer, lands, newsvendor, road_salt
from stochlp.probability import Scenarios
from stochlp.recourse import expected_cost, solve_extensive, wait_and_see
from stochlp.robustness import (
    best_confidence_limit,
    cost_interval,
    sample_bounds,
    wait_and_see_interval,
)
from tests.robustness.laws import random_model

seeds = st.integers(0, 10**6)
VENDOR = newsvendor(stats.uniform(0, 100))


def student(values, level=0.95):
    reach = stats.t.ppf((1 + level) / 2, np.shape(values)[-1] - 1) * stats.sem(values, axis=-1)
    return np.mean(values, axis=-1) - reach, np.mean(values, axis=-1) + reach


def scenario_value(problem, point, x=None):
    sign = -1 if problem.maximize else 1
    solved = linprog(
        sign * np.append(problem.c, problem.q_at(point)),
        [[1, 1, 0, 0, 0, 0]], [6],
        np.hstack([problem.T_at(point).toarray(), problem.W_at(point).toarray()]),
        problem.h_at(point),
        ([(0, None)] * 2 if x is None else [(v, v) for v in x]) + [(0, None)] * 4,
    )  # fmt: skip
    return sign * solved.fun + problem.constant


@settings(max_examples=10)
@given(seeds, st.booleans())
def test_intervals_and_bracket_agree_with_scenario_programs(seed, maximize):
    problem, _ = random_model(seed, maximize)
    sample, fresh = (problem.xi.sample(5, [seed, k]).values for k in (0, 1))
    optima = [scenario_value(problem, point) for point in sample]
    assert np.allclose(wait_and_see_interval(problem, sample, level=0.8), student(optima, 0.8))

    result = sample_bounds(problem, sample, fresh)
    sampled = problem.with_law(Scenarios(sample))
    assert expected_cost(sampled, result.x) == pytest.approx(solve_extensive(sampled).objective)
    costs = [scenario_value(problem, point, result.x) for point in fresh]
    assert np.allclose(cost_interval(problem, result.x, fresh), student(costs))
    low, high = (costs, optima) if maximize else (optima, costs)
    assert np.allclose([result.lower, result.upper], sorted([student(low)[0], student(high)[1]]))
    assert (result.status, result.objective) == ("estimate", pytest.approx(np.mean(costs)))


def test_measured_coverage_of_a_fixed_plan():
    samples = np.random.default_rng(0).uniform(0, 100, (200, 40))
    hits = sum(cost_interval(VENDOR, [75], sample).covers(-112.5) for sample in samples)
    assert stats.binomtest(int(hits), 200, 0.95).pvalue > 0.01


def test_the_bracket_shrinks_to_the_value_of_perfect_information():
    problem = lands()
    result = sample_bounds(problem, problem.xi.sample(60, 0), problem.xi.sample(20_000, 1))
    assert result.lower < 381.8533 < result.upper
    foreseen = wait_and_see_interval(VENDOR, VENDOR.xi.sample(20_000, 0))
    achieved = cost_interval(VENDOR, [75], VENDOR.xi.sample(20_000, 1))
    assert achieved.upper - foreseen.lower == pytest.approx(37.5, abs=5)


def test_a_census_has_no_error():
    problem = farmer()
    everyone = problem.xi.scenarios()
    assert np.allclose(
        wait_and_see_interval(problem, everyone, population=3), wait_and_see(problem)
    )
    assert np.allclose(cost_interval(problem, [170, 80, 250], everyone, population=3), -108_390)
    assert best_confidence_limit(problem, everyone, population=3).objective == pytest.approx(
        -108_390
    )


@given(seeds, st.sampled_from([3, 5, 12, 40]), st.sampled_from([1e-3, 1, 1e4]))
def test_the_best_limit_against_a_grid_of_orders(seed, n, unit):
    demands = np.random.default_rng(seed).uniform(20, 100, n) * unit
    orders = np.append(np.linspace(0, 100 * unit, 4001), demands)[:, None]
    best = student(orders - 4 * np.minimum(orders, demands))[1].min()
    result, slack = best_confidence_limit(VENDOR, demands), 1e-4 * abs(best)
    assert result.lower - slack <= best <= result.upper + slack
    own_costs = result.x - 4 * np.minimum(result.x, demands)
    assert result.objective == pytest.approx(student(own_costs)[1])
    if n == 40:
        assert result.status == "optimal"


@settings(max_examples=10)
@given(seeds)
def test_maximising_mirrors_the_best_limit(seed):
    profit, _ = random_model(seed, maximize=True)
    sample = profit.xi.sample(15, seed)
    up, down = (best_confidence_limit(p, sample) for p in (profit, profit.as_minimization()))
    assert np.allclose(
        [up.objective, up.lower, up.upper], [-down.objective, -down.upper, -down.lower]
    )
    assert up.objective == pytest.approx(cost_interval(profit, up.x, sample).lower)
    assert up.objective >= sample_bounds(profit, sample).lower - 1e-7


@pytest.mark.parametrize("problem", [farmer(), lands()], ids=["farmer", "lands"])
def test_the_best_limit_beats_the_sampled_plans(problem):
    sample = problem.xi.sample(40, 0)
    result = best_confidence_limit(problem, sample)
    assert result.status == "optimal"
    assert result.objective <= sample_bounds(problem, sample).upper + 1e-7


def test_wasted_recourse_is_not_passed_off_as_an_optimum():
    # With no stock allowed the costs are 0, 30 and 30. Waste would level them at 30.
    result = best_confidence_limit(replace(road_salt(), upper=[0]), [0, 10, 10])
    assert result.status == "limit" and "wastes" in result.message
    assert [result.lower, result.objective] == pytest.approx([30, student([0, 30, 30])[1]])


def test_a_plan_that_fails_on_fresh_days_has_no_upper_bound():
    result = sample_bounds(road_salt(emergency_limit=1), [1, 2, 2], [1, 6])
    assert result.objective == result.upper == np.inf and np.isfinite(result.lower)
    assert cost_interval(VENDOR, [-1], [1, 2]).upper == np.inf


@pytest.mark.parametrize("method", [sample_bounds, best_confidence_limit])
def test_only_infeasibility_carries_over_from_the_sample(method):
    assert method(replace(road_salt(emergency_limit=1), upper=[1]), [1, 6]).status == "infeasible"
    result = method(newsvendor(salvage=2), [10, 20])
    assert (result.status, result.lower, result.upper) == ("limit", -np.inf, np.inf)
    assert np.isnan(result.objective) and "unbounded" in result.message


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: sample_bounds(VENDOR, [[1, 2], [3, 4]]), "2 components, but xi has 1"),
        (lambda: sample_bounds(VENDOR, [1, 2], [3]), "at least 2 observations"),
        (lambda: sample_bounds(VENDOR, [1, np.nan]), "finite"),
        (lambda: wait_and_see_interval(VENDOR, Scenarios([1, 2], [0.1, 0.9])), "same weight"),
        (lambda: cost_interval(VENDOR, [1, 2], [1, 2]), "x must have 1"),
        (lambda: best_confidence_limit(VENDOR, [1, 2], level=1), "level"),
        (lambda: sample_bounds("newsvendor", [1, 2]), "TwoStageProblem"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
