from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from stochlp import InputError
from stochlp.examples import farmer, warehouse
from stochlp.multistage import solve_extensive
from stochlp.probability import Scenarios
from stochlp.risk import CVaR
from stochlp.robustness import average_cvar, contaminate, influence
from stochlp.scenarios import ScenarioTree, merge_trees, with_foresight
from tests.multistage.trees import random_problem, reference

seeds = st.integers(0, 10**6)


def rival_tree(problem, seed):
    """Some of the problem's own paths, some of which turn off in the last stage."""
    rng, rows = np.random.default_rng(seed), problem.tree.paths().values
    rows = rows[rng.integers(len(rows), size=3)]
    rows[:, -4] += rng.integers(0, 2, 3) * 3
    rows[0, 0] += rng.integers(0, 2)
    return ScenarioTree.from_paths(rows, widths=problem.widths[1:])


def distinct(problem):
    law = problem.tree.paths()
    return problem.with_law(
        ScenarioTree.from_paths(law.values, law.probabilities, widths=problem.widths[1:])
    )


@settings(max_examples=15)
@given(seeds, st.booleans(), st.booleans())
def test_bounds_and_slope_against_the_merged_tree(seed, maximize, risk_averse):
    problem = distinct(random_problem(seed, maximize=maximize))
    Q = rival_tree(problem, seed)
    if risk_averse:
        problem = average_cvar(problem, {1: 0.5, problem.stages - 1: 0.7}, level=0.6)
    bounds = contaminate(problem, Q)
    values = {
        t: reference(problem.with_law(merge_trees(problem.tree, Q, t))) for t in (1e-4, 0.4, 0.9)
    }
    for t, value in values.items():
        assert bounds.lower(t) - 1e-6 <= value <= bounds.upper(t) + 1e-6
        assert bounds.value(t) == pytest.approx(value, abs=1e-6)
    assert bounds.slope_at_0 == pytest.approx((values[1e-4] - bounds.value_p) / 1e-4, abs=2e-2)


def test_learning_early_is_worth_something():
    calm, wild = ScenarioTree.from_paths([[2, 1]]), ScenarioTree.from_paths([[2, 6]])
    late, early = (contaminate(warehouse(calm), wild, revealed_at=t).value(0.5) for t in (2, 1))
    merged = merge_trees(calm, wild, 0.5)
    assert late == pytest.approx(reference(warehouse(merged)))
    assert (
        early == pytest.approx(reference(warehouse(with_foresight(merged, [2, 2]))))
        and early < late
    )


@settings(max_examples=8)
@given(seeds, st.booleans())
def test_influence_of_a_path(seed, maximize):
    problem = distinct(random_problem(seed, maximize=maximize))
    found = influence(problem)
    for path, slope in list(zip(found.scenarios, found.slopes, strict=True))[:3]:
        single = ScenarioTree.from_paths([path], widths=problem.widths[1:])
        moved = reference(problem.with_law(merge_trees(problem.tree, single, 1e-4)))
        assert slope == pytest.approx((moved - found.value) / 1e-4, abs=2e-2)


def test_average_cvar_is_the_weighted_tail_means_of_its_own_policy():
    problem = warehouse()
    result = solve_extensive(average_cvar(problem, {1: 0.3, 2: 0.7}, level={1: 0.5, 2: 0.8}))
    tree, prices = problem.tree, dict(zip(problem.core.column_names, problem.core.c, strict=True))
    spent = [
        sum(prices.get(name, 0) * x for name, x in result.at(n).items()) for n in range(len(tree))
    ]
    risks = [
        CVaR(level)(
            np.array(spent)[tree.ancestors(t)].sum(axis=1), tree.probabilities[tree.nodes(t)]
        )
        for t, level in ((1, 0.5), (2, 0.8))
    ]
    assert result.objective == pytest.approx(0.3 * risks[0] + 0.7 * risks[1])


@pytest.mark.parametrize(
    ("other", "options", "message"),
    [
        (ScenarioTree.from_paths([[1, 2, 3]]), {}, "in its 4 stages"),
        (warehouse([Scenarios([1])] * 3), {}, "P has 3 stages, but Q has 4"),
        (farmer(), {}, "Q is a TwoStageProblem"),
        (Scenarios([[1, 2]]), {}, "Q is a Scenarios"),
        (warehouse(rush_limit=1), {}, "differ at \\('upper', 2\\)"),
        (replace(warehouse(), column_stages=[0, 1, 1, 1, 1, 2, 2]), {}, "'order3'"),
        (ScenarioTree.from_paths([[9, 2]]), {"revealed_at": 2}, "node 1 of Q"),
        (ScenarioTree.from_paths([[1, 2]]), {"revealed_at": 3}, "from 1 to 2"),
    ],
)
def test_another_shape_is_refused_with_the_mismatch(other, options, message):
    with pytest.raises(InputError, match=message):
        contaminate(warehouse(), other, **options)
