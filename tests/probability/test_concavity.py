from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochlp.errors import InputError
from stochlp.probability import (
    broken_chord,
    generalized_mean,
    measure_concavity,
    misleading_gradient,
)

numbers = st.floats(1e-6, 1e6)
orders = st.floats(1e-12, 500) | st.floats(-500, -1e-12)
weights = st.floats(0.01, 0.99)
LINE = np.linspace(-20, 20, 81)


@given(numbers, numbers, orders, weights)
def test_mean_agrees_with_the_formula_in_long_arithmetic(a, b, gamma, weight):
    u, v, g, w = map(Decimal, (a, b, gamma, weight))
    exact = (w * u**g + (1 - w) * v**g) ** (1 / g)
    assert generalized_mean(a, b, gamma, weight) == pytest.approx(float(exact), rel=1e-10)


@given(numbers, numbers, st.lists(orders, max_size=4), weights)
def test_mean_rises_with_its_order_from_minimum_to_maximum(a, b, gammas, weight):
    means = np.array(
        [generalized_mean(a, b, g, weight) for g in sorted([-np.inf, 0, np.inf, *gammas])]
    )
    assert (means[0], means[-1]) == (min(a, b), max(a, b))
    assert (np.diff(means) >= -1e-11 * means[1:]).all()


@pytest.mark.parametrize("gamma", [-np.inf, -1, 0, 1, np.inf])
def test_a_zero_makes_every_mean_zero(gamma):
    assert generalized_mean([0, 3, 0], [2, 0, 0], gamma).tolist() == [0, 0, 0]


def test_geometric_mean_weighs_its_first_argument():
    assert generalized_mean(16, 1, 0, 0.25) == pytest.approx(2)


@pytest.mark.parametrize(
    ("f", "best"),
    [(lambda x: 1 / (1 + x**2), -0.5), (lambda x: np.maximum(0, 400 - x**2) ** 2, 0.5)],
)
def test_chords_locate_a_known_order(f, best):
    assert broken_chord(f, LINE, best) is None
    found = broken_chord(f, LINE, best + 0.05)
    w, g = found.weight, best + 0.05
    assert found.value == pytest.approx(f(w * found.x + (1 - w) * found.y))
    assert found.bound == pytest.approx(
        (w * f(found.x) ** g + (1 - w) * f(found.y) ** g) ** (1 / g)
    )
    assert found.value < found.bound


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
def test_sum_of_cubics_is_not_quasi_concave_at_any_scale(scale):
    found = broken_chord(lambda x: scale * (x + x**3).sum(axis=1), [[2, 0], [0, 2], [-1, -1]])
    assert (found.value / scale, found.bound / scale) == pytest.approx((4, 10))
    assert broken_chord(lambda x: scale * (x + x**3), LINE) is None


@pytest.mark.parametrize(("power", "dimension"), [(0, 1), (0, 3), (2, 1), (1, 2)])
def test_inherited_order_is_exact_for_growing_cubes(power, dimension):
    # A density min(x)**power has order 1/power and gives [0, t]**r a mass like t**(power + r).
    order = measure_concavity(1 / power if power else np.inf, dimension)
    assert order == pytest.approx(1 / (power + dimension))


def test_gradient_test_follows_the_sign_of_a_ratio():
    points = np.random.default_rng(0).uniform(-1, 1, (60, 2))

    def witness(m):
        def f(x):
            return (m + x[:, 0]) / (1 + (x**2).sum(axis=1))

        def gradient(x):
            return ([1, 0] - 2 * x * f(x)[:, None]) / (1 + (x**2).sum(axis=1))[:, None]

        return misleading_gradient(f, gradient, points), gradient

    assert witness(2)[0] is None
    found, gradient = witness(-2)
    assert gradient(found.x[None])[0] @ (found.y - found.x) <= 0 < found.bound - found.value


def test_a_constant_has_no_witness():
    assert misleading_gradient(np.zeros_like, np.zeros_like, LINE) is None
    assert broken_chord(np.ones_like, LINE, np.inf) is None


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: generalized_mean(-1, 1, 0), "nonnegative"),
        (lambda: generalized_mean(1, 1, np.nan), "nan"),
        (lambda: generalized_mean(1, 1, 0, 1), "strictly between"),
        (lambda: measure_concavity(-0.6, 2), "at least -0.5"),
        (lambda: measure_concavity(0, 0), "whole number"),
        (lambda: broken_chord(np.sin, [-1, 1], 0), "negative at -1"),
        (lambda: broken_chord(np.sin, [1]), "2 to 2000"),
        (lambda: broken_chord(np.sin, [1, np.nan]), "finite numbers"),
        (lambda: broken_chord(np.sum, [1, 2]), "as many values"),
        (lambda: broken_chord(lambda x: np.where(x == 0, np.nan, 1), [-1, 1]), "not finite at 0"),
        (lambda: misleading_gradient(np.sin, np.sum, [1, 2]), "shape"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(InputError, match=message):
        call()
