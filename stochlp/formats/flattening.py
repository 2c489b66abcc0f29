"""A stochastic program taken apart again into a core, its periods and its random factors."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from stochlp.errors import InputError
from stochlp.formats.entries import Entries, Entry, Factor
from stochlp.formats.mps import Core
from stochlp.formats.periods import Periods
from stochlp.formats.records import unused
from stochlp.lp import LinearProgram
from stochlp.probability import RandomVector, Scenarios
from stochlp.recourse import TwoStageProblem


def mean_core(problem: Any) -> tuple[Core, Periods]:
    """One linear program over all stages, with each random entry at its mean."""
    if isinstance(problem, LinearProgram):
        raise InputError("a linear program has no stages; say which of its variables come later")
    if not isinstance(problem, TwoStageProblem):
        from stochlp.formats.trees import mean_core_of_tree

        return mean_core_of_tree(problem)
    program = core_at(problem, problem.xi.mean)
    rows = np.repeat([0, 1], [len(problem.b), len(problem.h)])
    columns = np.repeat([0, 1], [len(problem.c), len(problem.q)])
    return Core(program), Periods(["STAGE1", "STAGE2"], rows, columns)


def core_at(problem: TwoStageProblem, xi: Any) -> LinearProgram:
    first, second = problem.first_stage, problem.second_stage(np.zeros(len(problem.c)), xi)
    return LinearProgram(
        np.append(first.c, second.c),
        sparse.block_array([[first.A, None], [problem.T_at(xi), second.A]]),
        np.append(first.b, second.b),
        first.senses + second.senses,
        np.append(first.lower, second.lower),
        np.append(first.upper, second.upper),
        ranges=np.append(first.ranges, second.ranges),
        maximize=problem.maximize,
        constant=problem.constant,
        name=problem.name,
        row_names=distinct(first.row_names + second.row_names),
        column_names=distinct(first.column_names + second.column_names),
    )


def distinct(names: Iterable[str]) -> tuple[str, ...]:
    """The names in order, with a number added to any that has occurred before."""
    seen: dict[str, None] = {}
    for k, name in enumerate(names, 1):
        seen[unused(f"{name}_{k}", seen) if name in seen else name] = None
    return tuple(seen)


def factors_of(problem: Any, core: Core) -> list[Factor]:
    """The independent factors of a problem whose mean core is given."""
    if not isinstance(problem, TwoStageProblem):
        from stochlp.formats.trees import factors_of_tree

        return factors_of_tree(problem, core)
    xi, loadings = problem.xi, problem.loadings
    entries = [_in_core(entry, *problem.A.shape) for entry in problem.entries]
    base = Entries(core).values(entries) - loadings @ xi.mean
    # Adding and subtracting the mean must not leave dust on an entry that is xi itself.
    base[abs(base) <= 1e-15 * (abs(loadings) @ abs(xi.mean))] = 0
    # Groups of xi that move a common entry have to be written as one factor.
    widths = [part.stop - part.start for part in xi.slices]
    group_of = np.repeat(np.arange(len(widths)), widths)
    e, k = loadings.nonzero()
    moves = sparse.csr_array((np.ones(len(e)), (e, group_of[k])), shape=(len(entries), len(widths)))
    count, labels = connected_components(moves.T @ moves)
    factor_of_entry = np.full(len(entries), -1)
    factor_of_entry[e] = labels[group_of[k]]
    factors = []
    for label in range(count):
        moved = np.flatnonzero(factor_of_entry == label)
        if moved.size:
            law = RandomVector(*(xi.groups[g] for g in np.flatnonzero(labels == label)))
            weights = loadings[moved][:, np.flatnonzero(labels[group_of] == label)]
            image = _image(law, base[moved], weights)
            factors.append(Factor([entries[e] for e in moved], image, "the problem", stage=1))
    return factors


def _in_core(entry: Entry, m: int, n: int) -> Entry:
    kind, k = entry[:2]
    if kind in ("T", "W"):
        return "A", m + k, entry[2] + (n if kind == "W" else 0)
    return ("b", m + k) if kind == "h" else ("c" if kind == "q" else kind, n + k)


def _image(law: RandomVector, base: Any, weights: Any) -> Any:
    """The law of base + weights @ xi."""
    if law.count < np.inf:
        table = law.scenarios()
        return Scenarios(base + (weights @ table.values.T).T, table.probabilities)
    family = getattr(getattr(law.groups[0], "dist", None), "name", "")
    if weights.shape != (1, 1) or family not in ("norm", "uniform"):
        raise InputError(
            "SMPS is written with discrete laws, and with normal or uniform laws of one entry "
            "each; write a sample of this problem instead (--samples N)"
        )
    group, shift, scale = law.groups[0], base[0], weights[0, 0]
    if family == "norm":
        return group.dist(shift + scale * group.mean(), abs(scale) * group.std())
    start, end = sorted(shift + scale * np.array(group.support()))
    return group.dist(start, end - start)
