"""The verifier must refuse wrong answers. The solver tests show that it accepts right ones."""

import pytest

from stochlp.errors import InputError
from stochlp.lp import LinearProgram, LPResult, verify

SMALL = LinearProgram([-1, -1], [[1, 2], [3, 1]], [4, 6], "<=")
ANSWER = {"x": [1.6, 1.2], "duals": [-0.4, -0.2], "objective": -2.8, "reduced_costs": [0, 0]}


@pytest.mark.parametrize(
    ("change", "failure"),
    [
        ({"x": [2.8, 0]}, "primal feasibility"),
        ({"x": [1, 1]}, "duality gap"),
        ({"duals": [0.4, 0.2]}, "dual feasibility"),
        ({"duals": [-0.7, 0]}, "dual feasibility"),
        ({"duals": [-1, -1]}, "duality gap"),
        ({"duals": None}, "certificate present"),
        ({"objective": -2.7}, "objective"),
        ({"reduced_costs": [0, 1]}, "reduced costs"),
    ],
)
def test_a_wrong_optimum_is_refused(change, failure):
    assert verify(SMALL, LPResult(status="optimal", **ANSWER))
    assert failure in verify(SMALL, LPResult(status="optimal", **ANSWER | change)).failures


def test_a_tiny_row_still_counts():
    problem = LinearProgram([1], [[1e-8]], [1e-8], ">=")
    assert not verify(problem, LPResult(status="optimal", x=[0], duals=[0]))


@pytest.mark.parametrize(
    ("A", "b", "y", "proves"),
    [
        ([[1, 1]], [-1], [-1], True),
        ([[1, 1]], [-1], [1], False),
        ([[1, 1]], [0], [-1], False),
        ([[1e-9, 0]], [1], [1], False),  # feasible, though far away
        ([[1, -1], [-1, 1], [1, 0]], [0, 0, 1], [1, 1, 1e-10], False),  # leftover equals margin
    ],
)
def test_farkas_vectors(A, b, y, proves):
    result = LPResult(status="infeasible", farkas=y)
    assert bool(verify(LinearProgram([0, 0], A, b), result)) == proves


@pytest.mark.parametrize(
    ("x", "ray", "proves"),
    [
        ([0, 0], [1, 1], True),
        ([0, 0], [1, 0], False),
        ([0, 0], [0, 1], False),
        ([5, 0], [1, 1], False),
    ],
)
def test_rays(x, ray, proves):
    problem = LinearProgram([1, 0], [[1, -1]], [1], "<=", maximize=True)
    assert bool(verify(problem, LPResult(status="unbounded", x=x, ray=ray))) == proves


def test_a_limit_claims_nothing():
    with pytest.raises(InputError, match="claims nothing"):
        verify(SMALL, LPResult(status="limit"))
