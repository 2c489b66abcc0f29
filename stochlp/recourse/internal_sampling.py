"""Methods that draw one new scenario in each step: stochastic decomposition, quasi-gradients."""

from dataclasses import dataclass, replace
from math import hypot, inf
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from stochlp.convex import solve_qp
from stochlp.convex.watch import Watch
from stochlp.errors import InputError
from stochlp.lp import EngineLike, LinearProgram, get_engine, solve_lp
from stochlp.recourse.checks import as_plan
from stochlp.recourse.decomposition import check_count, check_problem
from stochlp.recourse.extensive import solve_extensive
from stochlp.recourse.function import RecourseValue, recourse_value
from stochlp.recourse.information import mean_value_problem
from stochlp.recourse.problem import TwoStageProblem
from stochlp.recourse.sample_average import SampledResult, assess_plan, stream, time_left
from stochlp.result import Array

_VARIANTS = ("basic", "incumbent", "regularized")
_SUFFICIENT = 0.2  # the share of the promised saving that makes a new incumbent
_ASSESSMENT_SAMPLES = 100


@dataclass(frozen=True, eq=False)
class SamplingStep:
    """One draw ``xi``, the plan ``x`` it was tried on, and the ``incumbent`` answer after it.

    Stochastic decomposition adds its ``cuts`` on the minimised cost, as rows (intercept, slope).
    """

    xi: Array
    x: Array
    incumbent: Array
    cuts: Array | None = None


def stochastic_decomposition(
    problem: TwoStageProblem,
    *,
    samples: int = 200,
    variant: str = "regularized",
    rho: float | None = None,
    replications: int = 10,
    seed: int = 0,
    engine: EngineLike = "auto",
    time_limit: float | None = None,
    record: bool = False,
    progress: bool = False,
) -> SampledResult:
    """The method of Higle and Sen (Kall and Mayer, Ch. 4, Section 7.3.2), for ``samples`` draws.

    ``variant`` is ``basic``, ``incumbent``, or ``regularized``, which charges
    ``norm(x - incumbent)**2 / (2 * rho)`` and drops idle cuts. Only T and h may be random, and
    every plan must have a recourse. The answer is judged by :func:`assess_plan`, on
    ``replications`` batches of 100; with 0 it is not, and the status is ``limit``.

    >>> from stochlp.examples import newsvendor
    >>> round(stochastic_decomposition(newsvendor(), samples=60, replications=0)["order"])
    80
    """
    if variant not in _VARIANTS:
        raise InputError(f"variant must be one of {', '.join(_VARIANTS)}, not {variant!r}")
    if rho is not None and not 0 < rho < inf:
        raise InputError(f"rho must be positive, not {rho}")
    costs, draws, x = _prepared(problem, samples, seed, engine, None)
    if reason := obstacle(problem):
        raise InputError(f"stochastic decomposition does not apply: {reason}")
    model, incumbent, steps, promised, k = _FadingCuts(costs, draws), x, [], 0.0, 0
    with Watch(time_limit, progress) as watch:
        for k, xi in enumerate(draws, start=1):
            watch.remaining()
            # 1. Solve the new scenario alone, and remember its dual vertex.
            model.observe(x, _solved(costs, x, xi, engine))
            # 2. Cut, giving each old scenario the best vertex known. The old cuts have faded.
            model.cut_at(x)
            if variant == "basic":
                incumbent = x
            else:
                # 3. Renew the incumbent's cut. Replace it if the promised saving has held up.
                model.observe(incumbent, _solved(costs, incumbent, xi, engine), new=False)
                model.cut_at(incumbent)
                if model.value(x) - model.value(incumbent) < _SUFFICIENT * promised:
                    incumbent = x
            if record:
                steps.append(SamplingStep(xi, x, incumbent, model.cuts.copy()))
            # 4. Solve the master for the next plan.
            if variant == "regularized":
                x = model.minimum_near(incumbent, rho or model.natural_rho(incumbent))
            else:
                x = model.minimum(engine)
            promised = model.value(x) - model.value(incumbent)
            watch.show(k / samples, f"draw {k}, promised saving {-promised:.3g}")
    found = SampledResult(status="limit", x=incumbent, iterations=k, steps=tuple(steps))
    return _judged(
        problem, found, "stochastic-decomposition", watch, time_limit, replications, seed, engine
    )


def obstacle(problem: TwoStageProblem) -> str | None:
    if parts := [part for part in problem.random_parts if part not in ("T", "h")]:
        return f"a dual vertex must serve every scenario, but {' and '.join(parts)} is random"
    return None


class _FadingCuts:
    """Lower bounds on the average recourse cost over the draws so far."""

    def __init__(self, problem: TwoStageProblem, draws: Array) -> None:
        self.problem, self.draws, self.count = problem, draws, 0
        self.vertices: dict[bytes, Array] = {}  # u, followed by Q - u'(h - Tx)
        self.cuts = np.empty((0, 1 + len(problem.c)))
        self.nonnegative = (problem.q >= 0).all() and (problem.recourse_lower >= 0).all()

    def observe(self, x: Array, found: RecourseValue, new: bool = True) -> None:
        self.count += new
        u, xi = np.asarray(found.duals), self.draws[self.count - 1]
        self.vertices[u.round(9).tobytes()] = np.append(
            u, found.value - u @ self.problem.rhs_at(x, xi)
        )
        if new:
            # An old cut says nothing of the new scenario. The textbook counts it as 0, which needs
            # Q >= 0. Where costs may be negative, the scenario's own cut stands in.
            slope = np.asarray(found.subgradient)
            floor = 0 if self.nonnegative else np.append(found.value - slope @ x, slope)
            self.cuts += (floor - self.cuts) / self.count

    def cut_at(self, x: Array) -> None:
        seen, table = self.draws[: self.count], np.array(list(self.vertices.values()))
        heights = self.problem.rhs_at(x, seen) @ table[:, :-1].T + table[:, -1]
        slope = self.problem.slopes(table[heights.argmax(axis=1), :-1], seen).mean(axis=0)
        cut = np.append(heights.max(axis=1).mean() - slope @ x, slope)
        if not (self.cuts == cut).all(axis=1).any():
            self.cuts = np.vstack([self.cuts, cut])

    def value(self, x: Array) -> float:
        return float(self.problem.c @ x + (self.cuts @ np.append(1, x)).max())

    def _master(self) -> LinearProgram:
        first, count = self.problem.first_stage, len(self.cuts)
        return LinearProgram.from_row_bounds(
            np.append(first.c, 1),
            sparse.block_array([[first.A, None], [-self.cuts[:, 1:], np.ones((count, 1))]]),
            np.append(first.row_lower, self.cuts[:, 0]),
            np.append(first.row_upper, np.full(count, inf)),
            np.append(first.lower, 0 if self.nonnegative else -inf),
            np.append(first.upper, inf),
        )

    def minimum(self, engine: EngineLike) -> Array:
        solved = solve_lp(self._master(), engine=engine)
        if solved.x is None or solved.status != "optimal":
            raise InputError("the master is unbounded: bound x, or use the variant 'regularized'")
        return solved.x[:-1]

    def minimum_near(self, center: Array, rho: float) -> Array:
        master, pull = self._master(), np.append(np.full(len(center), 1 / rho), 0)
        shifted = replace(master, c=master.c - pull * np.append(center, 0))
        solved = solve_qp(shifted, sparse.diags_array(pull))
        # At most n + 1 cuts hold the solution in place. Keep those, and the two newest.
        holding = np.argsort(-np.asarray(solved.duals)[len(self.problem.b) :])[: len(center) + 1]
        self.cuts = self.cuts[np.union1d(holding, np.arange(len(self.cuts))[-2:])]
        return np.asarray(solved.x)[:-1]

    def natural_rho(self, x: Array) -> float:
        """A charge under which a typical subgradient moves x by about a third of its length."""
        slopes = hypot(*self.problem.c), hypot(*self.cuts[-1, 1:])
        return float(0.3 * max(hypot(*x), 1) / max(*slopes, 1e-9))


def quasi_gradient(
    problem: TwoStageProblem,
    *,
    samples: int = 1000,
    step: float | None = None,
    decay: float = 0.75,
    start: ArrayLike | None = None,
    replications: int = 10,
    seed: int = 0,
    engine: EngineLike = "auto",
    time_limit: float | None = None,
    record: bool = False,
    progress: bool = False,
) -> SampledResult:
    """Step against one scenario's subgradient, and project (Kall and Mayer, Ch. 4, Section 7.3.3).

    Step k has the factor ``step / k**decay``, and the theory asks for a ``decay`` above 1/2 and
    at most 1. The answer is a running average of the plans that favours the later ones. It is
    judged as in :func:`stochastic_decomposition`.

    >>> from stochlp.examples import lands
    >>> result = quasi_gradient(lands(), samples=50, replications=2)
    >>> bool(result.gap_interval[1] < 0.02 * result.objective)
    True
    """
    if (step is not None and not 0 < step < inf) or not 0 <= decay < inf:
        raise InputError(f"step must be positive and decay at least 0, not {step} and {decay}")
    costs, draws, x = _prepared(problem, samples, seed, engine, start)
    average, steps, k = x, [], 0
    with Watch(time_limit, progress) as watch:
        for k, xi in enumerate(draws, start=1):
            watch.remaining()
            later = np.asarray(_solved(costs, x, xi, engine).subgradient)
            size = max(hypot(*costs.c), hypot(*later), 1e-9)
            step = step or float(0.3 * max(hypot(*x), 1) / size)
            average = average + (x - average) * 3 / (k + 2)
            if record:
                steps.append(SamplingStep(xi, x, average))
            x = _projected(costs.first_stage, x - step / k**decay * (costs.c + later))
            watch.show(k / samples, f"draw {k}")
    found = SampledResult(status="limit", x=average, iterations=k, steps=tuple(steps))
    return _judged(problem, found, "quasi-gradient", watch, time_limit, replications, seed, engine)


def _projected(first: LinearProgram, point: Array) -> Array:
    clipped = point.clip(first.lower, first.upper)
    if ((first.row_lower <= first.A @ clipped) & (first.A @ clipped <= first.row_upper)).all():
        return clipped
    return np.asarray(solve_qp(replace(first, c=-point), sparse.eye_array(len(point))).x)


def _prepared(
    problem: TwoStageProblem, samples: int, seed: int, engine: EngineLike, start: Any
) -> tuple[TwoStageProblem, Array, Array]:
    """The minimisation, its draws, and a first plan: by default the best for the mean."""
    check_problem(problem)
    check_count(samples, "samples")
    costs = problem.as_minimization()
    draws = costs.xi.sample(samples, stream(seed, 0)).values
    if start is not None:
        return costs, draws, _projected(costs.first_stage, as_plan(start, len(costs.c)))
    mean = solve_extensive(mean_value_problem(costs), engine=engine)
    if mean.x is None or mean.status != "optimal":
        raise InputError(
            f"the mean-value problem is {mean.status}, so there is no plan to start from"
        )
    return costs, draws, mean.x


def _solved(problem: TwoStageProblem, x: Array, xi: Array, engine: EngineLike) -> RecourseValue:
    found = recourse_value(problem, x, xi, engine=engine)
    if found.duals is None:
        raise InputError(
            f"the recourse is {'infeasible' if found.value > 0 else 'unbounded'} for a sampled "
            "scenario, and this method needs it finite for every plan: use the method 'saa'"
        )
    return found


def _judged(
    problem: TwoStageProblem,
    found: SampledResult,
    method: str,
    watch: Watch,
    time_limit: float | None,
    replications: int,
    seed: int,
    engine: EngineLike,
) -> SampledResult:
    result = replace(found, message=watch.stopped or "the plan has not been assessed")
    if replications and not watch.stopped:
        result = assess_plan(
            problem, np.asarray(found.x), samples=_ASSESSMENT_SAMPLES, replications=replications,
            seed=seed, engine=engine, time_limit=time_left(time_limit, watch),
        )  # fmt: skip
    return replace(
        result,
        names=problem.column_names,
        method=method,
        engine=get_engine(engine).name,
        iterations=found.iterations,
        steps=found.steps,
        seconds=watch.seconds,
    )
