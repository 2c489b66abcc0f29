from itertools import product
from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochlp.lp import LinearProgram, solve_milp


@given(st.integers(0, 10**6), st.booleans())
def test_against_trying_every_whole_plan(seed, maximize):
    rng = np.random.default_rng(seed)
    c, A, b = rng.integers(-5, 6, 3), rng.integers(-3, 4, (2, 3)), rng.integers(-6, 6, 2) + 0.5
    values = [c @ x for x in product(range(4), repeat=3) if (A @ x <= b).all()]
    result = solve_milp(LinearProgram(c, A, b, "<=", upper=3, maximize=maximize), True)
    assert result.status == ("optimal" if values else "infeasible")
    best = max(values, default=-inf) if maximize else min(values, default=inf)
    assert result.objective == pytest.approx(best)


def test_without_integer_variables_it_is_the_linear_program():
    assert solve_milp(LinearProgram([1], [[2]], [1]), []).x == pytest.approx([0.5])


def test_a_feasible_relaxation_can_hold_no_whole_plan():
    assert solve_milp(LinearProgram([1], [[2]], [1]), [0]).status == "infeasible"


def test_an_unbounded_program_comes_with_a_whole_plan_and_a_ray():
    result = solve_milp(LinearProgram([-1, 0], [[1, -2]], [1]), [0, 1])
    assert (result.status, result.objective) == ("unbounded", -inf)
    assert result.x @ [1, -2] == 1 and (result.x % 1 == 0).all()
    assert result.ray[0] == pytest.approx(2 * result.ray[1]) and result.ray[0] > 0
