import sys

import numpy as np
import pytest

from stochlp import InputError
from stochlp.teaching import check
from stochlp.teaching.checking import all_exercises


def broken(*args, **kwargs):
    raise ZeroDivisionError("division by zero")


JUNK = ["a guess", [], [[1, 2], [3]], {"x": 1}, float("nan"), np.ones((7, 11, 2)), broken]


@pytest.mark.parametrize("name", all_exercises())
def test_a_plausible_mistake_is_rejected_with_a_reason(name):
    verdict = check(name, all_exercises()[name].wrong)
    assert not verdict
    assert verdict.message.startswith("Not yet: ") and len(verdict.message.split()) >= 6
    assert "but got" not in verdict.message, "the mistake should at least have the right shape"


@pytest.mark.parametrize("name", all_exercises())
def test_junk_is_rejected_without_a_traceback(name):
    assert "No answer yet" in check(name, None).message
    assert not any(check(name, junk) for junk in [*JUNK, lambda *args, **kwargs: None])


def test_complex_numbers_and_a_function_that_exits_are_named():
    assert "complex" in check("l-shaped-cut", np.array([28 + 1j, -3])).message
    assert "raised SystemExit" in check("write-cvar", lambda *args: sys.exit()).message


def test_an_unknown_exercise_suggests_the_nearest():
    with pytest.raises(InputError, match="nearest are farmer-small-farm"):
        check("farmer-smal-farm", 1)
