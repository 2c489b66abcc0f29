"""The same data as another type of model: limit the shortages instead of paying for them."""

import numpy as np

from stochlp.errors import InputError
from stochlp.recourse import TwoStageProblem
from stochlp.risk import Loss, RiskLimit, RiskMeasure, RiskProblem

_MOST_NUMBERS = 20_000_000


def recast(
    problem: TwoStageProblem, measure: RiskMeasure, bound: float = 0.0, *, joint: bool = False
) -> RiskProblem:
    """Drop the recourse, and require ``measure(shortage) <= bound`` instead.

    Each second-stage row that involves the plan has a shortage: by how much ``T x`` alone fails
    to reach ``h`` (to stay below it, in a ``<=`` row). Equations count as ``>=`` rows. There is a
    limit for each row or, if ``joint``, one for the largest shortage. ``VaR(level)`` gives chance
    constraints, ``ExpectedShortfall()`` integrated chance constraints, and ``CVaR(level)`` CVaR
    constraints. The scenarios must be few enough to list; otherwise recast a sample.

    >>> import stochlp
    >>> from stochlp.probability import Scenarios
    >>> from stochlp.risk import VaR
    >>> problem = TwoStageProblem(
    ...     c=[1], q=[3], T=[[1]], W=[[1]], recourse_senses=">=",
    ...     random={("h", 0): Scenarios(range(1, 11))},
    ... )
    >>> stochlp.solve(recast(problem, VaR(0.9))).x.round(6).tolist()
    [9.0]
    """
    if not isinstance(problem, TwoStageProblem):
        raise InputError(f"only a TwoStageProblem can be recast, not a {type(problem).__name__}")
    rows = np.union1d(problem.T.nonzero()[0], problem.changes["T"].rows)
    if not rows.size:
        raise InputError("no second-stage row involves the plan, so there is no shortage to limit")
    law = problem.xi.scenarios(limit=max(1, _MOST_NUMBERS // (len(rows) * len(problem.c))))
    signs = np.where(np.array(problem.recourse_senses)[rows] == "<=", 1.0, -1.0)
    T = signs[:, None] * np.array([problem.T_at(xi)[rows].toarray() for xi in law.values])
    h = signs * problem.h_at(law.values)[:, rows]
    parts = [(T, h)] if joint else [(T[:, i], h[:, i]) for i in range(len(rows))]
    limits = [RiskLimit(measure, Loss(*part, law.probabilities), bound) for part in parts]
    return RiskProblem(problem.first_stage, limits=limits)
