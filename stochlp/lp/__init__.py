"""Linear programs: the problem, the methods that solve it, and the proofs of their answers."""

from stochlp.lp.central_path import (
    PathStep,
    PrimalDual,
    newton_direction,
    path_following,
    weighted_center,
)
from stochlp.lp.certificates import Verdict, verify
from stochlp.lp.engines import Engine, EngineLike, get_engine
from stochlp.lp.integer import solve_milp
from stochlp.lp.problem import LinearProgram
from stochlp.lp.results import Basis, LPResult
from stochlp.lp.session import Session
from stochlp.lp.solving import solve_lp

__all__ = [
    "Basis",
    "Engine",
    "EngineLike",
    "LPResult",
    "LinearProgram",
    "PathStep",
    "PrimalDual",
    "Session",
    "Verdict",
    "get_engine",
    "newton_direction",
    "path_following",
    "solve_lp",
    "solve_milp",
    "verify",
    "weighted_center",
]
