from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochlp.errors import InputError, NumericalError
from stochlp.lp import LinearProgram, newton_direction, path_following, weighted_center
from tests.lp.random_programs import referee

SYSTEMS = ("full", "augmented", "normal")
SMALL = LinearProgram([-1, -1, 0, 0], [[1, 2, 1, 0], [3, 1, 0, 1]], [4, 6])
seeds = st.integers(0, 10**6)


def with_interior(seed):
    rng = np.random.default_rng(seed)
    A, u = rng.normal(size=(3, 7)), rng.normal(size=3)
    x, s = rng.uniform(0.2, 3, (2, 7))
    return LinearProgram(A.T @ u + s, A, A @ x), (x, u, s)


@given(seeds, st.sampled_from(SYSTEMS), st.booleans())
def test_path_following_agrees_with_highs(seed, system, feasible_start):
    problem, start = with_interior(seed)
    result = path_following(problem, start=start if feasible_start else None, system=system)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(referee(problem)[1], abs=1e-6)


def test_feasible_iterates_stay_feasible_and_mu_falls_as_predicted():
    problem, start = with_interior(1)
    steps = path_following(problem, start=start, sigma=0.3, record=True).steps
    for before, after in pairwise(steps[:8]):
        assert max(after.primal_residual, after.dual_residual) < 1e-10
        assert after.mu == pytest.approx((1 - 0.7 * after.alpha) * before.mu)


def test_residuals_shrink_by_the_step_length():
    for before, after in pairwise(path_following(SMALL, record=True).steps):
        assert after.dual_residual == pytest.approx(
            (1 - after.alpha) * before.dual_residual, abs=1e-9
        )


@given(seeds, st.sampled_from(SYSTEMS))
def test_each_system_solves_the_linearised_equations(seed, system):
    problem, _ = with_interior(seed)
    x, u, s = with_interior(seed + 1)[1]
    dx, du, ds = newton_direction(problem, (x, u, s), 0.4, system=system)
    assert problem.A @ (x + dx) == pytest.approx(problem.b)
    assert problem.A.T @ (u + du) + s + ds == pytest.approx(problem.c)
    assert x * s + s * dx + x * ds == pytest.approx(0.4)


@given(seeds)
def test_a_strictly_feasible_point_is_the_centre_for_its_own_products(seed):
    problem, (x, u, s) = with_interior(seed)
    assert np.concatenate(weighted_center(problem, x * s)) == pytest.approx(np.r_[x, u, s])


@pytest.mark.parametrize("mu", [1e-8, 1e-3, 1, 1e6])
def test_the_gap_on_the_central_path_is_n_mu(mu):
    x, u, _ = weighted_center(SMALL, mu)
    assert SMALL.c @ x - SMALL.b @ u == pytest.approx(4 * mu, rel=1e-5)


@pytest.mark.parametrize(
    "problem", [LinearProgram([1, 1], [[1, 1]], [-1]), LinearProgram([-1, 0], [[1, -1]], [0])]
)
def test_no_claim_is_made_without_an_optimum(problem):
    assert path_following(problem).status == "limit"
    with pytest.raises(NumericalError, match="no weighted centre"):
        weighted_center(problem, 1)


@pytest.mark.parametrize(
    "problem", [LinearProgram([1, 1], [[1, 1]], [0]), LinearProgram([0, 0], [[1, -1]], [1])]
)
def test_there_is_no_centre_without_an_interior(problem):
    with pytest.raises(NumericalError, match="no weighted centre"):
        weighted_center(problem, 1)


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (LinearProgram([1], [[1]], [1], "<="), {}, "standard form"),
        (LinearProgram([1, 1], [[1, 1], [2, 2]], [1, 2]), {}, "independent"),
        (SMALL, {"sigma": 2}, "sigma"),
        (SMALL, {"fraction": 1}, "fraction"),
        (SMALL, {"system": "cholesky"}, "system"),
        (SMALL, {"start": (0, 0, 1)}, "positive"),
        (SMALL, {"start": (1, 1)}, "three parts"),
    ],
)
def test_bad_arguments_are_named(problem, options, message):
    with pytest.raises(InputError, match=message):
        path_following(problem, **options)


@pytest.mark.parametrize("system", SYSTEMS)
def test_hugging_the_boundary_does_not_cost_feasibility(system):
    u = np.array([-0.6, -0.5])
    start = ([0.03, 1.5, 0.97, 4.41], u, SMALL.c - SMALL.A.T @ u)
    result = path_following(SMALL, start=start, sigma=0, system=system, record=True)
    assert max(step.primal_residual for step in result.steps) < 1e-8
    assert result.objective == pytest.approx(-2.8)
