from dataclasses import replace
from fractions import Fraction
from math import inf

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from stochlp import InputError
from stochlp.lp import (
    LinearProgram,
    Tableau,
    all_bases,
    dual_problem,
    extreme_rays,
    phase_one,
    polar_cone,
    sensitivity_ranges,
    solve_lp,
    standard_form,
    tableau_dual_simplex,
    tableau_simplex,
    vertices,
)

SEEDS = st.integers(0, 10**6)
SHOP = LinearProgram([-1, -1, 0, 0], [[1, 2, 1, 0], [3, 1, 0, 1]], [4, 6])
BEALE = LinearProgram(
    [0, 0, 0, -0.75, 20, -0.5, 6],
    np.hstack([np.eye(3), [[0.25, -8, -1, 9], [0.5, -12, -0.5, 3], [0, 0, 1, 0]]]),
    [0, 0, 1],
)


def general(seed):
    """Small integers make ties and degeneracy; every kind of row and bound occurs."""
    rng = np.random.default_rng(seed)
    kinds = np.array(
        [(0, inf), (-inf, inf), (-inf, 0), (-2, 3), (1, inf), (0, 4), (-inf, 2), (1, 1)]
    )
    lower, upper = kinds[rng.integers(0, 8, 4)].T
    return LinearProgram(
        rng.integers(-3, 4, 4), rng.integers(-2, 3, (3, 4)), rng.integers(-3, 4, 3),
        rng.choice(["<=", "=", ">="], 3), lower, upper, ranges=rng.choice([inf, 3], 3),
        maximize=seed % 2, constant=2,
    )  # fmt: skip


@pytest.mark.parametrize("rule", ["bland", "lexicographic"])
@given(SEEDS)
def test_two_phases_on_the_standard_form_agree_with_highs(rule, seed):
    problem = general(seed)
    truth, form = solve_lp(problem, engine="highs"), standard_form(problem)
    A, b = form.problem.A.toarray(), form.problem.b
    if np.linalg.matrix_rank(A) < len(b):
        assert truth.status == "infeasible"
        return
    run = phase_one(Tableau.of(form.problem), rule=rule)
    if run.status == "feasible":
        run = tableau_simplex(run.last, rule=rule)
    assert run.status == truth.status
    if run.status == "optimal":
        assert form.sign * run.last.value == pytest.approx(truth.objective)
        assert problem.c @ form.original(run.last.x) + 2 == pytest.approx(truth.objective)
        assert (A.T @ run.last.duals <= form.problem.c + 1e-9).all()
    elif run.status == "unbounded":
        assert abs(A @ run.ray).max() < 1e-9 and run.ray.min() >= 0 > form.problem.c @ run.ray
    else:
        assert (A.T @ run.farkas).max() < 1e-9 < b @ run.farkas


def test_beale_cycles_under_dantzigs_rule_only():
    start = Tableau.of(BEALE, [0, 1, 2])
    run = tableau_simplex(start, rule="dantzig")
    assert (run.status, len(run.pivots)) == ("cycling", 6)
    for rule in ("bland", "lexicographic"):
        assert tableau_simplex(start, rule=rule).last.value == Fraction(-5, 4)


def test_the_dual_of_beale_cycles_under_dantzigs_rule_only():
    D, c = BEALE.A.toarray()[:, 3:], BEALE.c[3:]
    mirrored = LinearProgram([0, 0, 1, 0, 0, 0, 0], np.hstack([-D.T, np.eye(4)]), c)
    start = Tableau.of(mirrored)
    assert tableau_dual_simplex(start, rule="dantzig").status == "cycling"
    for rule in ("bland", "lexicographic"):
        assert tableau_dual_simplex(start, rule=rule).last.value == Fraction(5, 4)


def test_a_pivot_is_its_own_inverse_and_tenths_are_exact():
    start = Tableau.of(replace(SHOP, b=[0.1, 1 / 3]))
    assert start.beta == (Fraction(1, 10), Fraction(1, 3))
    assert start.pivot("x2", "x3").pivot("x3", "x2").entries == start.entries
    assert "1/10" in start._repr_html_()
    assert sum(t.primal_feasible and t.dual_feasible for t in all_bases(SHOP)) == 1


@given(SEEDS)
def test_the_dual_has_the_value_and_prices_of_the_primal(seed):
    problem = general(seed)
    primal, dual = solve_lp(problem), solve_lp(dual_problem(problem))
    if primal.status != "optimal":
        assert dual.status == "infeasible" or (primal.status, dual.status) == (
            "infeasible",
            "unbounded",
        )
        return
    assert dual.objective == pytest.approx(primal.objective)
    assert problem.c @ dual.duals + 2 == pytest.approx(primal.objective)
    assert solve_lp(dual_problem(dual_problem(problem))).objective == pytest.approx(
        primal.objective
    )


@given(SEEDS)
def test_vertices_and_rays_decide_every_objective(seed):
    problem = replace(general(seed), maximize=False)
    problem = replace(problem, lower=problem.lower.clip(-5))
    truth, corners, rays = solve_lp(problem), vertices(problem), extreme_rays(problem)
    if truth.status == "infeasible":
        assert len(corners) == 0
    elif (rays @ problem.c < -1e-9).any():
        assert truth.status == "unbounded"
    else:
        assert (corners @ problem.c).min() + 2 == pytest.approx(truth.objective, abs=1e-8)


def test_polar_cones_with_lines_and_without_anything():
    assert polar_cone([[1, 0]]).tolist() == [[-1, 0], [0, -1], [0, 1]]
    assert len(polar_cone([[1, 0], [0, 1], [-1, -1]])) == 0
    assert (
        len(polar_cone(polar_cone([[1, 1, 1], [1, -1, 1], [-1, 1, 1], [-1, -1, 1], [0, 0, 1]])))
        == 4
    )


@given(SEEDS)
def test_ranges_end_exactly_where_the_solution_changes(seed):
    rng = np.random.default_rng(seed)
    problem = LinearProgram(
        rng.normal(size=3), rng.normal(size=(3, 3)), [1, -1, 2], ["<=", ">=", "<="], -2, 3,
        maximize=seed % 2,
    )  # fmt: skip
    best = solve_lp(problem)
    for field, ranges, slopes in zip(
        "cb", sensitivity_ranges(problem, best), (best.x, best.duals), strict=True
    ):
        j, data = seed % 3, getattr(problem, field)
        for end, outwards in zip(ranges[j], (-0.01, 0.01), strict=True):
            for value, inside in ((end, True), (end + outwards, False)) if abs(end) < 1e3 else ():
                moved = solve_lp(
                    replace(problem, **{field: np.where(np.arange(3) == j, value, data)})
                )
                linear = best.objective + slopes[j] * (value - data[j])
                assert (abs(moved.objective - linear) < 1e-7) == inside


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: Tableau.of(replace(SHOP, senses="<=")), "standard_form"),
        (lambda: Tableau.of(SHOP, [0, 0]), "2 different columns"),
        (lambda: Tableau.of(BEALE, [0, 1, 3]), "dependent"),
        (lambda: Tableau.of(SHOP).pivot("x3", "x1"), "one of x1, x2 must enter"),
        (lambda: Tableau.of(SHOP).pivot("y", "x3"), "no variable 'y'"),
        (lambda: Tableau.of(BEALE, [0, 1, 2]).pivot(3, 2), "is zero"),
        (lambda: tableau_simplex(Tableau.of(SHOP, [0, 3])), "phase_one"),
        (lambda: tableau_dual_simplex(Tableau.of(SHOP)), "d <= 0"),
        (lambda: tableau_simplex(Tableau.of(SHOP), rule="best"), "rule must be"),
        (lambda: vertices(LinearProgram(np.ones(30), upper=1)), "too many"),
        (lambda: sensitivity_ranges(SHOP, solve_lp(replace(SHOP, b=[-1, 0]))), "optimal"),
    ],
)
def test_misuse_is_explained(call, message):
    with pytest.raises(InputError, match=message):
        call()
