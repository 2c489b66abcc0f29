import numpy as np
import pytest
from scipy import stats

import stochlp
from stochlp import InputError, LinearProgram, Result, examples
from stochlp.lp import solve_lp
from stochlp.probability import Scenarios
from stochlp.workbench import applicable_methods, methods, register_method, solving

PROGRAM = LinearProgram([1, 1], [[1, 2], [3, 1]], [4, 6], "<=", maximize=True)


@pytest.fixture(autouse=True)
def own_table():
    before = dict(methods.METHODS)
    yield
    methods.METHODS.clear()
    methods.METHODS.update(before)


@pytest.mark.parametrize("name", sorted(methods._BUILT_IN))
def test_every_method_runs_under_its_own_name(name):
    linear = applicable_methods(PROGRAM)[name] is None
    problem, optimum = (PROGRAM, 2.8) if linear else (examples.lands(), 381.853333)
    result = stochlp.solve(problem, name, time_limit=60, seed=1)
    assert result.method == name
    assert result.objective == pytest.approx(
        optimum, rel=1e-5 if result.status == "optimal" else 0.05
    )


@pytest.mark.parametrize("engine", ["own", "highs"])
def test_a_named_engine_is_the_one_used(engine):
    for problem in (PROGRAM, examples.farmer()):
        assert stochlp.solve(problem, engine=engine).engine == engine


def test_auto_samples_only_where_it_must_or_is_told_to():
    assert stochlp.solve(examples.newsvendor()).status == "optimal"
    assert stochlp.solve(examples.newsvendor(), samples=20).method == "saa"
    assert stochlp.solve(examples.newsvendor(stats.norm(70, 10))).method == "approximation"
    assert stochlp.solve(examples.lands().with_law(stats.uniform(3, 4))).status == "estimate"


@pytest.mark.parametrize(
    ("problem", "arguments", "complaint"),
    [
        ("farmer.mps", {}, "stochlp.read"),
        (PROGRAM, {"method": "quick"}, "no method 'quick'"),
        (PROGRAM, {"method": "l-shaped"}, "this one is linear; these can: simplex"),
        (PROGRAM, {"engine": "cplex"}, "engine must be"),
        (PROGRAM, {"method": "highs", "engine": "own"}, "highs"),
        (PROGRAM, {"samples": 5}, "no option 'samples'"),
        (PROGRAM, {"time_limit": np.nan}, "time_limit"),
        (PROGRAM, {"method": lambda problem: 2.8}, "not a Result"),
        (PROGRAM, {"method": lambda problem: None, "engine": "own"}, "no option 'engine'"),
        (examples.newsvendor(stats.norm(70, 10)), {"method": "extensive"}, "infinitely.*saa"),
    ],
)
def test_what_is_asked_for_is_used_or_refused(problem, arguments, complaint):
    with pytest.raises(InputError, match=complaint):
        stochlp.solve(problem, **arguments)


def test_a_method_of_ones_own_gets_the_options_it_takes():
    def echo(problem, seed=None, time_limit=None):
        return Result(status="limit", message=f"{seed} {time_limit}")

    register_method("echo", echo, obstacle=lambda p: None if p.maximize else "it only maximises")
    result = stochlp.solve(PROGRAM, "echo", time_limit=3, seed=7)
    assert (result.method, result.message) == ("echo", "7 3")
    assert applicable_methods(examples.lands())["echo"] == "it only maximises"
    for name, function in (("simplex", echo), ("auto", echo), ("new", 3)):
        with pytest.raises(InputError):
            register_method(name, function)


def test_an_engine_of_ones_own_solves_the_inner_programs():
    seen = []

    def spy(program):
        seen.append(program.shape)
        return solve_lp(program, engine="highs")

    result = stochlp.solve(examples.farmer(), "l-shaped", engine=spy)
    assert result.objective == pytest.approx(-108390) and result.engine == "spy" and len(seen) > 3


@pytest.mark.parametrize(("outcomes", "method"), [(3, "extensive"), (300, "nested"), (400, "sddp")])
def test_auto_on_trees_goes_by_size(outcomes, method):
    core, law = (
        LinearProgram([1, 3, 3], [[1, 1, 0], [1, 0, 1]], [0, 0], ">="),
        Scenarios(range(outcomes)),
    )
    problem = stochlp.MultistageProblem(core, [0, 1, 2], [1, 2], [law, law], [("b", 0), ("b", 1)])
    assert solving._choose(problem, {}) == method
