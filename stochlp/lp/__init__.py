"""Linear programs: the problem, the methods that solve it, and the proofs of their answers."""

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
    "Session",
    "Verdict",
    "get_engine",
    "solve_lp",
    "solve_milp",
    "verify",
]
