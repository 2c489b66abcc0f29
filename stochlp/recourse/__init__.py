"""Two-stage problems: the recourse function, decomposition, bounds and sampling."""

from stochlp.recourse.approximation import successive_approximation
from stochlp.recourse.bounds import edmundson_madansky_bound, jensen_bound
from stochlp.recourse.decomposition import l_shaped, multicut
from stochlp.recourse.evaluation import RecourseValues, recourse_values
from stochlp.recourse.extensive import ExtensiveResult, extensive_form, solve_extensive
from stochlp.recourse.function import RecourseValue, expected_cost, recourse_value
from stochlp.recourse.information import (
    ValueOfInformation,
    mean_value_problem,
    value_of_information,
    wait_and_see,
)
from stochlp.recourse.internal_sampling import quasi_gradient, stochastic_decomposition
from stochlp.recourse.mean_cvar import MeanCVaR
from stochlp.recourse.parallel import open_executor
from stochlp.recourse.problem import TwoStageProblem
from stochlp.recourse.regions import DecisionRegion, decision_regions
from stochlp.recourse.sample_average import SampledResult, assess_plan, sample_average_approximation
from stochlp.recourse.separable import has_simple_recourse, to_simple_recourse
from stochlp.recourse.simple import simple_recourse_approximation
from stochlp.recourse.stabilized import regularized_decomposition, trust_region
from stochlp.recourse.structure import has_complete_recourse, induced_constraints
from stochlp.recourse.survey import ApproximationStep

__all__ = [
    "ApproximationStep",
    "DecisionRegion",
    "ExtensiveResult",
    "MeanCVaR",
    "RecourseValue",
    "RecourseValues",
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
    "l_shaped",
    "mean_value_problem",
    "multicut",
    "open_executor",
    "recourse_value",
    "recourse_values",
    "regularized_decomposition",
    "simple_recourse_approximation",
    "trust_region",
    "SampledResult",
    "assess_plan",
    "quasi_gradient",
    "sample_average_approximation",
    "stochastic_decomposition",
    "solve_extensive",
    "successive_approximation",
    "to_simple_recourse",
    "value_of_information",
    "wait_and_see",
]
