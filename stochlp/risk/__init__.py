"""Risk measures, and single-stage models that minimise or limit them."""

from stochlp.risk.axioms import Counterexample, check_axioms
from stochlp.risk.equivalent import equivalent_lp
from stochlp.risk.losses import Loss, NormalLoss, ShortageLoss
from stochlp.risk.measures import (
    AbsoluteDeviation,
    AbsoluteSemiDeviation,
    ConditionalShortfall,
    CVaR,
    ExpectedShortfall,
    Mean,
    RelativeShortfall,
    RiskMeasure,
    SemiDeviation,
    Semivariance,
    StandardDeviation,
    VaR,
    Variance,
    WorstCase,
)
from stochlp.risk.portfolio import PortfolioResult, efficient_frontier, optimal_portfolio
from stochlp.risk.problem import RiskLimit, RiskProblem, RiskResult, RiskTerm
from stochlp.risk.shortage import least_supply
from stochlp.risk.solving import solve_risk

__all__ = [
    "AbsoluteDeviation",
    "AbsoluteSemiDeviation",
    "CVaR",
    "ConditionalShortfall",
    "Counterexample",
    "ExpectedShortfall",
    "Loss",
    "Mean",
    "NormalLoss",
    "PortfolioResult",
    "RelativeShortfall",
    "RiskLimit",
    "RiskMeasure",
    "RiskProblem",
    "RiskResult",
    "RiskTerm",
    "SemiDeviation",
    "Semivariance",
    "ShortageLoss",
    "StandardDeviation",
    "VaR",
    "Variance",
    "WorstCase",
    "check_axioms",
    "efficient_frontier",
    "equivalent_lp",
    "least_supply",
    "optimal_portfolio",
    "solve_risk",
]
