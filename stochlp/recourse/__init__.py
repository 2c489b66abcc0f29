"""Two-stage problems: the recourse function, decomposition, bounds and sampling."""

from stochlp.recourse.bounds import edmundson_madansky_bound, jensen_bound
from stochlp.recourse.extensive import ExtensiveResult, extensive_form, solve_extensive
from stochlp.recourse.function import RecourseValue, expected_cost, recourse_value
from stochlp.recourse.information import (
    ValueOfInformation,
    mean_value_problem,
    value_of_information,
    wait_and_see,
)
from stochlp.recourse.problem import TwoStageProblem
from stochlp.recourse.regions import DecisionRegion, decision_regions
from stochlp.recourse.separable import has_simple_recourse, to_simple_recourse
from stochlp.recourse.structure import has_complete_recourse, induced_constraints

__all__ = [
    "DecisionRegion",
    "ExtensiveResult",
    "RecourseValue",
    "TwoStageProblem",
    "ValueOfInformation",
    "decision_regions",
    "edmundson_madansky_bound",
    "expected_cost",
    "extensive_form",
    "has_complete_recourse",
    "has_simple_recourse",
    "induced_constraints",
    "jensen_bound",
    "mean_value_problem",
    "recourse_value",
    "solve_extensive",
    "to_simple_recourse",
    "value_of_information",
    "wait_and_see",
]
