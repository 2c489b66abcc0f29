"""Cutting-plane methods for a linear program with further convex constraints g(x) <= 0.

Kall and Mayer, Ch. 1, Section 3.2.
"""

from collections.abc import Callable, Sequence
from math import inf

import numpy as np
from numpy.typing import ArrayLike
from scipy import sparse

from stochlp.convex.constraints import Constraint, Constraints, boundary_bracket
from stochlp.convex.outer import Outer, PlanesResult, chebyshev_center
from stochlp.errors import InputError, NumericalError
from stochlp.lp import EngineLike, LinearProgram, arguments, get_engine
from stochlp.result import Array

LineSearch = Callable[[Callable[[Array], float], Array, Array], tuple[Array, Array]]


def kelley(
    problem: LinearProgram,
    constraints: Constraint | Sequence[Constraint],
    *,
    engine: EngineLike = "auto",
    tolerance: float = 1e-7,
    max_iterations: int | None = 1000,
    time_limit: float | None = None,
    record: bool = False,
) -> PlanesResult:
    """Cut off each corner by the tangent there, until it violates nothing by over ``tolerance``.

    The functions must be convex. No interior point is needed, and no iterate is quite feasible.

    >>> disc = Constraint(lambda x: x @ x - 1, lambda x: 2 * x)
    >>> round(kelley(LinearProgram([-3, -4], upper=2), disc).objective, 5)
    -5.0
    """
    outer = Outer(problem, constraints, engine, tolerance, max_iterations, time_limit, record)
    with outer:
        while outer.goes_on() and (x := outer.corner()) is not None:
            if outer.G(x) <= tolerance:
                outer.offer(x)
                outer.note(x)
            else:
                outer.note(x, **outer.cut(x, deep=True))
    return outer.result("kelley")


def supporting_hyperplanes(
    problem: LinearProgram,
    constraints: Constraint | Sequence[Constraint],
    interior: ArrayLike,
    *,
    moving: bool = False,
    line_search: LineSearch = boundary_bracket,
    engine: EngineLike = "auto",
    tolerance: float = 1e-7,
    max_iterations: int | None = 1000,
    time_limit: float | None = None,
    record: bool = False,
) -> PlanesResult:
    """Veinott's method: cut where the segment from ``interior`` to the corner leaves the set.

    ``interior`` meets the linear constraints, and the others strictly (see :func:`slater_point`).
    With ``moving=True`` it is drawn towards each boundary point, as in Zoutendijk's variant. The
    functions need only convex level sets and nonzero gradients on the boundary. The plan returned
    is feasible. ``line_search`` is called like :func:`boundary_bracket`.

    >>> disc = Constraint(lambda x: x @ x - 1, lambda x: 2 * x)
    >>> result = supporting_hyperplanes(LinearProgram([-3, -4], upper=2), disc, [0, 0])
    >>> round(result.objective, 5), result.multipliers.round(2).tolist()
    (-5.0, [2.5])
    """
    outer = Outer(problem, constraints, engine, tolerance, max_iterations, time_limit, record)
    with outer:
        anchor = _checked(interior, outer)
        while outer.goes_on() and (x := outer.corner(anchor)) is not None:
            if outer.G(x) <= 0:
                outer.offer(x)
                outer.note(x, anchor=anchor)
                continue
            # The inner end is feasible, and a cut at the outer end loses no feasible point.
            inside, outside = line_search(outer.G, anchor, x)
            outer.offer(inside)
            outer.note(x, anchor=anchor, **outer.cut(outside))
            if moving:
                anchor = anchor + (inside - anchor) / (outer.iterations + 1)
    return outer.result("supporting-hyperplanes")


def central_cutting_planes(
    problem: LinearProgram,
    constraints: Constraint | Sequence[Constraint],
    interior: ArrayLike,
    *,
    line_search: LineSearch = boundary_bracket,
    engine: EngineLike = "auto",
    tolerance: float = 1e-7,
    max_iterations: int | None = 1000,
    time_limit: float | None = None,
    record: bool = False,
) -> PlanesResult:
    """Elzinga and Moore's method: try the centre of the largest ball, and not a corner.

    An infeasible centre is cut off as in :func:`supporting_hyperplanes`. A feasible one lowers a
    ceiling on the cost, which starts at the cost of ``interior``. The polyhedron must have interior
    within its equations. Its best corner is used only for the bound that ends the run.

    >>> disc = Constraint(lambda x: x @ x - 1, lambda x: 2 * x)
    >>> round(central_cutting_planes(LinearProgram([-3, -4], upper=2), disc, [0, 0]).objective, 5)
    -5.0
    """
    outer = Outer(problem, constraints, engine, tolerance, max_iterations, time_limit, record)
    with outer:
        anchor = _checked(interior, outer)
        ceiling = float(outer.problem.c @ anchor)
        while outer.goes_on():
            x, radius = outer.corner(anchor), np.nan
            if x is None or outer.closed:
                break
            if outer.lower > -inf:  # until then, cut off the directions in which the cost falls
                x, radius = chebyshev_center(_below(outer.session.problem, ceiling), engine=engine)
            if radius <= 0:
                return outer.result("central-cutting-planes", "no ball fits in the polyhedron")
            if outer.G(x) <= 0:
                ceiling = float(outer.problem.c @ x)
                outer.offer(x)
                outer.note(x, anchor=anchor, radius=radius)
            else:
                inside, outside = line_search(outer.G, anchor, x)
                outer.offer(inside)
                outer.note(x, anchor=anchor, radius=radius, **outer.cut(outside))
    return outer.result("central-cutting-planes")


def slater_point(
    problem: LinearProgram,
    constraints: Constraint | Sequence[Constraint],
    *,
    engine: EngineLike = "auto",
    tolerance: float = 1e-8,
    max_iterations: int = 500,
) -> Array | None:
    """A point that meets the linear constraints, and the convex ones strictly.

    Cuts minimise the largest g(x) until a point has at least half the best margin, or half of 1.
    None means that no point has a margin of ``tolerance``.

    >>> disc = Constraint(lambda x: x @ x - 1, lambda x: 2 * x)
    >>> slater_point(LinearProgram([0, 0], [[1, 1]], [2], ">="), disc) is None
    True
    """
    G, (m, n) = Constraints(constraints), problem.shape
    epigraph = LinearProgram.from_row_bounds(
        np.eye(n + 1)[n], sparse.hstack([problem.A, sparse.csr_array((m, 1))]),
        problem.row_lower, problem.row_upper,
        np.append(problem.lower, -1), np.append(problem.upper, inf),
    )  # fmt: skip
    session = get_engine(engine).load(epigraph, tolerance=1e-9)
    for _ in range(max_iterations):
        solved = session.solve()
        if solved.x is None or solved.objective > -tolerance:
            return None
        x, values = solved.x[:n], G.values(solved.x[:n])
        if (values <= solved.objective / 2).all():
            return x
        gradient = G.gradient(int(values.argmax()), x)
        session.add_rows([[*gradient, -1]], -inf, gradient @ x - values.max())
    raise NumericalError(f"found no Slater point in {max_iterations} rounds, nor a proof of none")


def _checked(interior: ArrayLike, outer: Outer) -> Array:
    problem = outer.problem
    x = arguments.vector(interior, len(problem.c), "interior", finite=True)
    levels = np.append(x, problem.A @ x)
    below = np.append(problem.lower, problem.row_lower) - levels
    excess = np.maximum(below, levels - np.append(problem.upper, problem.row_upper))
    if (broken := excess > 1e-7 * (1 + abs(levels))).any():
        name = (*problem.column_names, *problem.row_names)[broken.argmax()]
        raise InputError(f"interior must meet the linear constraints, but breaks that on {name}")
    if (values := outer.G.values(x)).max(initial=-1) >= 0:
        raise InputError(
            f"interior must meet every constraint strictly, but constraint {values.argmax()} "
            f"has the value {values.max():g} there"
        )
    outer.offer(x)
    return x


def _below(problem: LinearProgram, ceiling: float) -> LinearProgram:
    return LinearProgram.from_row_bounds(
        problem.c, sparse.vstack([problem.A, sparse.csr_array([problem.c])]),
        np.append(problem.row_lower, -inf), np.append(problem.row_upper, ceiling),
        problem.lower, problem.upper,
    )  # fmt: skip
