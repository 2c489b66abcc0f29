"""The L-shaped method kept from leaping: regularized decomposition and the trust region."""

from dataclasses import replace
from functools import partial
from math import inf
from typing import Any

from numpy.typing import ArrayLike

from stochlp.convex.stabilized import BoxMaster, ProximalMaster, StabilizedMaster
from stochlp.convex.watch import Watch
from stochlp.errors import InputError
from stochlp.lp import EngineLike
from stochlp.lp.certificates import violation
from stochlp.lp.model import Model
from stochlp.recourse.checks import as_plan
from stochlp.recourse.decomposition import check_problem, decompose
from stochlp.recourse.evaluation import listed
from stochlp.recourse.parallel import Workers
from stochlp.recourse.problem import TwoStageProblem
from stochlp.result import Result

_PILOT_FROM = 100  # scenarios from which a start is worth finding on a sample
_PILOT_SHARE, _LARGEST_PILOT = 10, 2000
_GROUPS = 100


def regularized_decomposition(
    problem: TwoStageProblem,
    *,
    start: ArrayLike | None = None,
    rho: float | None = None,
    groups: int = _GROUPS,
    engine: EngineLike = "auto",
    tolerance: float = 1e-8,
    max_iterations: int | None = 10_000,
    time_limit: float | None = None,
    workers: Workers = None,
    record: bool = False,
    progress: bool = False,
) -> Result:
    """Cuts, with a charge ``norm(x - z)**2 / (2 * rho)`` for leaving the best plan z.

    This is Kall and Mayer, Ch. 1, Section 2.8, with the plain test of sufficient decrease. A given
    ``rho`` is kept; otherwise it adapts. Without a ``start``, a large problem is first solved on
    a sample. Clarabel solves the quadratic masters. The rest is as in :func:`l_shaped`.

    >>> from stochlp.examples import farmer
    >>> round(regularized_decomposition(farmer(), start=[120, 80, 300]).objective)
    -108390
    """
    return _stabilized(
        "regularized", ProximalMaster, problem, start, rho, groups, engine, workers, time_limit,
        tolerance=tolerance, max_iterations=max_iterations, record=record, progress=progress,
    )  # fmt: skip


def trust_region(
    problem: TwoStageProblem,
    *,
    start: ArrayLike | None = None,
    radius: float | None = None,
    groups: int = _GROUPS,
    engine: EngineLike = "auto",
    tolerance: float = 1e-8,
    max_iterations: int | None = 10_000,
    time_limit: float | None = None,
    workers: Workers = None,
    record: bool = False,
    progress: bool = False,
) -> Result:
    """Cuts, with each new plan confined to a box around the best one (Kall and Mayer, Ch. 4, 7.1).

    A given ``radius`` is kept; otherwise it adapts. Without a ``start``, a large problem is first
    solved on a sample. The rest is as in :func:`l_shaped`.

    >>> from stochlp.examples import farmer
    >>> round(trust_region(farmer(), start=[120, 80, 300]).objective)
    -108390
    """
    return _stabilized(
        "trust-region", BoxMaster, problem, start, radius, groups, engine, workers, time_limit,
        tolerance=tolerance, max_iterations=max_iterations, record=record, progress=progress,
    )  # fmt: skip


def _stabilized(
    method: str,
    kind: type[StabilizedMaster],
    problem: TwoStageProblem,
    start: Any,
    radius: float | None,
    groups: int,
    engine: EngineLike,
    workers: Workers,
    time_limit: float | None,
    **options: Any,
) -> Result:
    check_problem(problem)
    if radius is not None and not 0 < radius < inf:
        raise InputError(
            f"{'rho' if kind is ProximalMaster else 'radius'} must be positive, not {radius}"
        )
    watch, settings = Watch(time_limit), {"radius": radius, "adaptive": radius is None}
    if start is not None:
        start = as_plan(start, len(problem.c))
        if violation(Model.of(problem.first_stage), start) > 1e-7:
            raise InputError("start breaks a constraint of the first stage")
    elif (count := len(listed(problem))) >= _PILOT_FROM:
        sample = problem.xi.sample(min(count // _PILOT_SHARE, _LARGEST_PILOT), design="latin")
        half = None if time_limit is None else time_limit / 2
        pilot = trust_region(
            problem.with_law(sample), engine=engine, tolerance=1e-4, time_limit=half,
            progress=options["progress"],
        )  # fmt: skip
        if pilot.message == "interrupted":
            time_limit = 0
        start = pilot.x
        if radius is None and kind is BoxMaster and start is not None:
            settings["radius"] = FIRST * BoxMaster.first_radius(None, start)
    make = partial(kind, start=start, tolerance=options["tolerance"], **settings)
    left = None if time_limit is None else max(time_limit - watch.seconds, 0)
    result = decompose(method, make, problem, groups, engine, workers, left, **options)
    return replace(result, seconds=watch.seconds)


FIRST = 1
