"""Problems of many stages: equivalent forms, decomposition, and discretising a process."""

from stochlp.multistage.aggregation import aggregated_form
from stochlp.multistage.conversions import as_multistage, staircase_form, two_stage_relaxation
from stochlp.multistage.extensive import TreeResult, solve_extensive
from stochlp.multistage.forms import node_form, split_form
from stochlp.multistage.information import expected_cost, value_of_information
from stochlp.multistage.problem import MultistageProblem

__all__ = [
    "MultistageProblem",
    "TreeResult",
    "aggregated_form",
    "as_multistage",
    "expected_cost",
    "node_form",
    "solve_extensive",
    "split_form",
    "staircase_form",
    "two_stage_relaxation",
    "value_of_information",
]
