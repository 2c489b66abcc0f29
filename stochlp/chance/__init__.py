"""Chance constraints, separate and joint."""

from stochlp.chance.equivalent import efficient_points
from stochlp.chance.joint import JointDiscrete, JointIndependent, JointNormal
from stochlp.chance.problem import ChanceProblem, ChanceResult, simulate_reliability
from stochlp.chance.reliability import most_reliable
from stochlp.chance.rows import CauchyRow, ChebyshevRow, NormalRow, QuantileRow
from stochlp.chance.solving import solve_chance

__all__ = [
    "CauchyRow",
    "ChanceProblem",
    "ChanceResult",
    "ChebyshevRow",
    "JointDiscrete",
    "JointIndependent",
    "JointNormal",
    "NormalRow",
    "QuantileRow",
    "efficient_points",
    "most_reliable",
    "simulate_reliability",
    "solve_chance",
]
