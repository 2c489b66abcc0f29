"""Solve a problem with a finite law by whichever exact method suits its size."""

from stochlp.lp import EngineLike
from stochlp.recourse.decomposition import l_shaped
from stochlp.recourse.extensive import solve_extensive
from stochlp.recourse.problem import TwoStageProblem
from stochlp.result import Result

_SMALL_FORM = 5_000  # rows and columns
_GROUPS = 20


def solve_exactly(
    problem: TwoStageProblem, engine: EngineLike, time_limit: float | None = None
) -> Result:
    """The extensive form while it is small, and decomposition after that."""
    if problem.xi.count <= max(10, _SMALL_FORM // sum(problem.W.shape)):
        return solve_extensive(problem, engine=engine, time_limit=time_limit)
    return l_shaped(problem, groups=_GROUPS, engine=engine, time_limit=time_limit)
