"""Test problems: drawn at random with known properties, or by perturbing a given one."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from stochlp.errors import InputError
from stochlp.lp import LinearProgram
from stochlp.probability import RandomVector, Scenarios
from stochlp.recourse import TwoStageProblem
from stochlp.result import Array

RECOURSE_KINDS = ("simple", "complete", "incomplete")
_LARGEST_MATRIX = 25_000_000


def generate_problem(
    *,
    first: tuple[int, int] = (3, 6),
    second: tuple[int, int] = (4, 10),
    recourse: str = "complete",
    density: float = 0.4,
    factors: int = 2,
    outcomes: int = 4,
    seed: int = 0,
) -> TwoStageProblem:
    """A random two-stage problem that is feasible and bounded by construction.

    ``first`` and ``second`` are the (rows, columns) of the stages. ``recourse`` is ``"simple"``
    (W is then (I, -I), whatever columns were asked for), ``"complete"`` or ``"incomplete"``.
    ``density`` is the share of nonzeros, apart from those that the kind of recourse needs.
    The right-hand side depends on ``factors`` independent variables with ``outcomes`` values each.

    >>> problem = generate_problem(factors=3, outcomes=5, seed=1)
    >>> problem.W.shape, problem.xi.count
    ((4, 10), 125)
    """
    (m1, n1), (m2, n2) = first, second
    _check(first, second, recourse, density, factors, outcomes)
    rng = np.random.default_rng(seed)

    def scattered(rows: int, columns: int) -> Array:
        """Entries from 0.5 to 2, and at least one in each row."""
        present = rng.random((rows, columns)) < density
        empty = np.flatnonzero(~present.any(axis=1))
        present[empty, rng.integers(columns, size=len(empty))] = True
        return present * rng.uniform(0.5, 2, (rows, columns)).round(2)

    A, T, W = scattered(m1, n1), scattered(m2, n1), scattered(m2, n2)
    if recourse == "simple":
        W = np.hstack([np.eye(m2), -np.eye(m2)])
    elif recourse == "complete":
        # A basis and minus the sum of its columns span the whole space with weights >= 0.
        W *= rng.choice([-1, 1], W.shape)
        basis = np.tril(W[:, :m2], -1)
        basis += np.diag(1 + abs(basis).sum(axis=1).round())
        W[:, :m2], W[:, m2] = basis, -basis.sum(axis=1)

    # The plan x0 is feasible, because y0 + V xi >= 0 completes it for every xi in [0, 1]^factors.
    x0, y0 = rng.integers(1, 6, n1), rng.integers(0, 2, W.shape[1])
    V = scattered(factors, W.shape[1]).T * 4
    laws = [
        Scenarios(rng.random(outcomes).round(4), rng.dirichlet(np.full(outcomes, 5.0)))
        for _ in range(factors)
    ]
    # Bounded, because x has bounds and the recourse never pays: q > 0.
    return TwoStageProblem(
        c=np.round(rng.uniform(-3, 1, n1), 2), A=A, b=np.round(A @ x0, 2) + rng.integers(1, 5, m1),
        senses="<=", upper=10, q=np.round(rng.uniform(1, 5, W.shape[1]), 2), W=W, T=T,
        h=T @ x0 + W @ y0, xi=RandomVector(*laws), entries=[("h", i) for i in range(m2)],
        loadings=W @ V, name=f"{recourse}-{seed}",
    )  # fmt: skip


def _check(first: Any, second: Any, recourse: str, density: float, *counts: int) -> None:
    (m1, n1), (m2, n2) = first, second
    if recourse not in RECOURSE_KINDS:
        raise InputError(f"recourse must be one of {', '.join(RECOURSE_KINDS)}, not {recourse!r}")
    if not all(isinstance(k, int | np.integer) and k > 0 for k in (m1 + 1, n1, m2, n2, *counts)):
        raise InputError("sizes, factors and outcomes must be positive whole numbers")
    if not 0 < density <= 1:
        raise InputError(f"density must be above 0 and at most 1, not {density!r}")
    if recourse == "complete" and n2 <= m2:
        raise InputError(f"complete recourse needs more columns than rows, not {m2} by {n2}")
    if max((m1 + m2 + counts[0]) * (n1 + max(n2, 2 * m2)), counts[0] * counts[1]) > _LARGEST_MATRIX:
        raise InputError(f"the generator's arrays are limited to {_LARGEST_MATRIX:,} entries")


def perturbed_battery(
    problem: Any, count: int, *, noise: float = 0.05, parts: Sequence[str] = (), seed: int = 0
) -> list[Any]:
    """Copies of a linear or two-stage program, each number changed by up to the share ``noise``.

    ``parts`` lists the arrays to change, from ``c``, ``A``, ``b``, ``q``, ``W``, ``T`` and ``h``.
    The default is the costs, so that the copies are feasible if the problem is. Zeros stay zero.
    With the same ``seed``, more noise moves each copy further in the same direction.

    >>> from stochlp.examples import farmer
    >>> copies = perturbed_battery(farmer(), 3, noise=0.1)
    >>> len(copies), bool((abs(copies[0].c / farmer().c - 1) <= 0.1).all())
    (3, True)
    """
    if not isinstance(problem, LinearProgram | TwoStageProblem):
        raise InputError("only linear and two-stage programs can be perturbed")
    known = tuple("cAbqWTh" if isinstance(problem, TwoStageProblem) else "cAb")
    if not set(parts) <= set(known):
        raise InputError(f"parts must be among {', '.join(known)}, not {parts!r}")
    if not 0 <= noise < 1 or not isinstance(count, int | np.integer) or count < 1:
        raise InputError(f"need 0 <= noise < 1 and a count from 1, not {noise!r} and {count!r}")
    rng, parts = np.random.default_rng(seed), parts or [p for p in known if p in "cq"]
    return [
        replace(
            problem, name=f"{problem.name or 'copy'}-{k}", **_shaken(problem, parts, noise, rng)
        )
        for k in range(1, count + 1)
    ]


def _shaken(problem: Any, parts: Sequence[str], noise: float, rng: Any) -> dict[str, Any]:
    data = {part: getattr(problem, part).copy() for part in parts}
    for array in data.values():
        numbers = array.data if sparse.issparse(array) else array
        numbers *= 1 + noise * rng.uniform(-1, 1, len(numbers))
    if isinstance(problem, TwoStageProblem):
        chosen = np.array([entry[0] in parts for entry in problem.entries], dtype=float)
        scales = 1 + noise * chosen * rng.uniform(-1, 1, len(chosen))
        data["loadings"] = problem.loadings.multiply(scales[:, None])
    return data
