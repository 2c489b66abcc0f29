import itertools
from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from stochlp import InputError
from stochlp.probability import (
    RandomVector,
    Scenarios,
    edmundson_madansky_law,
    interval_moments,
    jensen_law,
    partition,
)

LAWS = [
    stats.uniform(1, 6),
    stats.norm(3, 2),
    stats.expon(1, 2),
    stats.gamma(2.5, scale=1.5),
    stats.triang(0.3, 0, 9),
    stats.pareto(1.5),
]


@pytest.mark.parametrize("law", LAWS, ids=lambda law: law.dist.name)
@pytest.mark.parametrize(("a", "b"), [(-inf, 2.5), (2, 4), (5, inf)])
def test_interval_moments_agree_with_integrating_the_density(law, a, b):
    mean = law.expect(lb=max(a, law.support()[0]), ub=min(b, law.support()[1]), conditional=True)
    assert interval_moments(law, a, b) == pytest.approx((law.cdf(b) - law.cdf(a), mean), rel=1e-7)


@pytest.mark.parametrize(("a", "b"), [(-inf, 2), (2, 4.5), (5, inf), (-inf, inf), (-5, -1)])
def test_interval_moments_of_a_lattice_law(a, b):
    table = Scenarios(range(80), stats.poisson(4).pmf(range(80)))
    assert interval_moments(stats.poisson(4), a, b) == pytest.approx(interval_moments(table, a, b))


def test_a_far_tail_keeps_its_digits():
    assert interval_moments(stats.norm(), 10, inf) == pytest.approx(
        (stats.norm.sf(10), stats.truncnorm(10, inf).mean()), rel=1e-9, abs=0
    )


def test_dependent_corners_of_the_textbook_example():
    joint = Scenarios([[0, 0], [0, 1], [1, 0], [1, 1]], [0.1, 0.1, 0.2, 0.6])
    margins = RandomVector(Scenarios([0, 1], [0.2, 0.8]), Scenarios([0, 1], [0.3, 0.7]))
    assert edmundson_madansky_law(joint).probabilities == pytest.approx(joint.probabilities)
    assert edmundson_madansky_law(margins).probabilities == pytest.approx([0.06, 0.14, 0.24, 0.56])


@given(st.integers(0, 10**6))
def test_nested_partitions_squeeze_a_convex_mean_and_keep_mixed_moments(seed):
    rng = np.random.default_rng(seed)
    tables = [Scenarios(rng.integers(0, 5, (7, k)), rng.dirichlet(np.ones(7))) for k in (2, 1)]
    xi, planes = RandomVector(*tables), rng.normal(size=(4, 6))

    def mean(law):
        return law.probabilities @ (planes[0] + law.values @ planes[1:]).max(axis=1)

    grids = [partition(xi, parts) for parts in (1, 2, 4)]
    chain = [*map(jensen_law, grids), xi.scenarios(), *map(edmundson_madansky_law, grids[::-1])]
    assert np.diff([mean(law) for law in chain]).min() >= -1e-9
    for subset in itertools.product([False, True], repeat=3):
        moments = [law.probabilities @ law.values[:, subset].prod(axis=1) for law in chain[3:]]
        assert moments == pytest.approx([moments[0]] * 4)


def test_both_bounds_have_the_textbook_error_on_a_parabola():
    cells = partition(stats.uniform(0, 1), 10)
    below, above = jensen_law(cells), edmundson_madansky_law(cells)
    assert below.probabilities @ below.values**2 == pytest.approx(1 / 3 - 0.01 / 12)
    assert above.probabilities @ above.values**2 == pytest.approx(1 / 3 + 0.01 / 6)
    assert above.count == 11


def test_atoms_on_a_cut_count_once_and_flat_sides_have_one_corner():
    cells = partition(RandomVector(Scenarios([1, 2, 3]), Scenarios([0, 4])), [[2, 2.5], []])
    assert [cell.probability for cell in cells] == pytest.approx([2 / 3, 1 / 3])
    assert [cell.corners.count for cell in cells] == [4, 2]
    cells = partition(stats.poisson(2), [[0, 1, 1.5, 3]])
    assert cells[0].probability == pytest.approx(np.exp(-2))
    assert jensen_law(cells).mean == pytest.approx([2])


def test_a_looser_box_moves_the_corners_and_keeps_the_mean():
    cells = partition(stats.uniform(2, 2), [[-1, 1, 3]], box=(0, 10))
    law = edmundson_madansky_law(cells)
    assert law.values.ravel().tolist() == [0, 3, 10]
    assert law.mean == pytest.approx([3])


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: edmundson_madansky_law(stats.expon()), "bounded support"),
        (lambda: edmundson_madansky_law(RandomVector(*[Scenarios([0, 1])] * 40)), r"2\^40"),
        (lambda: partition(stats.norm(), 2), "equal parts"),
        (lambda: partition(stats.uniform(), [0.2, 0.5]), "lists of cut points"),
        (lambda: partition(RandomVector(*[stats.uniform()] * 30), 2), "too large"),
        (lambda: partition(stats.uniform(), box=(0.1, 1)), "must contain"),
        (lambda: partition(stats.uniform(), box=([0, 0], [1, 1])), "1 components"),
        (lambda: partition(stats.multivariate_normal([0, 0]), [[0], []]), "sample it"),
        (lambda: partition(stats.uniform())[0].split(1), "axis"),
        (lambda: jensen_law(partition(stats.uniform(), 100)[1:]), "not a partition"),
    ],
)
def test_refusals_give_the_reason(call, message):
    with pytest.raises(InputError, match=message):
        call()
