"""Your own model: make it stochastic, solve it, question the answer, compare methods."""

from stochlp.workbench.methods import applicable_methods, register_method
from stochlp.workbench.solving import solve

__all__ = [
    "applicable_methods",
    "register_method",
    "solve",
]
