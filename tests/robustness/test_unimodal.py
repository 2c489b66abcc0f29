"""Unimodal bounds against programs over histograms, closed forms and members of the family."""

from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import linprog

from stochlp.errors import InputError, NumericalError
from stochlp.examples import newsvendor
from stochlp.probability import Scenarios
from stochlp.recourse import solve_extensive
from stochlp.robustness import (
    UnimodalLaw,
    block_means,
    contaminate,
    unimodal_bound,
    worst_unimodal_law,
)

EDGES = np.linspace(0, 10, 101)
seeds = st.integers(0, 10**6)
# Each function with its antiderivative.
SHAPES = {
    "overrun": (lambda x: np.maximum(x - 6.03, 0), lambda x: np.maximum(x - 6.03, 0) ** 2 / 2),
    "growth": (lambda x: np.exp(x / 3), lambda x: 3 * np.exp(x / 3)),
    "late": (lambda x: x >= 7.77, lambda x: np.maximum(x - 7.77, 0)),
    "wave": (np.cos, np.sin),
}


def over_histograms(shape, mode, mean, std=None, sign=1):
    """The extreme mean over histograms that rise to the mode and then fall, with an atom there."""
    f, integral = SHAPES[shape]

    def column_means(antiderivative, at_mode):
        return np.append(np.diff(antiderivative(EDGES)) / np.diff(EDGES), at_mode)

    steps, peak = np.diff(np.eye(100, 101), axis=0), round(10 * mode)
    order = np.vstack([-steps[: max(peak - 1, 0)], steps[peak:]])
    targets = [1, mean] + ([] if std is None else [mean**2 + std**2])
    moments = [column_means(lambda x, k=k: x**k / k, mode ** (k - 1)) for k in (1, 2, 3)]
    gains = sign * column_means(integral, f(mode))
    return (
        -sign * linprog(-gains, order, np.zeros(len(order)), moments[: len(targets)], targets).fun
    )


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("mode", [0, 3, 6.03, 7.77, 10])
def test_block_means_match_the_antiderivative(shape, mode):
    f, integral = SHAPES[shape]
    ends = np.array([9.5, 0.01, 7.7701, 2.9, 6.1, 9.5, -4])
    exact = (integral(ends) - integral(mode)) / (ends - mode)
    assert block_means(f, mode, ends) == pytest.approx(exact, abs=1e-9)
    assert block_means(f, mode, [mode, mode + 1e-14])[0] == f(mode)


def test_block_means_keep_the_shape_and_survive_the_infinite():
    assert block_means(np.square, 0, [[3], [6]]) == pytest.approx(np.array([[3], [12]]))
    assert block_means(np.square, 2, 2) == 4
    assert block_means(np.square, 2, []).shape == (0,)
    assert block_means(np.log, 0, [1]) == pytest.approx([-1])
    assert block_means(lambda x: np.where(x > 2, inf, 1), 0, [1, 2, 3]) == pytest.approx(
        [1, 1, inf]
    )
    assert block_means(lambda x: x - 1e9, 1e9, [1e9 + 2]) == pytest.approx([1])


def test_noise_cannot_be_averaged():
    rng = np.random.default_rng(0)
    with pytest.raises(NumericalError, match="too rough"):
        block_means(lambda x: rng.random(len(x)), 0, [1])


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize(("mode", "mean", "std"), [(3, 4, None), (0, 2, 1.5), (8, 6, 2)])
@pytest.mark.parametrize(("side", "sign"), [("upper", 1), ("lower", -1)])
def test_the_bound_is_that_of_all_histograms(shape, mode, mean, std, side, sign):
    f = SHAPES[shape][0]
    bound = unimodal_bound(f, EDGES, mode, mean, std, side=side)
    assert bound.value == pytest.approx(over_histograms(shape, mode, mean, std, sign), abs=1e-6)
    assert [bound.law.expect(f), bound.law.mean] == pytest.approx([bound.value, mean], abs=1e-8)
    assert std is None or bound.law.expect(np.square) == pytest.approx(mean**2 + std**2)
    assert (sign * (bound.certificate - block_means(f, mode, EDGES)) >= -1e-7).all()


@pytest.mark.parametrize("k", [2, 3])
def test_the_inequality_of_gauss(k):
    bound = unimodal_bound(lambda x: abs(x) >= k, np.linspace(-6, 6, 121), 0, 0, std=1)
    assert bound.value == pytest.approx(4 / (9 * k**2), abs=1e-9)


def test_a_coarse_grid_refuses_no_possible_variance():
    bound = unimodal_bound(np.square, [0, 10], mode=0, mean=1.25, std=0.75)
    assert bound.value == pytest.approx(1.25**2 + 0.75**2)


@pytest.mark.parametrize("shape", ["overrun", "growth"])
@pytest.mark.parametrize("mean", [1, 4, 5, 7.5])
def test_the_closed_forms_are_the_worst_histograms(shape, mean):
    f, modes = SHAPES[shape][0], [m for m in range(11) if 0 <= 2 * mean - m <= 10]
    by_mode = [over_histograms(shape, mode, mean) for mode in modes]
    known = [worst_unimodal_law(0, 10, mean, mode).expect(f) for mode in modes]
    assert known == pytest.approx(by_mode, abs=1e-7)
    assert worst_unimodal_law(0, 10, mean).expect(f) == pytest.approx(max(by_mode), abs=1e-7)


@given(seeds)
def test_no_beta_law_beats_the_bounds(seed):
    rng = np.random.default_rng(seed)
    (p, q), low, width = rng.uniform(1.05, 6, 2), rng.uniform(-5, 5), rng.uniform(1, 10)
    law, high, mode = stats.beta(p, q, low, width), low + width, low + width * (p - 1) / (p + q - 2)
    kinks, weights = rng.uniform(low, high, 3), rng.random(3)

    def f(x):
        return abs(x[:, None] - kinks) @ weights

    true = f(law.ppf((np.arange(2000) + 0.5) / 2000)).mean()
    grid, mean = np.linspace(low, high, 101), law.mean()
    chain = [
        unimodal_bound(f, grid, mode, mean, law.std(), side="lower").value,
        true,
        unimodal_bound(f, grid, mode, mean, law.std()).value,
        worst_unimodal_law(low, high, mean, mode).expect(f),
        worst_unimodal_law(low, high, mean).expect(f),
        np.interp(mean, [low, high], f(np.array([low, high]))),
    ]
    assert (np.diff(chain) >= -1e-3).all()


@given(seeds, st.integers(1, 9))
def test_a_mixture_of_blocks(seed, pieces):
    rng = np.random.default_rng(seed)
    ends, p = rng.choice(7, 3) - 3.0, rng.dirichlet(np.ones(3))
    law, x = UnimodalLaw(1, Scenarios(ends, p)), np.linspace(-4, 4, 33)
    blocks = [stats.uniform(min(z, 1), abs(z - 1)).cdf(x) if z != 1 else x >= 1 for z in ends]
    assert law.cdf(x) == pytest.approx(p @ np.array(blocks, dtype=float))
    table = law.scenarios(pieces)
    assert table.mean[0] == pytest.approx(law.mean)
    # The trapezoid rule overstates the mean square by a sixth of the squared step.
    excess = table.probabilities @ table.values[:, 0] ** 2 - law.expect(np.square)
    assert excess == pytest.approx(p @ ((ends - 1) / pieces) ** 2 / 6, abs=1e-9)


def test_the_worst_law_contaminates_a_problem():
    worst = worst_unimodal_law(20, 100, 58).scenarios(400)
    # An atom of 0.05 at 20 and a density of 0.95 / 80 put the 0.75 quantile here.
    order = 20 + 80 * 0.7 / 0.95
    cost = -3 * order + 4 * (0.05 * (order - 20) + 0.95 * (order - 20) ** 2 / 160)
    assert cost <= solve_extensive(newsvendor(worst)).objective <= cost + 1e-3
    assert contaminate(newsvendor(), worst).value_q == pytest.approx(cost, abs=1e-3)


@pytest.mark.parametrize(("low", "high", "mean"), [(3, 3, 3), (0, 10, 0), (0, 10, 10)])
def test_a_mean_at_an_end_leaves_one_law(low, high, mean):
    assert worst_unimodal_law(low, high, mean).scenarios().values.tolist() == [[mean]]
    assert unimodal_bound(np.square, [low, high], mean, mean, 0).value == pytest.approx(mean**2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: worst_unimodal_law(0, 10, 2, 5), "2 mean - mode is -1"),
        (lambda: worst_unimodal_law(0, 10, 4, 11), "mode 11 lies outside"),
        (lambda: worst_unimodal_law(0, 10, 12), "lower <= mean <= upper"),
        (lambda: worst_unimodal_law(0, 10, 4, "peak"), "mode must be"),
        (lambda: worst_unimodal_law(0, 10, [4, 5]), "one component at a time"),
        (lambda: unimodal_bound(np.cos, EDGES, 3, 4, std=0.5), "0.333333 <= variance <= 8.66667"),
        (lambda: unimodal_bound(np.cos, EDGES, 3, 4, std=3), "has the variance 9"),
        (lambda: unimodal_bound(np.cos, np.eye(2), 0, 0), "2 wide"),
        (lambda: block_means(np.cos, np.nan, [1]), "mode"),
        (lambda: block_means(np.cos, 0, [1, inf]), r"ends\[1\] is inf"),
        (lambda: block_means(lambda x: 1.0, 0, [1]), "one number for each"),
        (lambda: UnimodalLaw(0, [1, 2]), "ends must be Scenarios"),
        (lambda: worst_unimodal_law(0, 10, 4).scenarios(0), "pieces"),
    ],
)
def test_impossible_requests_name_their_cause(call, message):
    with pytest.raises(InputError, match=message):
        call()
