from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from stochlp import InputError, LinearProgram, recourse
from stochlp.examples import farmer, warehouse
from stochlp.lp import solve_lp
from stochlp.multistage import (
    MultistageProblem,
    aggregated_form,
    as_multistage,
    discretize,
    expected_cost,
    solve_extensive,
    split_form,
    staircase_form,
    two_stage_relaxation,
    value_of_information,
)
from stochlp.scenarios import with_foresight
from tests.multistage.trees import random_problem, reference

seeds = st.integers(0, 10**6)


@settings(max_examples=12)
@given(seeds, st.sampled_from(["complete", "wild"]), st.booleans())
def test_equivalent_forms_have_the_same_optimum(seed, kind, maximize):
    problem = random_problem(seed, kind, maximize)
    expected, stairs = reference(problem), staircase_form(problem)
    for ties in ("star", "chain", "mean"):
        assert solve_lp(split_form(problem, ties=ties)).objective == pytest.approx(
            expected, abs=1e-6
        )
    assert solve_extensive(stairs).objective == pytest.approx(expected, abs=1e-6)
    rows, columns = stairs.core.A.nonzero()
    assert (stairs.row_stages[rows] - stairs.column_stages[columns]).max(initial=0) <= 1


@settings(max_examples=12)
@given(seeds, st.booleans())
def test_relaxations_and_the_value_of_information(seed, maximize):
    problem = random_problem(seed, maximize=maximize, independent=seed % 2)
    last, values = problem.stages - 1, value_of_information(problem)
    seeing = reference(problem.with_law(with_foresight(problem.tree, [last] * last)))
    assert recourse.solve_extensive(two_stage_relaxation(problem)).objective == pytest.approx(
        seeing
    )
    assert values.ws == pytest.approx(solve_lp(split_form(problem, ties="none")).objective)
    assert values.rp == pytest.approx(expected_cost(problem, values.plan))
    assert values.evpi >= 0 and values.vss >= 0


def test_two_stages_give_the_published_values():
    values = value_of_information(as_multistage(farmer()))
    assert (values.rp, values.evpi, values.vss) == pytest.approx((-108_390, 7015.5556, 1150))


@settings(max_examples=12)
@given(seeds)
def test_aggregations_are_ordered(seed):
    problem = random_problem(seed)
    labels, true = np.random.default_rng(seed).integers(0, 2, len(problem.tree)), reference(problem)
    rows, decisions, both = (
        solve_lp(aggregated_form(problem, labels, decisions=d, constraints=c)).objective
        for d, c in ((False, True), (True, False), (True, True))
    )
    assert rows - 1e-7 <= min(true, both) and max(true, both) <= decisions + 1e-7
    assert solve_lp(aggregated_form(problem, range(len(labels)))).objective == pytest.approx(true)


def test_prices_are_conditional_marginal_costs():
    tree = warehouse().tree
    result, bumped = solve_extensive(warehouse()), list(tree.values)
    bumped[6] = bumped[6] + 1e-3
    moved = solve_extensive(warehouse(type(tree)(tree.parents, bumped, tree.conditional)))
    assert (moved.objective - result.objective) / 1e-3 == pytest.approx(0.16 * result.prices[6][0])


def example_3_2():
    A = [[1, -1, 0, 0, 0, 0], [1, 2, 3, -3, 0, 0], [1, 3, 1, -1, 4, -4]]
    laws = [stats.uniform(0, 6), stats.uniform(1, 0.5)]
    core = LinearProgram(np.ones(6), A, [0, 0, 0])
    return MultistageProblem(core, [0, 0, 1, 1, 2, 2], [0, 1, 2], laws, [("b", 1), ("b", 2)])


@pytest.mark.parametrize(
    ("cuts", "value"), [(1, 17 / 16), ([2, 1], 18 / 16), ([1, 2], 17 / 16), (4, 1.13281)]
)
def test_the_textbooks_example(cuts, value):
    assert solve_extensive(discretize(example_3_2(), cuts).problem).objective == pytest.approx(
        value, abs=1e-5
    )


def test_the_splitting_test_can_stop_too_early():
    start = discretize(example_3_2())
    assert start.gaps() == pytest.approx(0, abs=1e-9) and start.refined(5) is start


def test_refining_raises_the_bound():
    problem = warehouse([stats.uniform(0, 6), stats.uniform(0, 6)])
    current, values = discretize(problem), []
    for _ in range(8):
        current = current.refined(1)
        values.append(solve_extensive(current.problem).objective)
        assert [cell.mean[0] for cell in current.cells[1:]] == [
            v[0] for v in current.problem.tree.values[1:]
        ]
    assert (
        np.diff(values).min() >= -1e-9
        and 12 < values[-1] < solve_extensive(discretize(problem, 24).problem).objective
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"row_stages": [0, 2]}, "row 'demand2' uses"),
        ({"row_stages": [1, 3]}, "'demand3' is put in stage 3"),
        ({"loadings": [[0, 1], [1, 0]]}, "observed in stage 2"),
        ({"entries": [("b", "demand2"), ("b", "demand9")]}, "no row 'demand9'"),
        ({"entries": [("b", 0), ("h", 1)]}, "is not an entry"),
        ({"entries": [("b", 0), ("b", 0)]}, "given twice"),
        ({"xi": 3}, "xi must be"),
    ],
)
def test_refusals(changes, message):
    with pytest.raises(InputError, match=message):
        replace(warehouse(), **changes)


def test_discretising_refuses_what_it_cannot_bound():
    with pytest.raises(InputError, match="independent stages"):
        discretize(warehouse(warehouse().tree))
    with pytest.raises(InputError, match="is random"):
        discretize(random_problem(0, independent=True))
