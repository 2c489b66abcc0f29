from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from stochlp import risk
from stochlp.errors import InputError
from stochlp.probability import Scenarios

outcomes = st.lists(st.tuples(st.integers(-9, 9), st.integers(1, 5)), min_size=1, max_size=7)
ALL = [
    risk.Mean(), risk.VaR(0.8), risk.CVaR(0.8), risk.CVaR(0), risk.Variance(), risk.Variance(1),
    risk.StandardDeviation(), risk.Semivariance(), risk.SemiDeviation(2), risk.AbsoluteDeviation(),
    risk.AbsoluteDeviation(2), risk.AbsoluteSemiDeviation(), risk.ExpectedShortfall(),
    risk.RelativeShortfall(0.2), risk.ConditionalShortfall(),
]  # fmt: skip


@given(outcomes, st.integers(1, 19))
def test_var_and_cvar_against_sorting_in_exact_arithmetic(pairs, twentieths):
    values, counts = np.array(pairs).T
    ordered = np.sort(np.repeat(values, 20 * counts))
    split = int(Fraction(twentieths, 20) * len(ordered))
    p, level = counts / counts.sum(), twentieths / 20
    assert risk.VaR(level)(values, p) == ordered[split - 1]
    assert risk.CVaR(level)(values, p) == pytest.approx(ordered[split:].mean(), abs=1e-9)


@given(outcomes)
def test_a_probability_is_a_repetition(pairs):
    values, counts = np.array(pairs).T
    for measure in [*ALL, risk.WorstCase()]:
        weighted = measure(Scenarios([*values, 99], [*counts / counts.sum(), 0]))
        assert weighted == pytest.approx(measure(np.repeat(values, counts)), abs=1e-7)


@pytest.mark.parametrize("measure", ALL, ids=repr)
def test_a_continuous_law_against_a_fine_grid_of_its_quantiles(measure):
    law = stats.gamma(3, loc=-2)
    grid = law.ppf((np.arange(20_000) + 0.5) / 20_000)
    assert measure(law) == pytest.approx(measure(grid), rel=2e-3)


def test_closed_forms():
    assert risk.VaR(0.95)(stats.norm()) == pytest.approx(1.6448536)
    assert risk.CVaR(0.95)(stats.norm()) == pytest.approx(2.0627128)
    assert risk.AbsoluteDeviation()(stats.norm(5, 1)) == pytest.approx(np.sqrt(2 / np.pi))
    assert risk.ConditionalShortfall()(stats.expon(-30, 2)) == pytest.approx(2)
    assert risk.ExpectedShortfall()([[1, 3], [-1, -2]]) == 1.5
    assert risk.WorstCase()(stats.uniform(1, 2)) == 3


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: risk.CVaR(95), "such as 0.95"),
        (lambda: risk.VaR(0), "above 0"),
        (lambda: risk.RelativeShortfall(2), "from 0 to 1"),
        (lambda: risk.Mean()([1, np.nan]), r"loss\[1\] is nan"),
        (lambda: risk.Mean()([]), "each scenario"),
        (lambda: risk.Mean()([1, 2], [1]), "2 scenarios but 1"),
        (lambda: risk.CVaR()(stats.cauchy()), "finite mean"),
        (lambda: risk.Loss([[1, 2]], [1, 2]), "h must"),
        (lambda: risk.NormalLoss([0, 0], [[1, 2], [2, 1]]), "semidefinite"),
        (lambda: risk.check_axioms(risk.Mean(), "nice"), "coherent"),
        (lambda: risk.least_supply(risk.ConditionalShortfall(), stats.pareto(3), 1), "rises"),
        (lambda: risk.least_supply(risk.Variance(), stats.norm(), 1), "does not fall"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()


@pytest.mark.parametrize(
    ("measure", "broken"),
    [
        (risk.CVaR(0.9), "shift nonnegative positive"),
        (risk.WorstCase(), "shift nonnegative positive"),
        (risk.VaR(0.999), "subadditive convex shift nonnegative positive"),
        (risk.Variance(), "subadditive homogeneous monotone translation"),
        (risk.SemiDeviation(), "monotone translation"),
        (risk.ExpectedShortfall(), "translation shift positive"),
    ],
    ids=repr,
)
def test_the_axioms_that_fail_are_the_known_ones(measure, broken):
    found = risk.check_axioms(measure)
    assert [axiom for axiom in found if found[axiom]] == broken.split()
    if example := found["subadditive"]:
        (X, Y), p = example.losses, example.probabilities
        assert measure(X + Y, p) == example.left > example.right == measure(X, p) + measure(Y, p)


@pytest.mark.parametrize("bound", [1, 8, 50])
def test_least_supply_against_the_normal_formulas(bound):
    def shortfall(supply):
        u = (supply - 100) / 20
        return 20 * (stats.norm.pdf(u) - u * stats.norm.sf(u))

    law = stats.norm(100, 20)
    supply = risk.least_supply(risk.ExpectedShortfall(), law, bound)
    assert shortfall(supply) == pytest.approx(bound)
    supply = risk.least_supply(risk.ConditionalShortfall(), law, bound)
    assert shortfall(supply) / law.sf(supply) == pytest.approx(bound)
