"""Solving chance-constrained programs, and finding the most reliable plan."""

from collections.abc import Callable
from dataclasses import replace
from math import exp, inf, log, nan
from time import perf_counter
from typing import Any

import numpy as np

from stochlp import convex
from stochlp.chance.barrier import barrier
from stochlp.chance.equivalent import (
    efficient_points,
    needs_cone,
    padded,
    with_big_m,
    with_linear_row,
    with_rows,
)
from stochlp.chance.joint import Joint, JointDiscrete, JointIndependent, JointNormal
from stochlp.chance.problem import ChanceProblem, ChanceResult
from stochlp.chance.rows import QuantileRow, SpreadRow
from stochlp.convex import Cone, Constraint
from stochlp.errors import InputError, NumericalError
from stochlp.lp import EngineLike, LinearProgram, arguments, solve_lp, solve_milp
from stochlp.probability import Scenarios
from stochlp.result import Array

_SMOOTH = ("kelley", "supporting-hyperplanes", "central-cutting-planes", "barrier")
METHODS = ("equivalent", *_SMOOTH, "efficient-points")


def solve_chance(
    problem: ChanceProblem,
    *,
    method: str = "auto",
    engine: EngineLike = "auto",
    tolerance: float = 1e-6,
    accuracy: float = 1e-4,
    screen: bool = False,
    seed: Any = 0,
    max_iterations: int = 2000,
    time_limit: float | None = None,
    record: bool = False,
) -> ChanceResult:
    """Solve a :class:`ChanceProblem`.

    ``"equivalent"`` writes one linear, cone or integer program, and takes all but continuous joint
    constraints. ``"supporting-hyperplanes"``, ``"central-cutting-planes"``, ``"kelley"`` and
    ``"barrier"`` take all but discrete joint ones, and stop at the relative gap ``tolerance``.
    ``"efficient-points"`` takes one discrete constraint with a fixed T. ``"auto"`` is the first of
    these that applies. Normal probabilities that need sampling have the relative ``accuracy``,
    and the bounds hold for those computed values. With ``screen``, a line search on a joint normal
    constraint tries probability bounds first. A level out of reach is reported with the best one.

    >>> from stochlp.examples import cattle_feed
    >>> result = solve_chance(cattle_feed())
    >>> round(result.objective, 4), result.probabilities.round(4).tolist()
    (29.8944, [0.95])
    """
    if not isinstance(problem, ChanceProblem):
        raise InputError(f"expected a ChanceProblem, not a {type(problem).__name__}")
    arguments.check_limits(time_limit, max_iterations)
    arguments.check_tolerance(tolerance)
    arguments.check_tolerance(accuracy)
    started, rows, n = perf_counter(), problem.constraints, len(problem.core.c)
    method = _checked_method(rows, method, engine)
    form = _Form(problem, method)
    if method in _SMOOTH and (form.cones or form.joints):
        limits = {
            "tolerance": tolerance,
            "max_iterations": max_iterations,
            "time_limit": time_limit,
        }
        solved = form.by_steps(method, engine, accuracy, screen, seed, record=record, **limits)
    else:
        solved = form.at_once(method, engine, time_limit)

    x = None if solved.x is None else solved.x[:n]
    reached = None if x is None else np.array([row.probability(x) for row in rows])
    if solved.status == "optimal" and reached is not None:
        for row, p in zip(rows, reached, strict=True):
            if p < row.level - max(10 * accuracy, 10 * tolerance):
                raise NumericalError(
                    f"the plan found reaches only {p:.6g} of the level {row.level:g}"
                )
    shared = ("status", "objective", "lower", "upper", "engine", "iterations", "steps")
    return ChanceResult(
        **{key: getattr(solved, key) for key in shared},
        x=x,
        names=problem.core.column_names,
        method=method,
        message=_best_level(problem) if solved.status == "infeasible" else solved.message,
        seconds=perf_counter() - started,
        probabilities=reached,
        multipliers=form.prices(solved) if solved.status == "optimal" else None,
    )


def _checked_method(rows: tuple[Any, ...], method: str, engine: EngineLike) -> str:
    for k, row in enumerate(rows):
        if isinstance(row, SpreadRow) and row.multiplier(row.level) < 0 and row.factor[:-1].any():
            raise InputError(
                f"constraint {k} has random coefficients and the level {row.level:g}: below one "
                "half the feasible set is not convex (Kall and Mayer, Ch. 2, Theorem 2.6)"
            )
    discrete = [row for row in rows if isinstance(row, JointDiscrete)]
    joint = any(isinstance(row, JointNormal | JointIndependent) for row in rows)
    cones = any(map(needs_cone, rows))
    if discrete and (joint or cones):
        raise InputError("a discrete joint constraint can be combined with linear constraints only")
    if method == "auto":
        return "supporting-hyperplanes" if joint or (cones and engine != "auto") else "equivalent"
    if method not in METHODS:
        raise InputError(f"method must be auto or one of {', '.join(METHODS)}, not {method!r}")
    refusals = {
        "a continuous joint constraint has no finite equivalent": method == "equivalent" and joint,
        "a discrete joint constraint is not convex": method in _SMOOTH and bool(discrete),
        "it needs one discrete joint constraint, with a fixed T": method == "efficient-points"
        and [row.T.ndim for row in discrete] != [2],
        "it runs on Clarabel, not on an engine": engine != "auto"
        and (method == "barrier" or (method == "equivalent" and cones)),
    }
    for reason in filter(refusals.get, refusals):
        raise InputError(f"the method {method!r} cannot solve this problem: {reason}")
    return method


class _Form:
    """The linear part of a problem, and the constraints that are left over."""

    def __init__(self, problem: ChanceProblem, method: str) -> None:
        self.rows, self.n, program = problem.constraints, len(problem.core.c), problem.core
        self.places: dict[int, int] = {}  # the row of the program that stands for a constraint
        self.cones: list[int] = []
        self.joints: list[int] = []
        self.integer: list[int] = []
        for k, row in enumerate(self.rows):
            if isinstance(row, JointDiscrete):
                if method != "efficient-points":
                    program = with_big_m(program, row, row.level)
                    self.integer += range(len(program.c) - len(row.h), len(program.c))
            elif isinstance(row, Joint):
                # Each row must reach the level by itself, which keeps x off the flat ground of F.
                program = with_rows(program, padded(row.T, program), row.quantiles(row.level))  # type: ignore[attr-defined]
                self.joints.append(k)
            elif needs_cone(row):
                program = with_rows(program, padded(row.mean[:-1], program), row.mean[-1])
                self.cones.append(k)
            else:
                program = with_linear_row(program, row, row.multiplier(row.level))
                self.places[k] = len(program.b) - 1
        self.program = program

    def at_once(self, method: str, engine: EngineLike, time_limit: float | None) -> Any:
        program = self.program
        if method == "efficient-points":
            return self.over_efficient_points(engine, time_limit)
        if self.integer:
            if engine not in ("auto", "highs"):
                raise InputError("integer programs run on HiGHS; try the method 'efficient-points'")
            return solve_milp(program, self.integer, time_limit=time_limit)
        if not self.cones:
            return solve_lp(program, engine=engine, time_limit=time_limit)
        cones = [_cone(row, row.multiplier(row.level), program) for row in self.of(self.cones)]
        return convex.solve_cone(program, cones, time_limit=time_limit)

    def of(self, chosen: list[int]) -> list[Any]:
        return [self.rows[k] for k in chosen]

    def over_efficient_points(self, engine: EngineLike, time_limit: float | None) -> Any:
        (row,) = (row for row in self.rows if isinstance(row, JointDiscrete))
        T, results = padded(row.T, self.program), []
        deadline = perf_counter() + (inf if time_limit is None else time_limit)
        points = efficient_points(Scenarios(row.h, row.probabilities), row.level)
        for y in points:
            results.append(solve_lp(with_rows(self.program, T, y), engine=engine))
            if perf_counter() > deadline:
                break
        best = (max if self.program.maximize else min)(results, key=lambda result: result.objective)
        if len(results) < len(points):
            side: Any = {"upper": inf} if self.program.maximize else {"lower": -inf}
            best = replace(best, status="limit", message="stopped by the time limit", **side)
        return replace(best, iterations=len(results))

    def by_steps(
        self,
        method: str,
        engine: EngineLike,
        accuracy: float,
        screen: bool,
        seed: Any,
        **options: Any,
    ) -> Any:
        program, joints = self.program, self.of(self.joints)
        if (relaxed := solve_lp(program, engine=engine)).status == "infeasible":
            return relaxed
        # By Boole's inequality, a plan that gives each row a small share of the risk is interior.
        safe, constraints = program, [_cone_constraint(row, program) for row in self.of(self.cones)]
        for row in joints:
            share = 1 - (1 - row.level) / len(row.T)
            safe = with_rows(safe, padded(row.T, safe), row.quantiles((1 + share) / 2))
            constraints.append(_log_constraint(row, program, row.quantiles(share), accuracy, seed))
        if method == "kelley":
            return convex.kelley(program, constraints, engine=engine, **options)
        interior = solve_lp(safe, engine=engine).x
        if interior is None or max(g.value(interior) for g in constraints) >= 0:
            interior = convex.slater_point(program, constraints, engine=engine)
        if interior is None:
            # Either there is no plan, or none with room to spare. Kelley's cuts can tell which.
            if (found := convex.kelley(program, constraints, engine=engine)).status == "infeasible":
                return found
            raise InputError("no plan exceeds the levels strictly; use the method 'kelley'")
        if method == "barrier":
            return barrier(program, constraints, interior, **options)
        search: Any = lambda G, a, b: convex.boundary_bracket(G, a, b, options["tolerance"] / 10)  # noqa: E731
        if screen and len(constraints) == 1 and joints and isinstance(joints[0], JointNormal):
            search = _screened(joints[0], search)
        options |= {"line_search": search, "engine": engine}
        if method == "supporting-hyperplanes":
            return convex.supporting_hyperplanes(
                program, constraints, interior, moving=True, **options
            )
        return convex.central_cutting_planes(program, constraints, interior, **options)

    def prices(self, solved: Any) -> Array:
        """The change of the objective with each level, by the chain rule from the multipliers."""
        prices, x = np.full(len(self.rows), nan), solved.x[: self.n]
        duals, given = getattr(solved, "duals", None), getattr(solved, "multipliers", None)
        found = {} if duals is None else {k: duals[i] for k, i in self.places.items()}
        if given is not None:
            found |= dict(zip(self.cones + self.joints, given, strict=True))
        for k, u in found.items():
            row = self.rows[k]
            if isinstance(row, Joint):
                prices[k] = abs(u) / row.level
            elif isinstance(row, SpreadRow) or hasattr(row.law, "pdf"):
                step = 1e-5 * min(row.level, 1 - row.level)
                rise = row.multiplier(row.level + step) - row.multiplier(row.level - step)
                spread = row.spread(x) if isinstance(row, SpreadRow) else 1
                prices[k] = abs(u) * spread * rise / (2 * step) if step else nan
        return prices * (-1 if self.program.maximize else 1) + 0.0


def _cone(row: SpreadRow, multiplier: float, program: LinearProgram) -> Cone:
    F, f = padded(multiplier * row.factor[:-1].T, program), padded(row.mean[:-1], program)[0]
    return Cone(F, -multiplier * row.factor[-1], f, -row.mean[-1])


def _cone_constraint(row: SpreadRow, program: LinearProgram) -> Constraint:
    cone = _cone(row, row.multiplier(row.level), program)

    def gradient(z: Array) -> Array:
        inside = cone.F @ z + cone.g
        return cone.F.T @ inside / max(float(np.linalg.norm(inside)), 1e-300) - cone.f

    return Constraint(lambda z: -cone.slack(z), gradient)


def _log_constraint(
    row: Any, program: LinearProgram, near: Array, accuracy: float, seed: Any
) -> Constraint:
    T, (log_F, gradient) = padded(row.T, program), row.smooth(near, accuracy, seed)

    def value(z: Array) -> float:
        if (logarithm := log_F(T @ z)) == -inf:
            raise NumericalError("the probability is zero at a trial plan: try a higher level")
        return log(row.level) - logarithm

    return Constraint(value, lambda z: -gradient(T @ z) @ T)


def _screened(row: JointNormal, search: Callable[..., Any]) -> Callable[..., Any]:
    def screened(G: Callable[[Array], float], inside: Array, outside: Array) -> Any:
        """Bisect for as long as the bounds alone tell on which side the midpoint lies."""
        near, far = inside, outside
        for _ in range(30):
            middle = (near + far) / 2
            lower, upper = row.bounds(middle[: row.dimension])
            if lower <= row.level <= upper:
                break
            near, far = (middle, far) if lower > row.level else (near, middle)
        # The bounds are exact and G is sampled, so very near the boundary they may disagree.
        return search(G, near if G(near) <= 0 else inside, far if G(far) > 0 else outside)

    return screened


def most_reliable(
    core: LinearProgram, constraint: Any, *, engine: EngineLike = "auto", tolerance: float = 1e-6
) -> ChanceResult:
    """The plan within ``core`` that meets the constraint with the greatest probability.

    The costs and the level play no part. For a :class:`ChebyshevRow` this is Roy's safety first.
    A row with random coefficients needs a plan whose mean slack is positive; without one the
    problem is not convex (Kall and Mayer, Ch. 2, Proposition 2.1), and is refused.

    >>> from stochlp.chance import NormalRow
    >>> mix = LinearProgram([0, 0], [[1, 1]], [1])
    >>> most_reliable(mix, NormalRow([1, 1, 0], [1, 3, 0], 0.5)).x.round(3).tolist()
    [0.75, 0.25]
    """
    (row,), n = ChanceProblem(core, constraint).constraints, len(core.c)
    program = replace(core, c=np.zeros(n), maximize=True, constant=0.0)
    solved: Any = solve_lp(program, engine=engine)
    if solved.status == "infeasible":
        return ChanceResult(status="infeasible", message="the linear constraints allow no plan")
    if isinstance(row, QuantileRow):
        solved = solve_lp(replace(program, c=row.t), engine=engine)
    elif isinstance(row, SpreadRow):
        solved = _best_ratio(program, row, engine, tolerance)
    elif isinstance(row, JointDiscrete):
        program = with_big_m(program, row, 0)
        switches = np.arange(n, len(program.c))
        solved = solve_milp(replace(program, c=np.append(np.zeros(n), row.probabilities)), switches)
    else:
        solved = _best_logarithm(program, row, engine, tolerance)
    if solved.status == "unbounded":
        raise InputError("the probability keeps rising along a ray: give the variables bounds")
    if solved.x is None:
        raise NumericalError(f"no most reliable plan was found: {solved.message or solved.status}")
    best = row.probability(solved.x[:n])
    return ChanceResult(
        status=solved.status, objective=best, lower=best,
        upper=best if solved.status == "optimal" else 1.0,
        x=solved.x[:n], names=core.column_names, method="most-reliable", engine=solved.engine,
        probabilities=np.array([best]),
    )  # fmt: skip


def _best_ratio(
    program: LinearProgram, row: SpreadRow, engine: EngineLike, tolerance: float
) -> Any:
    """Maximise center - ratio * spread, and take the ratio found there for the next round."""
    n, ratio = len(program.c), 0.0
    for _ in range(100):
        # The row, less a margin that is the last variable, must hold.
        wider = with_rows(program, np.zeros(n + 1), 0, floor=-inf)
        wider = replace(wider, c=np.eye(n + 1)[n])
        lifted: Any = object.__new__(type(row))
        vars(lifted).update(
            mean=np.insert(row.mean, n, -1), factor=np.insert(row.factor, n, 0, axis=0)
        )
        if needs_cone(row):
            solved: Any = convex.solve_cone(wider, [_cone(lifted, ratio, wider)])
        else:
            solved = solve_lp(with_linear_row(wider, lifted, ratio), engine=engine)
        if solved.status != "optimal":
            break
        center, spread = row.center(solved.x[:n]), row.spread(solved.x[:n])
        if center < 0 and ratio == 0 and row.factor[:-1].any():
            raise InputError(
                "no plan meets the row on average, so none reaches the level one half; below that, "
                "maximising the probability is not convex (Kall and Mayer, Ch. 2, Proposition 2.1)"
            )
        if spread <= 1e-7 * center or center <= spread * (ratio + tolerance / 100):
            break
        ratio = center / spread
    return solved


def _best_logarithm(program: LinearProgram, row: Any, engine: EngineLike, tolerance: float) -> Any:
    """Maximise tau subject to log F(T x) >= tau, which is convex where F >= tau is not."""
    n, width = len(program.c), row.quantiles(0.8) - row.quantiles(0.2)
    # Start from the plan whose worst row stands best, and never let a row fall far below that.
    even = with_rows(
        program, np.column_stack([row.T, -width]), row.quantiles(0.5), floor=-inf, ceiling=30.0
    )
    start = solve_lp(replace(even, c=np.eye(n + 1)[n]), engine=engine)
    assert start.x is not None
    log_F, gradient = row.smooth(row.T @ start.x[:n], 1e-4, 0)
    if (least := log_F(row.T @ start.x[:n])) < -600 or least > -1e-12:
        return start
    wider = with_rows(
        program,
        np.pad(row.T, ((0, 0), (0, 1))),
        row.quantiles(exp(least - 0.01)),
        floor=least - 1,
        ceiling=0.0,
    )
    above = Constraint(
        lambda z: z[n] - log_F(row.T @ z[:n]),
        lambda z: np.append(-gradient(row.T @ z[:n]) @ row.T, 1),
    )
    return convex.kelley(
        replace(wider, c=np.eye(n + 1)[n]), above, engine=engine, tolerance=tolerance
    )


def _best_level(problem: ChanceProblem) -> str:
    parts = []
    for k, row in enumerate(problem.constraints):
        try:
            best = most_reliable(problem.core, row)
        except (InputError, NumericalError) as error:
            parts += [f"constraint {k}: {error}"] * ("one half" in str(error))
            continue
        if best.status == "infeasible":
            return best.message
        if best.objective < row.level:
            parts.append(
                f"constraint {k} asks for {row.level:g}, and the best level is {best.objective:.4g}"
            )
    return "; ".join(parts) or "the levels cannot all be reached together"
