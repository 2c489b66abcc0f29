from dataclasses import replace
from functools import partial
from math import inf

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import ndtr

from stochlp import InputError
from stochlp.convex import (
    Constraint,
    central_cutting_planes,
    chebyshev_center,
    kelley,
    kuhn_tucker,
    slater_point,
    supporting_hyperplanes,
)
from stochlp.lp import LinearProgram

METHODS = {
    "kelley": lambda problem, constraints, _, **options: kelley(problem, constraints, **options),
    "veinott": supporting_hyperplanes,
    "moving": partial(supporting_hyperplanes, moving=True),
    "central": central_cutting_planes,
}
every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def ball(center, radius=1.0):
    return Constraint(lambda x: (x - center) @ (x - center) - radius**2, lambda x: 2 * (x - center))


@every_method
@settings(max_examples=settings().max_examples // 5)
@given(st.integers(0, 10**6), st.booleans(), st.sampled_from([9, inf]))
def test_a_linear_function_on_a_ball(method, seed, maximize, bound):
    c, center = np.random.default_rng(seed).normal(size=(2, 2))
    problem = LinearProgram(c, lower=-bound, upper=bound, maximize=maximize, constant=1)
    result = method(problem, ball(center, 2), center + 0.5, tolerance=1e-6, record=True)
    optimum = c @ center + 1 + (2 if maximize else -2) * np.linalg.norm(c)
    assert result.status == "optimal"
    assert result.objective == pytest.approx(optimum, abs=2e-5)
    assert result.multipliers == pytest.approx([np.linalg.norm(c) / 4], rel=0.01)
    assert all(step.lower - 1e-5 <= optimum <= step.upper + 1e-5 for step in result.steps)


@every_method
@pytest.mark.parametrize("engine", ["own", "highs"])
def test_a_lens_within_an_equation(method, engine):
    problem = LinearProgram([0, 1, 3], [[0, 0, 1]], [0.5], lower=-3, upper=3)
    lens = [ball(np.array([side, 0, 0.5])) for side in (-0.6, 0.6)]
    result = method(problem, lens, [0, 0, 0.5], engine=engine)
    assert result.objective == pytest.approx(1.5 - 0.8, abs=1e-6)
    assert result.multipliers == pytest.approx([1 / 3.2] * 2, rel=0.01)
    assert result.duals == pytest.approx([3])


@pytest.mark.parametrize("name", ["veinott", "moving", "central"])
def test_boundary_cuts_need_only_convex_level_sets(name):
    reliable = Constraint(
        lambda x: 0.9 - ndtr(x).prod(), lambda x: -np.exp(-(x**2) / 2) * ndtr(x[::-1]) / 2.5066283
    )
    result = METHODS[name](LinearProgram([1, 2], lower=-20, upper=5), reliable, [4, 4])
    assert result.objective == pytest.approx(4.79997, abs=1e-5)
    assert reliable.value(result.x) <= 0


@every_method
def test_limits_keep_true_bounds(method):
    problem = LinearProgram([1, 2], lower=-5, upper=5)
    for limit in ({"max_iterations": 2}, {"time_limit": 0}):
        result = method(problem, ball(np.zeros(2)), [0.5, 0], **limit)
        assert result.status == "limit" and result.lower <= -(5**0.5) <= result.upper


def test_infeasible_sets_and_slater_points():
    box, apart = LinearProgram([1, 1], lower=-5, upper=5), [ball(np.array([s, 0])) for s in (-2, 2)]
    assert kelley(box, apart).status == "infeasible"
    assert slater_point(box, apart) is None
    near = [ball(np.array([s, 0])) for s in (-0.9, 0.9)]
    assert max(g.value(slater_point(box, near)) for g in near) < -0.09


def test_the_ball_ignores_the_scale_of_a_row_and_lives_within_equations():
    center, radius = chebyshev_center(LinearProgram([0, 0], [[300, 400]], [1200], "<="))
    assert [*center, radius] == pytest.approx([1, 1, 1])
    center, radius = chebyshev_center(LinearProgram([0, 0], [[1, 1]], [2]))
    assert [*center, radius] == pytest.approx([1, 1, 2**0.5])


def test_kuhn_tucker_conditions_one_by_one():
    disc = ball(np.zeros(2))
    assert kuhn_tucker([3, 4], disc, [-0.6, -0.8])
    assert kuhn_tucker([3, 4], disc, [0.6, 0.8]).stationarity == pytest.approx(4)
    assert kuhn_tucker([3, 4], disc, [0.6, 0.8], [-2.5]).infeasibility == pytest.approx(2.5)
    assert kuhn_tucker([3, 4], disc, [-0.3, -0.4], [5]).complementarity == pytest.approx(3.75)
    assert not kuhn_tucker([1, 0], ball(np.zeros(2), 0), [0, 0])
    assert kuhn_tucker([1, -2], disc, [0, 1], nonnegative=True)
    assert not kuhn_tucker([-1, -2], disc, [0, 1], nonnegative=True)


def test_bad_input_is_named():
    box, disc = LinearProgram([1, 1], upper=5), ball(np.zeros(2))
    for call, message in [
        (lambda: supporting_hyperplanes(box, disc, [1, 0]), "strictly"),
        (lambda: supporting_hyperplanes(box, disc, [-0.5, 0]), "x1"),
        (lambda: kelley(box, [len]), "Constraint"),
        (lambda: kelley(box, Constraint(lambda x: np.nan, len)), "nan"),
        (lambda: kelley(replace(box, lower=-inf), Constraint(lambda x: -1, len)), "without end"),
        (lambda: chebyshev_center(LinearProgram([1, 1])), "every size"),
        (lambda: chebyshev_center(LinearProgram([1], [[1]], [-1])), "empty"),
    ]:
        with pytest.raises(InputError, match=message):
            call()
