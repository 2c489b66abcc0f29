import numpy as np
import pytest

from stochlp import InputError, Result


def lines(result):
    return [line.split(maxsplit=1) for line in repr(result).splitlines()]


def test_an_optimum_shows_its_plan_without_round_off():
    result = Result(status="optimal", objective=2 + 1e-13, x=np.array([-1e-14, 0.5]), method="m")
    shown = [["status", "optimal"], ["objective", "2"], ["method", "m"], ["x1", "0"], ["x2", "0.5"]]
    assert lines(result) == shown
    assert result["x2"] == 0.5


@pytest.mark.parametrize("status, label", [("estimate", "95% interval"), ("limit", "bounds")])
def test_an_interval_is_named_for_what_it_is(status, label):
    text = repr(Result(status=status, lower=1, upper=2, message="cut short"))
    assert f"{label}  [1, 2]" in text and "cut short" in text and "objective" not in text


def test_a_long_plan_is_cut_and_the_rest_counted():
    *listed, (dots, rest) = lines(Result(status="optimal", x=np.ones(100)))[1:]
    assert (dots, rest) == ("...", f"{100 - len(listed)} more variables")


def test_names_stay_text_in_a_notebook():
    html = Result(status="optimal", x=np.ones(1), names=("<b>",))._repr_html_()
    assert "&lt;b&gt;" in html and "<b>" not in html


def test_a_missing_variable_is_answered_with_those_there_are():
    with pytest.raises(InputError, match="no variable 'rye'; its variables are wheat"):
        Result(status="optimal", x=np.ones(1), names=("wheat",))["rye"]
    with pytest.raises(InputError, match="none, as it is infeasible"):
        Result(status="infeasible")["rye"]
