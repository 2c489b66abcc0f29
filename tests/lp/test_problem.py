from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse

from stochlp.errors import InputError
from stochlp.lp import LinearProgram

inf, nan = np.inf, np.nan
GOOD = {"c": [1, 2], "A": [[1, 0], [3, 4]], "b": [5, 6]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"c": [1, nan]}, r"c\[1\] is nan"),
        ({"c": ["one", 2]}, "c must be an array of real numbers"),
        ({"c": [1j, 2]}, "complex"),
        ({"A": [[1, 0], [inf, 4]]}, r"A\[1, 0\] is inf"),
        ({"A": sparse.csc_array([[1, nan], [3, 4]])}, r"A\[0, 1\] is nan"),
        ({"A": [[1, 2, 3]]}, "A must have 2 columns"),
        ({"b": [1]}, "b must have 2 entries"),
        ({"b": None}, "b is missing"),
        ({"b": [1, inf]}, r"b\[1\] is inf"),
        ({"senses": ["<=", "<"]}, r"senses\[1\] is '<'"),
        ({"senses": ["<="]}, "senses must have 2 entries"),
        ({"lower": [0, 3], "upper": 2}, r"lower\[1\] = 3.0 and upper\[1\] = 2.0"),
        ({"upper": [nan, 1]}, r"upper\[0\] is nan"),
        ({"ranges": [-1, 1]}, r"ranges\[0\]"),
        ({"column_names": ["a", "a"]}, "column_names holds 'a' more than once"),
        ({"row_names": ["a"]}, "row_names must have 2"),
    ],
)
def test_bad_data_is_named(change, message):
    with pytest.raises(InputError, match=message):
        LinearProgram(**GOOD | change)


def test_row_bounds_survive_the_round_trip():
    lower, upper = [-inf, 1, 2, -inf, -1e15], [3, inf, 2, inf, 0.125]
    problem = LinearProgram.from_row_bounds([1], np.ones((5, 1)), lower, upper)
    assert problem.row_lower.tolist() == lower and problem.row_upper.tolist() == upper


def test_the_data_are_copied_and_huge_bounds_are_infinite():
    c = np.array([1.0, 2.0])
    problem = LinearProgram(**GOOD | {"c": c}, upper=[1e30, 4])
    c[0] = 9
    assert replace(problem, maximize=True).c.tolist() == [1, 2]
    assert problem.upper.tolist() == [inf, 4]
