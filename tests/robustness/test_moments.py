"""Moment bounds, held against SciPy's LP over a grid, members of the family, and closed forms."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import linprog

from stochlp import InputError
from stochlp.examples import lands
from stochlp.probability import Scenarios
from stochlp.recourse import solve_extensive
from stochlp.robustness import (
    LawFamily,
    corner_law,
    korovkin_bound,
    mean_variance_bound,
    moment_bound,
    shortage_bound,
)

seeds = st.integers(0, 10**6)
engines = st.sampled_from(["own", "highs"])
SIGNS = {"upper": 1, "lower": -1}
GRID = np.linspace(0, 10, 101)


def grid_lp(values, equal, targets, capped=None, caps=None):
    """The largest mean over all laws on a grid, in one program."""
    rows = np.vstack([np.ones(len(values)), *equal])
    solved = linprog(-values, capped, caps, rows, [1, *targets])
    assert solved.status == 0
    return -solved.fun


def mesh(*axes):
    return np.array(list(product(*axes)))


def expect(f, law):
    return law.probabilities @ f(law.values[:, 0] if law.dimension == 1 else law.values)


def random_pieces(rng, k):
    a, B = rng.normal(size=rng.integers(1, 6)), rng.normal(size=(5, k)).round(1)
    return a, B[: len(a)], lambda xi: (a + xi.reshape(-1, k) @ B[: len(a)].T).max(axis=1)


def shortage(xi):
    return np.maximum(xi - 13, 0)


@given(seeds, engines, st.sampled_from(list(SIGNS)), st.booleans())
def test_bound_law_and_certificate_agree_with_one_large_program(seed, engine, side, record):
    rng, sign = np.random.default_rng(seed), SIGNS[side]
    points = rng.integers(-5, 6, (rng.integers(1, 60), rng.integers(1, 4))).astype(float)
    # A member with few atoms often puts its moments on the edge of what is possible.
    p = np.bincount(rng.integers(len(points), size=rng.integers(1, 20)), minlength=len(points))
    p = p / p.sum()
    mean, (f, g, h) = p @ points, rng.normal(size=(3, len(points)))
    squares, slack = (points - mean) ** 2, rng.choice([0, 0.3], 2)
    limits = [p @ g + slack[0], p @ h - slack[1]]
    conditions = [(g, "<=", limits[0]), (h, ">=", limits[1])]
    family = LawFamily(points, mean, np.sqrt(p @ squares), conditions=conditions)
    bound = moment_bound(f, family, side=side, engine=engine, record=record)

    targets = [*mean, *(p @ squares)]
    best = grid_lp(sign * f, [*points.T, *squares.T], targets, [g, -h], [limits[0], -limits[1]])
    assert sign * bound.value == pytest.approx(best, abs=1e-6)
    assert sign * bound.value >= sign * p @ f - 1e-7
    assert bound.law.count <= len(family.moments) + 1
    assert [*bound.law.mean, *bound.law.covariance.diagonal()] == pytest.approx(targets, abs=1e-6)
    d = bound.multipliers
    assert d[0] + d[1:] @ [*targets, *limits] == pytest.approx(bound.value, abs=1e-6)
    assert (sign * (bound.certificate - f) >= -1e-6).all()
    assert sign * d[-2] >= -1e-7 and sign * d[-1] <= 1e-7


@pytest.mark.parametrize("engine", ["own", "highs"])
def test_column_generation_climbs_to_the_optimum_on_a_fine_grid(engine):
    def wave(xi):
        return np.sin(xi) + xi**2 / 20

    t = np.linspace(0, 10, 5001)
    bound = moment_bound(wave, LawFamily(t, 4, 2), engine=engine, record=True)
    assert bound.value == pytest.approx(grid_lp(wave(t), [t, t**2], [4, 20]))
    assert bound.value == pytest.approx(expect(wave, bound.law))
    assert 2 < len(bound.steps) < 40 and bound.steps[-1].value == bound.value
    assert (np.diff([step.value for step in bound.steps]) >= -1e-10).all()
    for step in bound.steps:
        assert step.value + (wave(t) - step.certificate).max() >= bound.value - 1e-9
    assert moment_bound(wave, LawFamily(t, 4, 2), engine=engine).steps == ()


@given(seeds, st.sampled_from(list(SIGNS)), st.sampled_from([1, -1]))
def test_vertices_and_mean_suffice_for_convex_and_concave_functions(seed, side, curvature):
    rng, grid = np.random.default_rng(seed), mesh(np.linspace(0, 4, 17), np.linspace(-1, 1, 9))
    convex, mean = random_pieces(rng, 2)[2], grid[rng.integers(len(grid))]

    def f(xi):
        return curvature * convex(xi)

    bound = moment_bound(f, LawFamily.on_box([0, -1], [4, 1], mean), side=side)
    best = grid_lp(SIGNS[side] * f(grid), grid.T, mean)
    assert SIGNS[side] * bound.value == pytest.approx(best, abs=1e-7)
    assert expect(f, bound.law) == pytest.approx(bound.value)
    assert bound.law.mean == pytest.approx(mean)


@given(seeds)
def test_members_of_a_polytope_family_lie_between_the_bounds(seed):
    rng = np.random.default_rng(seed)
    vertices, f = rng.normal(size=(6, 3)), random_pieces(rng, 3)[2]
    member = Scenarios(rng.dirichlet([0.2] * 6, 4) @ vertices, rng.dirichlet([1] * 4))
    family = LawFamily.on_polytope(vertices, member.mean)
    lower, upper = (moment_bound(f, family, side=side).value for side in ("lower", "upper"))
    assert lower == pytest.approx(f(member.mean)[0])
    assert lower - 1e-9 <= expect(f, member) <= upper + 1e-9


def test_the_corner_law_is_worst_for_a_sum_but_not_for_its_square():
    corners, family = corner_law(0, [1, 2], [0.25, 1]), LawFamily.on_box(0, [1, 2], [0.25, 1])
    assert corners.probabilities.tolist() == [0.375, 0.375, 0.125, 0.125]

    def apart(xi):
        return np.exp(xi).sum(axis=1)

    def together(xi):
        return xi.sum(axis=1) ** 2

    assert moment_bound(apart, family).value == pytest.approx(expect(apart, corners))
    assert moment_bound(together, family).value == pytest.approx(9 / 4 + 4 / 4)
    assert expect(together, corners) == pytest.approx(2.75)


def test_a_product_needs_no_grid_but_a_wave_does():
    square = LawFamily.on_box(0, 1, [0.3, 0.6])
    assert moment_bound(lambda xi: xi.prod(axis=1), square).value == pytest.approx(0.3)
    for side in SIGNS:
        with pytest.raises(InputError, match="neither convex nor concave.*grid"):
            moment_bound(np.sin, LawFamily.on_box(0, 10, 4), side=side)


def test_the_lands_optimum_is_bracketed_from_support_and_mean_alone():
    problem, family = lands(), LawFamily.on_box(3, 7, 5)
    # On an interval every strictly convex function has the same two extremal laws.
    laws = [moment_bound(np.square, family, side=side).law for side in ("lower", "upper")]
    lower, upper = (solve_extensive(problem.with_law(law)).objective for law in laws)
    assert lower == pytest.approx(378.6667, abs=1e-3)
    assert lower < 381.8533 < upper < 1.02 * lower


@pytest.mark.parametrize("engine", ["own", "highs"])
@pytest.mark.parametrize("far", [1e3, 1e6, 1e8])
def test_remote_points_do_not_drown_the_variance(far, engine):
    points = np.r_[np.linspace(0, 20, 201), np.geomspace(21, far, 50)]
    bound = moment_bound(shortage, LawFamily(points, 10, 4), engine=engine)
    assert bound.value == pytest.approx(1) and bound.law.covariance.item() == pytest.approx(16)
    assert moment_bound(np.square, LawFamily(points, 10, 0), engine=engine).value == 100


@pytest.mark.parametrize("engine", ["own", "highs"])
def test_huge_values_that_the_best_law_avoids_cost_no_accuracy(engine):
    bound = moment_bound(np.exp(3 * GRID), LawFamily(GRID, 1), side="lower", engine=engine)
    assert bound.value == pytest.approx(np.exp(3))


@pytest.mark.parametrize(("shift", "unit"), [(1e6, 1), (0, 1e-8), (-3e9, 1e6)])
def test_units_do_not_matter(shift, unit):
    family = LawFamily(shift + unit * GRID, shift + unit * 4, unit * 2)
    best = grid_lp(np.sin(GRID), [GRID, GRID**2], [4, 20])
    assert moment_bound(unit * np.sin(GRID), family).value / unit == pytest.approx(best)


@given(seeds, st.sampled_from([0, 1, 1e3, 1e6]), st.integers(1, 3))
def test_the_moments_of_a_law_are_never_refused_for_rounding(seed, shift, atoms):
    rng = np.random.default_rng(seed)
    law = Scenarios(shift + rng.integers(0, 9, atoms) / 10)
    family = LawFamily(law.values, law.mean, np.sqrt(law.covariance.diagonal()))
    values = (law.values[:, 0] - shift) ** 3
    assert moment_bound(values, family).value == pytest.approx(values.mean(), abs=1e-6)


def test_infinite_values_count_only_where_a_law_can_reach_them():
    costs, points = [1, 0, np.inf], [0, 1, 2]
    reached = moment_bound(costs, LawFamily(points, 0.5))
    assert reached.value == np.inf and 2 in reached.law.values and reached.certificate is None
    assert moment_bound(costs, LawFamily([0, 1, 1e12], 0.5)).value == np.inf
    assert moment_bound(costs, LawFamily(points, 0)).value == 1
    assert moment_bound(costs, LawFamily(points, 0.5), side="lower").value == pytest.approx(0.5)
    forced = moment_bound(costs, LawFamily(points, 1.5), side="lower")
    assert forced.value == np.inf and forced.law.mean == pytest.approx([1.5])


def test_a_family_keeps_its_own_copy_and_cannot_be_changed():
    points = GRID.copy()
    family = LawFamily(points, 4)
    points[:] = 0
    assert moment_bound(np.square, family).value == pytest.approx(40)
    assert not any(a.flags.writeable for a in (family.points, family.mean, family.moments))


@given(seeds, st.integers(1, 3))
def test_the_mean_variance_bound_is_attained_and_certified(seed, k):
    rng = np.random.default_rng(seed)
    a, B, f = random_pieces(rng, k)
    member = Scenarios(rng.normal(size=(5, k)) * 10 ** rng.uniform(-1, 1, k))
    mean, variance = member.mean, member.covariance.diagonal()
    bound = mean_variance_bound(a, B, mean, np.sqrt(variance))
    assert expect(f, member) <= bound.value + 1e-7
    assert expect(f, bound.law) == pytest.approx(bound.value, abs=1e-6)
    assert [*bound.law.mean, *bound.law.covariance.diagonal()] == pytest.approx([*mean, *variance])
    d, xi = bound.multipliers, np.vstack([rng.normal(size=(200, k)) * 9, bound.law.values])
    assert (d[0] + np.hstack([xi, (xi - mean) ** 2]) @ d[1:] >= f(xi) - 1e-5).all()
    assert d @ [1, *mean, *variance] == pytest.approx(bound.value, abs=1e-6)


def test_the_mean_variance_bound_is_the_limit_of_grid_programs():
    a, B = np.array([0, -1, -2]), np.array([[0, 0], [1, 0.5], [-1, 2]])
    grid = mesh(np.linspace(-4, 5, 61), np.linspace(-3, 5, 61))
    best = grid_lp((a + grid @ B.T).max(axis=1), [*grid.T, *grid.T**2], [0.5, 0, 1.25, 0.64])
    bound = mean_variance_bound(a, B, [0.5, 0], [1, 0.8])
    # Half a step from a point of contact, the paraboloid is this far above the cost.
    coarseness = bound.multipliers[3:] @ (np.array([9, 8]) / 120) ** 2
    assert best <= bound.value <= best + coarseness < 1.01 * best


def test_a_component_without_variance_is_a_constant():
    bound = mean_variance_bound([0, -20], [[0, 0], [1, 1]], [10, 7], [4, 0])
    assert bound.value == pytest.approx(1) and (bound.law.values[:, 1] == 7).all()
    assert np.isnan(bound.multipliers).tolist() == [False, False, True, False, True]
    assert mean_variance_bound([0, -2], [0, 1], 5, 0).value == pytest.approx(3)


@pytest.mark.parametrize("supply", [-3e4, -2, 1, 1.5, 40, 3e4])
def test_the_shortage_formula_matches_the_cone_program_far_into_the_tails(supply):
    closed, cone = shortage_bound(supply, 1, 2), mean_variance_bound([0, -supply], [0, 1], 1, 2)
    for bound in (closed, cone):
        attained = expect(lambda xi: np.maximum(xi - supply, 0), bound.law)
        assert [bound.value, attained] == pytest.approx([closed.value] * 2, rel=1e-5)
        assert [*bound.law.mean, *bound.law.covariance[0]] == pytest.approx([1, 4])


def test_the_shortage_formula_matches_a_grid_program_and_its_parabola():
    t, bound = np.linspace(-10, 30, 401), shortage_bound(13, 10, 4)
    assert bound.value == pytest.approx(grid_lp(shortage(t), [t, t**2], [10, 116]))
    assert bound.multipliers @ [t**0, t, (t - 10) ** 2] == pytest.approx((t - 8) ** 2 / 20)
    assert [shortage_bound(z, 10, 0).value for z in (7, 10, 13)] == [3, 0, 0]


@given(st.floats(0.2, 6), st.floats(0.1, 2.5), st.floats(0.2, 2))
def test_no_law_breaks_the_korovkin_bound(frequency, sigma, ratio):
    def modulus(step):  # of the derivative of cos(frequency * xi)
        return 2 * frequency * np.sin(min(frequency * step, np.pi) / 2)

    t = np.linspace(-8, 8, 161)
    gap = grid_lp(1 - np.cos(frequency * t), [t, t**2], [0, sigma**2])
    assert gap <= korovkin_bound(modulus, sigma, ratio=ratio) + 1e-7


def test_the_korovkin_constant_is_the_area_under_a_staircase():
    # The derivative may climb by 1 at 0, 2/3, 4/3, ..., and at this ratio nothing is given away.
    area = sum(np.maximum(1 - np.arange(9) * 2 / 3, 0))
    assert korovkin_bound(lambda step: 1, 1, ratio=2 / 3) == pytest.approx(area)
    assert korovkin_bound(lambda step: step, 4) == 1.5625 * 2 * 4


REFUSALS = [
    (lambda: LawFamily(GRID, 11), r"on \[0, 10\] has the mean 11.*lower <= mean <= upper"),
    (lambda: LawFamily(GRID, 4, 5), r"variance 25.*\(upper - mean\)\(mean - lower\), which is 24"),
    (lambda: LawFamily([0, 1, 2, 1e5], 0.5, 0.1), r"0.5\)\^2 is at least 0.25 .* fall to 0.01"),
    (
        lambda: LawFamily.on_polytope([[0, 0], [4, 0], [0, 4]], [3, 3]),
        r": xi\[0\] \+ xi\[1\] is at most 4 at every point, but its mean would have to reach 6",
    ),
    (lambda: LawFamily(1e7 + np.eye(2), [1e7 + 1] * 2), "most 20000001 .* reach 20000002"),
    (lambda: LawFamily(GRID, 4, conditions=[(GRID >= 8, ">=", 0.6)]), "most 0 .* reach 0.1"),
    (lambda: LawFamily.on_box(0, 1, [0.5] * 17), r"2\^17 = 131,072 corners"),
    (lambda: corner_law(0, 1, [0.5] * 500), r"2\^500 corners"),
    (lambda: LawFamily.on_box(0, np.inf, 1), r"upper\[0\] is inf"),
    (lambda: LawFamily.on_box(0, [1, 1], [0.5, 2]), "component 1"),
    (lambda: LawFamily.on_box(0, 1, []), "mean must have 1"),
    (lambda: LawFamily.on_polytope([0, 1], None), "needs a mean"),
    (lambda: LawFamily(GRID, [1, 2]), "mean must have 1"),
    (lambda: LawFamily(GRID, std=1), "std needs a mean"),
    (lambda: LawFamily(GRID, 4, -1), "cannot be negative"),
    (lambda: LawFamily([]), "points must have a row"),
    (lambda: LawFamily([[0, 1], [2, np.nan]]), r"points\[1, 1\] is nan"),
    (lambda: LawFamily(GRID, conditions=None), "conditions must be a list"),
    (lambda: LawFamily(GRID, conditions=[(np.sin, "<", 1)]), "condition 0 must be"),
    (lambda: LawFamily(GRID, conditions=[(np.sin, "<=", np.nan)]), "value of condition 0"),
    (lambda: moment_bound(np.sin, GRID), "expected a LawFamily"),
    (lambda: moment_bound(np.sin, LawFamily(GRID), side="max"), "side must be"),
    (lambda: moment_bound(np.sum, LawFamily(GRID)), "each of the 101 points"),
    (lambda: moment_bound([0, np.nan], LawFamily([3, 4])), r"nan at the point \[4.0\]"),
    (lambda: mean_variance_bound([0], ["steep"], 0, 1), "slopes must be"),
    (lambda: mean_variance_bound([0, 0], [1, 2, 3], 0, 1), "intercepts must have 3"),
    (lambda: shortage_bound(1, 0, -1), "cannot be negative"),
    (lambda: korovkin_bound(abs, -1), "sigma cannot be negative"),
    (lambda: korovkin_bound(abs, 1, ratio=0), "ratio must be positive"),
    (lambda: korovkin_bound(0.3, 1), "modulus must be a function"),
]


@pytest.mark.parametrize(("call", "message"), REFUSALS)
def test_bad_input_is_refused_with_its_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
