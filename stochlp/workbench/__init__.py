"""Your own model: make it stochastic, solve it, question the answer, compare methods."""

from stochlp.workbench.comparing import Comparison, Run, compare, performance_profile
from stochlp.workbench.generating import generate_problem, perturbed_battery
from stochlp.workbench.methods import applicable_methods, register_method
from stochlp.workbench.modeling import make_stochastic
from stochlp.workbench.solving import solve

__all__ = [
    "Comparison",
    "Run",
    "applicable_methods",
    "compare",
    "generate_problem",
    "make_stochastic",
    "performance_profile",
    "perturbed_battery",
    "register_method",
    "solve",
]
