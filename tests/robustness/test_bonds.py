import numpy as np
import pytest

from stochlp import InputError
from stochlp.examples import callable_bond
from stochlp.multistage import solve_extensive
from stochlp.robustness import Contamination, contaminate
from stochlp.scenarios import black_derman_toy, bond_values

LATTICE = black_derman_toy([0.10, 0.11, 0.12, 0.125, 0.13], [0.20, 0.19, 0.18, 0.17, 0.16])

# Dupacova, Bertocchi and Moriggia (2009), Tables 3 to 6: the four end values, and then the exact
# upper, left lower and right lower bounds for the weights 0, 0.1, ..., 1.
TABLES = [
    (
        (9241.688, 9079.147, 9069.7, 9121.27),
        [
            "9241.69 9225.43 9209.18 9192.93 9176.67 9160.42 "
            "9144.16 9127.91 9111.65 9095.4 9079.15",
            "9241.69 9224.49 9207.29 9190.09 9172.89 9155.7 9138.5 9121.3 9104.1 9086.9 9069.7",
            "9121.27 9117.05 9112.84 9108.63 9104.42 9100.21 "
            "9095.99 9091.78 9087.57 9083.36 9079.15",
        ],
    ),
    (
        (154.533, 72.358, 70.0489, 114.497),
        [
            "154.533 146.316 138.098 129.881 121.663 113.446 "
            "105.228 97.0108 88.7932 80.5757 72.3582",
            "154.533 146.085 137.636 129.188 120.74 112.291 "
            "103.843 95.3942 86.9458 78.4973 70.0489",
            "114.497 110.283 106.069 101.856 97.6417 93.4278 "
            "89.2139 84.9999 80.786 76.5721 72.3582",
        ],
    ),
    (
        (9273.817, 9144.694, 9135.3, 9179.37),
        [
            "9273.82 9260.9 9247.99 9235.08 9222.17 9209.26 "
            "9196.34 9183.43 9170.52 9157.61 9144.69",
            "9273.82 9259.96 9246.11 9232.26 9218.41 9204.56 9190.71 9176.85 9163 9149.15 9135.3",
            "9179.37 9175.9 9172.43 9168.97 9165.5 9162.03 9158.56 9155.1 9151.63 9148.16 9144.69",
        ],
    ),
    (
        (9265.267, 9144.694, 9135.3, 9177.23),
        [
            "9265.27 9253.21 9241.15 9229.1 9217.04 9204.98 "
            "9192.92 9180.87 9168.81 9156.75 9144.69",
            "9265.27 9252.27 9239.27 9226.28 9213.28 9200.28 "
            "9187.29 9174.29 9161.29 9148.29 9135.3",
            "9177.23 9173.98 9170.72 9167.47 9164.21 9160.96 "
            "9157.71 9154.45 9151.2 9147.95 9144.69",
        ],
    ),
]


@pytest.mark.parametrize(("ends", "printed"), TABLES)
def test_the_published_bound_columns(ends, printed):
    bounds, t = Contamination(*ends, maximize=True), np.arange(11) / 10
    ours = [bounds.upper(t), bounds.tangent_at_0(t), bounds.tangent_at_1(t)]
    assert np.array(ours) == pytest.approx(
        np.array([row.split() for row in printed], dtype=float), abs=0.01
    )


def test_the_lattice_reproduces_a_published_one():
    # The documented example of the R package m4fe.
    last = black_derman_toy([0.10, 0.11, 0.12, 0.125], [0, 0.10, 0.15, 0.14])[-1]
    assert 100 * last == pytest.approx([9.616446, 12.280753, 15.683226, 20.028379], abs=1e-4)


def test_the_lattice_reprices_the_zero_bonds_and_a_call_lowers_a_price():
    assert bond_values(LATTICE, [0, 0, 0, 0, 1])[0][0] == pytest.approx(1.13**-5)
    callable_ = bond_values(LATTICE, [15, 15, 15, 15, 115], {2: 100})
    assert callable_[1][0] == pytest.approx(115 / 1.097916, rel=1e-6)


def test_curves_that_no_rates_fit_are_refused():
    with pytest.raises(InputError, match="yields\\[1\\]"):
        black_derman_toy([0.10, 0.01], [0.2, 0.2])


def test_wealth_is_at_least_that_of_cash_and_knowing_early_is_worth_more():
    p, q = callable_bond(False), callable_bond(True)
    paths = [np.cumsum([0, *moves]) for moves in np.ndindex(2, 2, 2)]
    cash = np.mean(
        [1000 * np.prod([1 + LATTICE[t][k] for t, k in enumerate(path)]) for path in paths]
    )
    early, late = (contaminate(p, q, revealed_at=t) for t in (1, 2))
    assert (
        cash
        <= solve_extensive(q).objective
        <= late.value(0.5)
        < early.value(0.5)
        <= early.chord(0.5) + 1e-6
    )
