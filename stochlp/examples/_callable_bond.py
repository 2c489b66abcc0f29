"""The bond models of Dupacova, Bertocchi and Moriggia (2009), on an invented market."""

from itertools import product
from math import inf

import numpy as np

from stochlp.errors import InputError
from stochlp.lp import LinearProgram
from stochlp.multistage import MultistageProblem
from stochlp.result import Array
from stochlp.scenarios import ScenarioTree, black_derman_toy, bond_values

_PAYMENTS = {
    "short": [10, 110, 0, 0, 0],
    "long": [12, 12, 12, 12, 112],
    "callable": [15, 15, 15, 15, 115],
}
_CALL_PRICE, _FEE, _YEARS = 100, 0.01, 4
_LIABILITIES = [0, 150, 150, 150, 900]
_KINDS = [
    *(f"{verb}_{bond}" for verb in ("hold", "buy", "sell") for bond in _PAYMENTS),
    "cash",
    "debt",
]
_HOLD, _BUY, _SELL, _CASH, _DEBT = np.arange(3), np.arange(3, 6), np.arange(6, 9), 9, 10


def callable_bond(
    called: bool = False, *, call_year: int = 2, dedicated: bool = False, spread: float = 0.04
) -> MultistageProblem:
    """Invest for four years in cash and three bonds, one of which its issuer may call at 100.

    Rates follow one of the eight paths of a Black-Derman-Toy lattice, and the whole path is known
    after the first decision. With ``called``, the issuer calls wherever that pays; otherwise it
    never does, although the market prices the bond as if it might. Trading costs 1%.

    By default 1,000 is managed for the greatest expected final wealth. A ``dedicated`` portfolio is
    bought once, as cheaply as possible, to meet liabilities of 150, 150, 150 and 900. It may borrow
    at ``spread`` above the short rate, and must end without debt.

    >>> callable_bond().tree
    ScenarioTree: 5 stages, 8 scenarios, 1 + 8 + 8 + 8 + 8 nodes
    """
    if call_year not in range(1, _YEARS) or not spread >= 0:
        raise InputError(
            f"call_year must be 1, 2 or 3 and spread at least 0, not {call_year}, {spread}"
        )
    lattice = black_derman_toy([0.10, 0.11, 0.12, 0.125, 0.13], [0.20, 0.19, 0.18, 0.17, 0.16])
    paths = [np.cumsum([0, *moves]) for moves in product((0, 1), repeat=_YEARS - 1)]
    matrices = np.array(
        [
            [_matrix(lattice, path, call_year, call, spread) for path in paths]
            for call in (False, True)
        ]
    )
    # The same entries count as random with and without the call, so the two problems can be pooled.
    rows, columns = (matrices != matrices[0, 0]).any(axis=(0, 1)).nonzero()
    years = np.arange(_YEARS + 1)
    row_stages, drawn = years.repeat(4), matrices[int(called)][:, rows, columns]
    blocks = [drawn[:, row_stages[rows] == t] for t in years[1:]]
    tree = ScenarioTree.from_labels(
        [range(len(paths))] * _YEARS, blocks, np.full(len(paths), 1 / len(paths))
    )

    c, b, upper = (
        np.zeros((_YEARS + 1, 11)),
        np.zeros((_YEARS + 1, 4)),
        np.full((_YEARS + 1, 11), inf),
    )
    upper[[0, -1], _DEBT] = upper[-1, _HOLD] = 0
    A = matrices[0, 0].copy()
    if dedicated:
        upper[1:, _BUY] = upper[1:-1, _SELL] = upper[0, _SELL] = 0
        c[0], b[:, 3] = A[3, :11], np.negative(_LIABILITIES)
        A[3] = 0  # today's outlay is the objective, and no longer a budget
    else:
        upper[:, _DEBT], c[-1, _CASH], b[0, 3] = 0, 1, 1000
    core = LinearProgram(
        c.ravel(), A, b.ravel(), upper=upper.ravel(), maximize=not dedicated, name="callable-bond",
        column_names=[f"{kind}{t}" for t in years for kind in _KINDS],
        row_names=[f"{row}{t}" for t in years for row in (*_PAYMENTS, "money")],
    )  # fmt: skip
    entries = [("A", i, j) for i, j in zip(rows, columns, strict=True)]
    return MultistageProblem(core, years.repeat(11), row_stages, tree, entries)


def _matrix(lattice: list[Array], ups: Array, call_year: int, call: bool, spread: float) -> Array:
    """Each year has a balance for each bond and one for money, along one path of the lattice."""

    def along_path(values: list[Array]) -> list[float]:
        # The last move comes after the path's end, so the final sale fetches its expectation.
        return [*(values[t][k] for t, k in enumerate(ups)), values[_YEARS][ups[-1] :][:2].mean()]

    prices = np.array([along_path(bond_values(lattice, due)) for due in _PAYMENTS.values()])
    due = np.array([[0, *payments[:_YEARS]] for payments in _PAYMENTS.values()], dtype=float)
    with_option = along_path(bond_values(lattice, _PAYMENTS["callable"], {call_year: _CALL_PRICE}))
    prices[2, :call_year] = with_option[:call_year]
    if call and prices[2, call_year] > _CALL_PRICE:
        due[2, call_year] += _CALL_PRICE
        due[2, call_year + 1 :] = prices[2, call_year:] = 0

    A = np.zeros((_YEARS + 1, 4, _YEARS + 1, 11))
    for t in range(_YEARS + 1):
        A[t, _HOLD, t, _HOLD], A[t, _HOLD, t, _BUY], A[t, _HOLD, t, _SELL] = 1, -1, 1
        A[t, 3, t, _BUY], A[t, 3, t, _SELL] = (1 + _FEE) * prices[:, t], -(1 - _FEE) * prices[:, t]
        A[t, 3, t, [_CASH, _DEBT]] = 1, -1
        if t:
            growth = 1 + lattice[t - 1][ups[t - 1]]
            A[t, _HOLD, t - 1, _HOLD], A[t, 3, t - 1, _HOLD] = -1, -due[:, t]
            A[t, 3, t - 1, [_CASH, _DEBT]] = -growth, growth + spread
    return A.reshape(4 * (_YEARS + 1), -1)
