"""Confidence intervals, against SciPy, enumeration, and exact miss rates."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats
from scipy.optimize import linprog

from stochlp.errors import InputError
from stochlp.probability import mean_interval, one_observation_interval, two_observation_interval

seeds = st.integers(0, 10**6)
levels = st.floats(0.55, 0.995)


def multiple(level, shape):
    return one_observation_interval(0, 1, level=level, shape=shape).upper


@given(seeds, st.integers(2, 40), levels)
def test_the_interval_for_a_mean_is_students(seed, n, level):
    samples = np.random.default_rng(seed).exponential(size=(3, n))
    expected = stats.ttest_1samp(samples, 0, axis=1).confidence_interval(level)
    assert np.allclose(mean_interval(samples, level=level), expected)
    assert np.allclose(mean_interval(samples[0], level=level), np.array(expected)[:, 0])


@given(seeds, st.integers(2, 7))
def test_the_population_factor_makes_the_squared_error_unbiased(seed, n):
    population = np.random.default_rng(seed).exponential(size=7)
    samples = np.array(list(combinations(population, n)))
    lower, upper = mean_interval(samples, population=7)
    errors = (upper - lower) / 2 / stats.t.ppf(0.975, n - 1)
    assert (errors**2).mean() == pytest.approx(samples.mean(axis=1).var())


def test_an_infinite_value_spoils_only_its_own_experiment():
    lower, upper = mean_interval([[1, 2, np.inf], [1, 2, 3]], population=3)
    assert (lower.tolist(), upper.tolist()) == ([-np.inf, 2], [np.inf, 2])


@pytest.mark.parametrize("shape", ["unimodal", "symmetric"])
@pytest.mark.parametrize("level", [0.6, 0.9])
def test_the_worst_mixture_of_blocks_misses_exactly_as_often_as_promised(shape, level):
    # A law with mode 0 is a mixture of uniform blocks that end at 0.
    ends, shares = np.linspace(-3, 3, 601), (np.arange(2000) + 0.5) / 2000
    covered = one_observation_interval(np.outer(ends, shares), 1, level=level, shape=shape).covers(
        0
    )
    rows = [np.ones(601)]
    if shape == "symmetric":
        rows += list((np.eye(601) - np.eye(601)[::-1])[:300])
    worst = linprog(covered.mean(axis=1), A_eq=rows, b_eq=np.eye(len(rows))[0]).fun
    assert worst == pytest.approx(level, abs=3e-3)


@pytest.mark.parametrize("level", [0.51, 0.6, 0.9, 0.999])
def test_the_normal_multiple_is_exact_for_the_unluckiest_guess(level):
    t, guesses = multiple(level, "normal"), np.geomspace(1e-5, 5, 50_000)
    misses = stats.norm.cdf(guesses * t / (t - 1)) - stats.norm.cdf(guesses * t / (t + 1))
    assert misses.max() == pytest.approx(1 - level, rel=1e-5)


def test_the_published_multiples():
    found = [multiple(0.9, shape) for shape in ("unimodal", "symmetric", "normal")]
    assert found == pytest.approx([19, 9, 4.84], abs=5e-3)
    assert multiple(0.3, "symmetric") == multiple(0.3, "normal") == 1


@given(seeds, levels, st.booleans())
def test_random_unimodal_laws_are_covered(seed, level, symmetric):
    rng, runs = np.random.default_rng(seed), 10_000
    ends, mode = rng.normal(size=3), rng.normal()
    draws = rng.choice(np.append(ends, -ends) if symmetric else ends, (2, runs))
    first, second = mode + draws * rng.random((2, runs))
    options = {"level": level, "shape": "symmetric" if symmetric else "unimodal"}
    least = level - 5 * np.sqrt(level * (1 - level) / runs)
    guess = mode + 0.9 * ends[0]
    assert one_observation_interval(first, guess, **options).covers(mode).mean() > least
    assert two_observation_interval(first, second, **options).covers(mode).mean() > least


@pytest.mark.parametrize(
    ("start", "shape", "rate"),
    [(0, "unimodal", 0.1), (-1, "symmetric", 0.1), (0, "symmetric", 0.2)],
)
def test_uniform_laws_attain_the_miss_rate_of_two_observations(start, shape, rate):
    first, second = np.random.default_rng(0).uniform(start, 1, (2, 200_000))
    covered = two_observation_interval(first, second, shape=shape).covers(0)
    assert 1 - covered.mean() == pytest.approx(rate, abs=3e-3)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mean_interval([1]), "at least 2"),
        (lambda: mean_interval([]), "at least 2"),
        (lambda: mean_interval([1, np.nan]), r"nan at \[1\]"),
        (lambda: mean_interval(["a", "b"]), "real numbers"),
        (lambda: mean_interval([1, 2], level=95), "between 0 and 1"),
        (lambda: mean_interval([1, 2, 3], population=2), "population of 2"),
        (lambda: mean_interval([1, 2, 3], population=1e6), "whole number"),
        (lambda: one_observation_interval(1, np.inf), "guess must be finite"),
        (lambda: one_observation_interval([1, 2], [1, 2, 3]), r"guess has shape \(3,\)"),
        (lambda: two_observation_interval(1, 2, shape="normal"), "unimodal, symmetric, not"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
