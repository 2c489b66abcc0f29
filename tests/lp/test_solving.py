"""One set of problems for every method."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import sparse

from stochlp.errors import InputError, NumericalError
from stochlp.lp import Basis, LinearProgram, LPResult, get_engine, solve_lp, solve_milp, verify
from tests.lp.random_programs import KINDS, in_bad_units, random_program, referee

METHODS = ("simplex", "dual-simplex", "interior-point", "highs")
SMALL = LinearProgram([-1, -1], [[1, 2], [3, 1]], [4, 6], "<=")
seeds = st.integers(0, 10**6)
every_method = pytest.mark.parametrize("method", METHODS)
both_engines = pytest.mark.parametrize("engine", ["own", "highs"])


def assert_solved(problem, result, expected):
    assert result.status == expected[0]
    assert result.objective == pytest.approx(expected[1], rel=1e-6, abs=1e-6)
    assert verify(problem, result)


@pytest.mark.parametrize("kind", KINDS)
@given(seed=seeds, rescale=st.booleans())
def test_all_methods_agree_with_highs(kind, seed, rescale):
    problem = random_program(seed, kind)
    expected = referee(problem)
    problem = in_bad_units(problem, seed) if rescale else problem
    for method in METHODS:
        assert_solved(problem, solve_lp(problem, method=method), expected)


@every_method
@pytest.mark.parametrize("kind", KINDS[:4])
def test_problems_large_enough_for_sparse_factors(method, kind):
    problem = random_program(0, kind, size=320)
    assert problem.shape[0] > 250
    assert_solved(problem, solve_lp(problem, method=method), referee(problem))


@every_method
def test_dense_free_columns(method):
    """The line of least absolute deviation through 300 points."""
    rng = np.random.default_rng(0)
    t, identity = rng.normal(size=300), sparse.eye_array(300)
    A = sparse.hstack([np.c_[t, np.ones(300)], identity, -identity])
    lower = np.r_[-np.inf, -np.inf, np.zeros(600)]
    problem = LinearProgram(lower == 0, A, 2 * t + rng.normal(size=300), lower=lower)
    assert_solved(problem, solve_lp(problem, method=method), referee(problem))


@every_method
def test_beale_does_not_cycle(method):
    A = [[0.25, -8, -1, 9], [0.5, -12, -0.5, 3], [0, 0, 1, 0]]
    problem = LinearProgram([-0.75, 20, -0.5, 6], A, [0, 0, 1], "<=")
    assert_solved(problem, solve_lp(problem, method=method), ("optimal", -1.25))


@every_method
def test_a_zero_margin_is_not_taken_for_infeasibility(method):
    problem = in_bad_units(random_program(6, "degenerate", size=60), 6)
    assert solve_lp(problem, method=method).status == "unbounded"


@every_method
@pytest.mark.parametrize("maximize", [False, True])
def test_duals_are_rates_of_change(method, maximize):
    problem = replace(SMALL, c=-SMALL.c, maximize=True) if maximize else SMALL
    result = solve_lp(problem, method=method)
    moved = solve_lp(replace(problem, b=[4.1, 6]), method=method)
    assert (moved.objective - result.objective) / 0.1 == pytest.approx(result.duals[0], abs=1e-5)


@every_method
@pytest.mark.parametrize("limit", [{"time_limit": 0}, {"max_iterations": 1}])
def test_a_limit_is_reported_with_valid_bounds(method, limit):
    problem = random_program(0, "plain", size=60)
    result = solve_lp(problem, method=method, **limit)
    assert result.status == "limit" and result.lower <= referee(problem)[1] <= result.upper


@both_engines
@given(seed=seeds, size=st.sampled_from([6, 25]))
def test_a_session_follows_every_change(engine, seed, size):
    rng, problem = np.random.default_rng(seed), random_program(seed, "plain", size)
    session, A, c = get_engine(engine).load(problem), problem.A.toarray(), problem.c
    rows, box = np.array([problem.row_lower, problem.row_upper]), [problem.lower, problem.upper]
    for change in rng.integers(5, size=8):
        if change == 0:
            session.set_costs(c := c + rng.integers(-1, 2, len(c)))
        elif change == 1:
            session.set_bounds(*(box := box + rng.integers(-1, 2, len(c))))
        elif change == 2:
            session.set_row_bounds(*(rows := rows + rng.integers(-1, 2, len(A))))
        elif change == 3 or not len(A):
            A, rows = np.vstack([A, rng.integers(-2, 3, len(c))]), np.c_[rows, [-5, np.inf]]
            session.add_rows(A[-1], -5, np.inf)
        else:
            session.delete_rows([0])
            A, rows = A[1:], rows[:, 1:]
        if rng.random() < 0.6:
            now = LinearProgram.from_row_bounds(
                c, A, *rows, *box, maximize=problem.maximize, constant=problem.constant
            )
            assert_solved(now, session.solve(), referee(now))


@pytest.mark.parametrize(("first", "second"), list(product(["own", "highs"], repeat=2)))
def test_an_optimal_basis_needs_no_pivot_on_either_engine(first, second):
    basis = solve_lp(SMALL, engine=first).basis
    assert basis.basic_columns.tolist() == [0, 1] and basis.rows.tolist() == [Basis.UPPER] * 2
    assert solve_lp(SMALL, engine=second, basis=basis).iterations == 0


@both_engines
@given(seed=seeds)
def test_any_basis_is_repaired(engine, seed):
    problem, rng = random_program(seed, "dependent"), np.random.default_rng(seed)
    basis = Basis(*(rng.integers(3, size=k).astype(np.int8) for k in problem.shape[::-1]))
    assert_solved(problem, solve_lp(problem, engine=engine, basis=basis), referee(problem))


def test_a_function_is_an_engine_and_is_verified():
    assert solve_lp(SMALL, engine=solve_lp).objective == pytest.approx(-2.8)
    with pytest.raises(NumericalError, match="dual feasibility"):
        solve_lp(SMALL, engine=lambda _: LPResult(status="optimal", x=[0, 0], duals=[0, 0]))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "ellipsoid"}, "method must be"),
        ({"engine": "other"}, "engine must be"),
        ({"method": "highs", "engine": "own"}, "has no method"),
        ({"tolerance": 0}, "tolerance"),
        ({"time_limit": -1}, "time_limit"),
        ({"max_iterations": 1.5}, "max_iterations"),
        ({"basis": Basis(np.zeros(3), np.zeros(2))}, "basis has 2 rows and 3 columns"),
    ],
)
def test_bad_options_are_named(options, message):
    with pytest.raises(InputError, match=message):
        solve_lp(SMALL, **options)


@given(seeds)
def test_integer_programs_agree_with_enumeration(seed):
    rng = np.random.default_rng(seed)
    A, b, c = rng.integers(-3, 6, (2, 3)), rng.integers(-3, 9, 2), rng.integers(-5, 6, 3)
    values = [c @ x + 1 for x in product(range(3), repeat=3) if (A @ x <= b).all()]
    result = solve_milp(LinearProgram(c, A, b, "<=", upper=2, maximize=True, constant=1), [0, 1, 2])
    assert result.status == ("optimal" if values else "infeasible")
    assert result.objective == pytest.approx(max(values, default=-np.inf))


def test_an_unbounded_relaxation_decides_nothing_alone():
    even, odd = (LinearProgram([0, -1], [[2, 0]], [b]) for b in (2, 1))
    assert solve_milp(even, [True, False]).status == "unbounded"
    assert solve_milp(odd, [0]).status == "infeasible"
