"""Extreme scenarios, against linear programs over every law on a grid and against random laws."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import linprog

from stochlp.errors import InputError
from stochlp.examples import lands, newsvendor, warehouse
from stochlp.lp import LinearProgram
from stochlp.multistage import MultistageProblem, solve_extensive
from stochlp.probability import RandomVector, Scenarios
from stochlp.recourse import TwoStageProblem, expected_cost
from stochlp.recourse import solve_extensive as solve_two_stage
from stochlp.robustness import (
    barycentric_law,
    barycentric_tree,
    extreme_tree,
    multistage_bounds,
    saddle_bounds,
)
from stochlp.scenarios import ScenarioTree

seeds = st.integers(0, 10**6)
few = settings(max_examples=8)
FLAT = stats.uniform(0, 4)


def grid_law(rng, low, high, count=5):
    return Scenarios(np.linspace(low, high, count), rng.dirichlet(np.ones(count)))


def extreme_mean(values, law, sign):
    """The largest (sign 1) or least (-1) mean of values over laws with this grid and mean."""
    rows = np.vstack([np.ones(law.count), law.values.T])
    return -sign * linprog(-sign * values, A_eq=rows, b_eq=[1, *law.mean]).fun


def market(price, demand, sign=1):
    """Stock at 2, or buy later: two units at the random price, three at 3, any number at 7."""
    return TwoStageProblem(
        c=[2 * sign], T=[[1]], W=[[1, 1, 1]], q=[0, 3 * sign, 7 * sign], recourse_senses=">=",
        recourse_upper=[2, 3, np.inf], maximize=sign < 0,
        random={("q", 0): Scenarios(sign * price.values, price.probabilities), ("h", 0): demand},
    )  # fmt: skip


@few
@given(seeds, st.floats(0, 6))
def test_saddle_bounds_are_the_extremes_over_a_grid_of_laws(seed, x):
    rng = np.random.default_rng(seed)
    price, demand = grid_law(rng, 1, 9, 21), grid_law(rng, 0, 10, 21)
    bracket = saddle_bounds(market(price, demand), [x])

    def cost(q, h):
        tiers, short = sorted([(q, 2), (3, 3), (7, 99)]), max(h - x, 0)
        before = np.cumsum([0, tiers[0][1], tiers[1][1]])
        pairs = zip(tiers, before, strict=True)
        return 2 * x + sum(rate * np.clip(short - used, 0, size) for (rate, size), used in pairs)

    def table(prices):
        return np.array([[cost(q, h) for h in demand.values[:, 0]] for q in prices.values[:, 0]])

    def over_demands(prices, sign):
        return extreme_mean(prices.probabilities @ table(prices), demand, sign)

    assert bracket.lower - 1e-7 <= over_demands(price, -1)
    assert over_demands(price, 1) <= bracket.upper + 1e-7
    over_prices = table(price) @ demand.probabilities
    assert bracket.lower - 1e-7 <= extreme_mean(over_prices, price, -1)
    assert extreme_mean(over_prices, price, 1) <= bracket.upper + 1e-7
    assert over_demands(bracket.upper_law.groups[0], 1) == pytest.approx(bracket.upper)
    for law, bound in [(bracket.lower_law, bracket.lower), (bracket.upper_law, bracket.upper)]:
        rows = law.scenarios()
        assert rows.mean == pytest.approx([*price.mean, *demand.mean])
        assert rows.probabilities @ [cost(*row) for row in rows.values] == pytest.approx(bound)


@few
@given(seeds, st.sampled_from([1, -1]))
def test_saddle_bounds_hold_the_optimum_in_either_sense(seed, sign):
    rng = np.random.default_rng(seed)
    problem = market(grid_law(rng, 1, 9), grid_law(rng, 0, 10), sign)
    bracket = saddle_bounds(problem)
    assert bracket.lower - 1e-7 <= solve_two_stage(problem).objective <= bracket.upper + 1e-7
    for law, bound in [(bracket.lower_law, bracket.lower), (bracket.upper_law, bracket.upper)]:
        assert solve_two_stage(problem.with_law(law)).objective == pytest.approx(bound)


def test_lands_is_bracketed_from_its_support_and_mean():
    bracket = saddle_bounds(lands().with_law(stats.uniform(3, 4)))
    assert bracket.lower < 381.8533 < bracket.upper < 1.02 * bracket.lower


def test_saddle_bounds_close_when_nothing_is_random():
    problem = TwoStageProblem(c=[1], q=[3], T=[[1]], W=[[1]], h=[2])
    bracket = saddle_bounds(problem, [1])
    assert bracket.lower == bracket.upper == expected_cost(problem, [1]) == 4


def random_stages(rng, tree, maximize=False):
    """Two rows a stage, with penalties on both sides and a memory of every earlier stage."""
    depth, sign = tree.stages - 1, -1 if maximize else 1
    column_stages = np.repeat(np.arange(depth + 1), [2] + [6] * depth)
    row_stages = np.repeat(np.arange(1, depth + 1), 2)
    A = rng.integers(-1, 3, (2 * depth, len(column_stages))) * (
        column_stages <= row_stages[:, None]
    )
    c = rng.uniform(0, 1, len(column_stages))
    for t in range(depth):
        slack = slice(4 + 6 * t, 8 + 6 * t)
        A[:, slack], c[slack] = 0, rng.uniform(1, 5, 4)
        A[2 * t : 2 * t + 2, slack] = np.hstack([np.eye(2), -np.eye(2)])
    observed = np.repeat(np.arange(tree.stages), tree.widths)
    loadings = rng.integers(-1, 3, (2 * depth, len(observed))) * (observed <= row_stages[:, None])
    core = LinearProgram(sign * c, A, np.zeros(2 * depth), maximize=maximize)
    entries = [("b", i) for i in range(2 * depth)]
    return MultistageProblem(core, column_stages, row_stages, tree, entries, loadings, 1)


def worst_over_all_laws(problem):
    """The minimax cost when, at each node, any law on its children with the same mean may be used.

    By duality each node gets a plane over its children's costs-to-go, and pays its height at the
    conditional mean. That makes the whole game one linear program.
    """
    tree, core, A = problem.tree, problem.core, problem.core.A.toarray()
    k = max(tree.widths)
    width = len(core.c) + 1 + k  # a node's copy of the variables, then its plane
    equal, rhs, above = [], [], []

    def cost_to_go(node):
        row, own = np.zeros((len(tree), width)), problem.columns(tree.stage[node])
        row[node, own] = core.c[own]
        if children := list(tree.children[node]):
            mean = tree.conditional[children] @ np.array([tree.values[n] for n in children])
            row[node, -1 - k :] = [1, *mean]
        return row

    for node in range(1, len(tree)):
        row, history = cost_to_go(node), tree.history(node)
        row[tree.parents[node], -1 - k :] -= [1, *tree.values[node]]
        above.append(row.ravel())
        known = np.concatenate([tree.values[n] for n in history])
        for i in problem.rows(tree.stage[node]):
            row = np.zeros((len(tree), width))
            for t, n in enumerate(history):
                row[n, problem.columns(t)] = A[i, problem.columns(t)]
            equal.append(row.ravel())
            rhs.append(problem.offsets[i] + problem.loadings.toarray()[i, : len(known)] @ known)
    limits = ([(0, None)] * len(core.c) + [(None, None)] * (1 + k)) * len(tree)
    return linprog(cost_to_go(0).ravel(), above, np.zeros(len(above)), equal, rhs, limits).fun


def assert_sharp(problem, bracket, worst=True):
    assert bracket.lower - 1e-7 <= solve_extensive(problem).objective <= bracket.upper + 1e-7
    for law, bound in [(bracket.lower_law, bracket.lower), (bracket.upper_law, bracket.upper)]:
        assert law.paths().mean == pytest.approx(problem.tree.paths().mean)
        assert solve_extensive(problem.with_law(law)).objective == pytest.approx(bound)
    if worst:
        assert worst_over_all_laws(problem) == pytest.approx(bracket.upper)


@few
@given(seeds, st.sampled_from([(2, 9), (3, 3)]), st.booleans())
def test_independent_stages(seed, shape, maximize):
    rng, (depth, points) = np.random.default_rng(seed), shape
    laws = [grid_law(rng, -t, 3, points) for t in range(depth)]
    problem = random_stages(rng, ScenarioTree.from_stages(*laws), maximize).with_law(laws)
    assert_sharp(problem, multistage_bounds(problem), worst=not maximize)


@few
@given(seeds, st.sampled_from([1, 2]))
def test_autoregressive_stages(seed, k):
    rng = np.random.default_rng(seed)
    H, start = rng.normal(size=(k, k)), rng.normal(size=k)
    shocks = [RandomVector(*(grid_law(rng, -1, 2, 3) for _ in range(k))) for _ in range(4 - k)]

    def step(history):
        shock = shocks[len(history)].scenarios()
        return Scenarios(H @ (start, *history)[-1] + shock.values, shock.probabilities)

    problem = random_stages(rng, ScenarioTree.grown(len(shocks), step))
    bracket = multistage_bounds(problem, extreme_tree(shocks, H, start))
    assert_sharp(problem, bracket, worst=k == 1)  # on a box the bound uses independence as well


@few
@given(seeds, st.sampled_from([(3, 1), (2, 2)]))
def test_moving_simplices(seed, shape):
    rng, (depth, k) = np.random.default_rng(seed), shape
    weights = rng.dirichlet(np.full(k + 1, 3), depth)
    maps = [rng.normal(size=(k + 1, k, 1 + t * k)) for t in range(depth)]

    def simplex(history):
        vertices = maps[len(history)] @ np.concatenate([[1], *history])
        return vertices, weights[len(history)] @ vertices

    def member(history):
        """The vertices and a point inside, drawn afresh at each node, with the promised mean."""
        w, inside = weights[len(history)], rng.dirichlet(np.ones(k + 1))
        share, vertices = rng.uniform(0.5, 0.99) * (w / inside).min(), simplex(history)[0]
        return Scenarios([*vertices, inside @ vertices], [*(w - share * inside), share])

    problem = random_stages(rng, ScenarioTree.grown(depth, member))
    assert_sharp(problem, multistage_bounds(problem, barycentric_tree(depth, simplex)))


def test_a_weight_that_moves_breaks_the_bound_and_is_refused():
    def ends(history):
        return [0, 4], 4 - history[0][0] if history else 2

    corners = ScenarioTree.grown(2, lambda history: barycentric_law(*ends(history)))
    member = ScenarioTree.from_paths([[2, 0], [2, 4]])
    values = [solve_extensive(warehouse(tree)).objective for tree in (corners, member)]
    assert values == pytest.approx([10, 14])
    with pytest.raises(InputError, match="weights of stage 2 depend on the history"):
        barycentric_tree(2, ends)


def test_an_interval_may_collapse_at_an_extreme_history():
    def growth(history):
        last = history[-1][0] if history else 2
        return [0, 2 * last], last

    paths = barycentric_tree(2, growth).paths()
    assert paths.values.tolist() == [[0, 0], [0, 0], [4, 0], [4, 8]]
    assert paths.probabilities == pytest.approx([0.25] * 4)


def test_a_mean_on_a_face_leaves_the_far_vertex_out():
    triangle = np.array([[0.1, 0.7], [0.9, 0.2], [3, 3]])
    for share in np.linspace(0.1, 0.9, 9):
        mean = share * triangle[1] + (1 - share) * triangle[2]
        assert barycentric_tree(2, lambda _, mean=mean: (triangle, mean)).count == 4


def test_a_stage_may_observe_nothing():
    core = LinearProgram([1, 2, 6], [[1, 1, 1]], [0], ">=")
    bracket = multistage_bounds(MultistageProblem(core, [0, 1, 2], [2], [None, FLAT], [("b", 0)]))
    assert [bracket.lower, bracket.upper] == pytest.approx([2, 4])


def test_a_corner_without_recourse_makes_the_upper_bound_infinite():
    bracket = multistage_bounds(warehouse([FLAT, FLAT], order_limit=2, rush_limit=1))
    assert [bracket.lower, bracket.upper] == pytest.approx([8, np.inf])


def sliding(shift):
    def simplex(history):
        low = shift([value[0] for value in history])
        return [low, low + 4], low + 1

    return simplex


def one_row(random):
    return TwoStageProblem(c=[1], q=[1], T=[[1]], W=[[1]], random=random)


TWO_MONTHS, COIN = warehouse([FLAT, FLAT]), Scenarios([1, 2])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: saddle_bounds(one_row({("W", 0, 0): COIN})), "fixed W"),
        (
            lambda: saddle_bounds(one_row({(("q", 0), ("h", 0)): Scenarios(np.eye(2))})),
            "moves both",
        ),
        (
            lambda: saddle_bounds(one_row({("q", 0): COIN, ("h", 0): stats.norm()})),
            "group 1 .*bounded",
        ),
        (lambda: saddle_bounds(TWO_MONTHS), "TwoStageProblem"),
        (lambda: multistage_bounds(newsvendor()), "MultistageProblem"),
        (
            lambda: multistage_bounds(replace(TWO_MONTHS, entries=[("b", 0), ("c", 5)])),
            "fixed costs",
        ),
        (lambda: multistage_bounds(warehouse(warehouse().tree)), "may depend on each other"),
        (lambda: multistage_bounds(TWO_MONTHS, [FLAT, FLAT]), "must be a ScenarioTree"),
        (lambda: multistage_bounds(TWO_MONTHS, extreme_tree([FLAT])), "the problem needs"),
        (lambda: multistage_bounds(TWO_MONTHS, extreme_tree([FLAT, COIN])), "stage 2 its mean"),
        (lambda: multistage_bounds(warehouse([FLAT, stats.expon()])), "stage 2: .*bounded"),
        (lambda: multistage_bounds(warehouse([FLAT] * 30)), "2,147,483,647 nodes"),
        (lambda: extreme_tree([RandomVector(*[FLAT] * 20)]), r"2\^20 corners"),
        (lambda: extreme_tree(FLAT), "must be a list"),
        (lambda: extreme_tree([FLAT], np.eye(2)), "does not fit"),
        (lambda: extreme_tree([FLAT], np.nan), "transition must be finite"),
        (lambda: barycentric_law([0, 4], 5), "vertex 0 would need the probability -0.25"),
        (lambda: barycentric_law([[0, 0], [1, 1], [2, 2]], [1, 1]), "affinely independent"),
        (lambda: barycentric_tree(0, sliding(sum)), "depth"),
        (lambda: barycentric_tree(40, sliding(sum)), "2,199,023,255,551 nodes"),
        (lambda: barycentric_tree(2, lambda history: None), r"returns \(vertices, mean\)"),
        (
            lambda: barycentric_tree(2, lambda past: ([0, 4], 2 + 3 * len(past))),
            "stage 2: the mean",
        ),
        (lambda: barycentric_tree(2, sliding(lambda past: sum(past) ** 2)), "2 are not affine"),
        (lambda: barycentric_tree(3, sliding(np.prod)), "3 are not affine"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
