import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from stochlp import InputError, LinearProgram
from stochlp.examples import road_salt
from stochlp.probability import Scenarios
from stochlp.recourse import solve_extensive
from stochlp.risk import Loss, Mean, RiskProblem, RiskTerm, Variance, solve_risk
from stochlp.robustness import (
    MeanVariance,
    contaminate,
    influence,
    solve_mean_variance,
    worst_contamination,
)
from tests.robustness.laws import mixed, random_model

seeds = st.integers(0, 10**6)


def optimum(model):
    return solve_mean_variance(model).objective


def quotient(model, Q, step=2e-4):
    """Richardson's difference, which is exact on a parabola."""
    at = [optimum(mixed(model, Q, k * step)) for k in range(3)]
    return (-3 * at[0] + 4 * at[1] - at[2]) / (2 * step)


@pytest.mark.parametrize("weight", [0.2, 3.0])
def test_the_optimum_matches_a_general_optimiser(weight):
    p, needs = np.array([0.3, 0.4, 0.3]), np.array([1, 2, 3])

    def objective(z):
        costs = z[0] + 3 * z[1:] + 0.5 * (z[0] + z[1:] - needs)
        return p @ costs + weight * p @ (costs - p @ costs) ** 2

    leftover = {"type": "ineq", "fun": lambda z: z[0] + z[1:] - needs}
    peer = minimize(
        objective, [2, 1, 1, 1], bounds=[(0, None)] * 4, constraints=leftover, tol=1e-12
    )
    result = solve_mean_variance(MeanVariance(road_salt(), weight))
    assert result.objective == pytest.approx(peer.fun, abs=1e-6)
    mean = p @ result.costs
    assert mean + weight * p @ (result.costs - mean) ** 2 == pytest.approx(peer.fun, abs=1e-6)


def test_the_slope_has_the_squared_term():
    bounds = contaminate(MeanVariance(road_salt(), 0.2), Scenarios([6]))
    assert (bounds.value_p, bounds.slope_at_0) == pytest.approx((3.318338, 30.2512), abs=2e-4)


@given(seeds, st.booleans(), st.sampled_from([0.0, 0.1, 1.0]))
def test_bounds_enclose_the_pooled_optimum(seed, maximize, weight):
    problem, Q = random_model(seed, maximize)
    model = MeanVariance(problem, weight)
    bounds = contaminate(model, Q)
    if weight == 0:
        assert bounds.value_p == pytest.approx(solve_extensive(problem).objective, abs=1e-7)
    for t in (0.01, 0.3, 0.9):
        value = optimum(mixed(model, Q, t))
        assert bounds.lower(t) - 1e-5 <= value <= bounds.upper(t) + 1e-5
        assert bounds.value(t) == pytest.approx(value, abs=1e-5)


@pytest.mark.parametrize("seed", range(8))
def test_slopes_match_finite_differences(seed):
    problem, Q = random_model(seed, maximize=seed % 2 == 1)
    model = MeanVariance(problem, 0.3)
    assert contaminate(model, Q).slope_at_0 == pytest.approx(quotient(model, Q), rel=5e-3, abs=5e-3)
    expected = [quotient(model, Scenarios([xi])) for xi in Q.values]
    assert influence(model, Q).slopes == pytest.approx(expected, rel=5e-3, abs=5e-3)


def test_the_curve_follows_the_curved_pieces():
    model, Q = MeanVariance(road_salt(), 0.2), Scenarios([6])
    curve = contaminate(model, Q).curve()
    for t in (0.03, 0.2, 0.7):
        assert np.interp(t, *curve) == pytest.approx(optimum(mixed(model, Q, t)), rel=1e-3)


def test_worst_law_with_a_fixed_mean():
    model = MeanVariance(road_salt(), 0.2)
    worst = worst_contamination(model, mean=[2])
    assert worst.law.probabilities == pytest.approx([0.5, 0, 0.5], abs=1e-7)
    assert worst.slope == pytest.approx(quotient(model, worst.law), abs=5e-3)


def test_a_mean_variance_portfolio():
    losses = np.random.default_rng(0).normal(size=(8, 3))

    def model(rows, p=None):
        loss = Loss(rows, 0, p)
        terms = [RiskTerm(Variance(), loss, 3), RiskTerm(Mean(), loss, 2)]
        return RiskProblem(LinearProgram([0, 0, 0], [[1, 1, 1]], [1]), terms)

    bounds = contaminate(model(losses[:6]), model(losses[6:]))
    assert bounds.value(0.25) == pytest.approx(solve_risk(model(losses)).objective, abs=1e-6)


def test_refusals():
    with pytest.raises(InputError, match="at least 0"):
        MeanVariance(road_salt(), -1)
    with pytest.raises(InputError, match="weight 1 in P but 2 in Q"):
        contaminate(MeanVariance(road_salt(), 1), MeanVariance(road_salt(), 2))
