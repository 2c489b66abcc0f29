"""Engines: who solves the linear programs that arise inside a method."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any, Protocol, runtime_checkable

from stochlp.errors import InputError
from stochlp.lp.certificates import claim_of
from stochlp.lp.highs import HighsSession
from stochlp.lp.model import Claim
from stochlp.lp.own import OwnSession
from stochlp.lp.problem import LinearProgram
from stochlp.lp.results import Basis, LPResult
from stochlp.lp.session import TOLERANCE, Session


@runtime_checkable
class Engine(Protocol):
    """Anything with a ``name`` that can ``load`` a problem into a :class:`Session`.

    >>> isinstance(get_engine("highs"), Engine)
    True
    """

    @property
    def name(self) -> str:
        """What results call this engine."""

    def load(self, problem: LinearProgram, *, tolerance: float = TOLERANCE) -> Session:
        """Start a session. ``tolerance`` is the violation the method may overlook."""


EngineLike = str | Engine | Callable[[LinearProgram], LPResult]


@dataclass(frozen=True)
class SessionEngine:
    name: str
    session: Callable[..., Session]

    def load(self, problem: LinearProgram, *, tolerance: float = TOLERANCE) -> Session:
        return self.session(problem, tolerance=tolerance)


class _FunctionSession(Session):
    def __init__(
        self, name: str, function: Callable[..., LPResult], problem: LinearProgram, **options: Any
    ) -> None:
        super().__init__(problem, **options)
        self._engine, self._function = name, function

    def _claims(self, basis: Basis | None, deadline: float, budget: float) -> Iterator[Claim]:
        problem = self.problem
        result = self._function(problem)
        if not isinstance(result, LPResult):
            kind = type(result).__name__
            raise InputError(f"the engine {self._engine} must return an LPResult, not a {kind}")
        self._iterations, self._method_used = result.iterations, result.method
        yield claim_of(problem, result)


ENGINES = {
    "highs": SessionEngine("highs", HighsSession),
    "own": SessionEngine("own", OwnSession),
}


def get_engine(engine: EngineLike = "auto") -> Engine:
    """The engine ``"own"`` (this package's simplex methods) or ``"highs"``, or one of yours.

    ``"auto"`` is HiGHS, the faster of the two. Your own engine can be a plain function from a
    :class:`LinearProgram` to an :class:`LPResult` with a status and its certificate. It is
    called afresh for each solve, and its answers are verified like any other.

    >>> import numpy as np
    >>> def cheapest_corner(problem):  # enough for problems with bounds and no rows
    ...     x = np.where(problem.c > 0, problem.lower, problem.upper)
    ...     return LPResult(status="optimal", x=x, duals=[])
    >>> get_engine(cheapest_corner).load(LinearProgram([1, -2], upper=3)).solve().objective
    -6.0
    """
    if isinstance(engine, str):
        if engine == "auto" or engine in ENGINES:
            return ENGINES["highs" if engine == "auto" else engine]
    elif isinstance(engine, SessionEngine | Engine):
        return engine
    elif callable(engine):
        name = getattr(engine, "__name__", "custom")
        return SessionEngine(name, partial(_FunctionSession, name, engine))
    raise InputError(
        f"engine must be 'own', 'highs', 'auto', an Engine or a function, not {engine!r}"
    )
