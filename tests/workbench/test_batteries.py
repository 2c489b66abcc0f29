from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import stochlp
from stochlp import InputError, LinearProgram, NumericalError, Result, examples
from stochlp.recourse import has_complete_recourse, has_simple_recourse
from stochlp.workbench import compare, generate_problem, performance_profile, perturbed_battery


@settings(max_examples=30)
@given(
    st.sampled_from(["simple", "complete", "incomplete"]), st.integers(0, 3), st.integers(1, 5),
    st.sampled_from([0.05, 0.5, 1]), st.integers(0, 999),
)  # fmt: skip
def test_generated_problems_are_what_was_asked_for(kind, m1, m2, density, seed):
    options = {"first": (m1, 3), "second": (m2, m2 + 2), "density": density, "outcomes": 3}
    problem = generate_problem(recourse=kind, seed=seed, **options)
    assert problem.A.shape == (m1, 3) and problem.xi.count == 9
    assert stochlp.solve(problem, "extensive").status == "optimal"
    assert has_complete_recourse(problem) == (kind != "incomplete")
    assert has_simple_recourse(problem) or kind != "simple"


def test_the_seed_decides_and_the_density_holds():
    one, same, other = (generate_problem(first=(40, 50), density=0.2, seed=s) for s in (1, 1, 2))
    assert (one.A != same.A).nnz == 0 and (one.A != other.A).nnz > 0
    assert one.A.nnz / 2000 == pytest.approx(0.2, abs=0.03)


@pytest.mark.parametrize(
    "options",
    [
        {"recourse": "full"},
        {"density": 0},
        {"factors": 0},
        {"second": (4, 4)},
        {"first": (10**5, 10**5)},
    ],
)
def test_impossible_requests(options):
    with pytest.raises(InputError):
        generate_problem(**options)


def test_perturbation_moves_the_chosen_parts_within_the_noise():
    farmer = examples.farmer()
    copies = perturbed_battery(farmer, 4, noise=0.1, parts=["T", "q"])
    for copy in copies:
        for ratio in (copy.q / farmer.q, copy.T_at([1, 1, 1]).diagonal()):
            assert abs(ratio - 1).min() > 0 and abs(ratio - 1).max() <= 0.1
        assert (copy.c == farmer.c).all() and (copy.W != farmer.W).nnz == 0
    assert len({copy.name for copy in copies}) == len({copy.q[0] for copy in copies}) == 4
    (program,) = perturbed_battery(LinearProgram([1, 0], [[1, 1]], [3]), 1)
    assert program.c[0] != 1 and (program.c[1], program.b[0]) == (0, 3)
    for options in ({"noise": 1}, {"parts": ["x"]}):
        with pytest.raises(InputError):
            perturbed_battery(farmer, 1, **options)


def test_wrong_and_failing_methods_are_recorded_and_never_win():
    def wrong(problem):
        return Result(status="optimal", objective=0.0)

    def broken(problem):
        raise NumericalError("lost")

    found = compare([examples.lands()] * 2, ["extensive", "l-shaped", wrong, broken, "simplex"])
    assert [run.status for run in found.runs[:5]] == ["optimal"] * 2 + [
        "disputed",
        "failed",
        "refused",
    ]
    assert (
        np.isfinite(found.costs("iterations")).tolist() == [[True, True, False, False, False]] * 2
    )
    assert [run.status for run in compare([examples.lands()], ["extensive", wrong]).runs] == [
        "disputed"
    ] * 2
    with pytest.raises(InputError, match="no method"):
        compare([examples.lands()], ["extensiv"])


def test_the_profile_by_hand():
    ratios, shares = performance_profile([[2, 6, inf], [4, 2, 2], [inf, inf, inf], [0, 0, 1]])
    assert ratios.tolist() == [1, 2, 3]
    assert (4 * shares.T).tolist() == [[2, 3, 3], [2, 2, 3], [1, 1, 1]]
    with pytest.raises(InputError):
        performance_profile([[np.nan]])
