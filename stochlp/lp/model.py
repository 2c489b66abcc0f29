"""The working form of a linear program, which all the solvers share.

Each row gets a variable of its own, its value ``r = Ax``. What is left is to minimise ``c'x``
subject to ``Ax - r = 0`` and bounds on the stacked vector ``(x, r)``.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from stochlp.lp.problem import LinearProgram
from stochlp.lp.results import Basis
from stochlp.result import Array

Indices = NDArray[np.intp]

_DENSE_ENTRIES = 10_000  # up to here a dense product beats the overhead of a sparse one


class Matrix:
    """A sparse matrix that remembers the forms of itself that every re-solve needs."""

    def __init__(self, csr: sparse.csr_array) -> None:
        self.csr = csr
        self.m, self.n = csr.shape
        self.small = (self.m + self.n) * self.m <= _DENSE_ENTRIES
        self.A: Any = csr.toarray() if self.small else csr
        self.At = self.A.T

    @cached_property
    def entry_rows(self) -> Indices:
        return np.repeat(np.arange(self.m), self.csr.indptr[1:] - self.csr.indptr[:-1])

    @cached_property
    def absolute(self) -> tuple[Any, Any]:
        """The sizes of the entries, and the transpose of that."""
        sizes = abs(self.A)
        return sizes, sizes.T

    @cached_property
    def units(self) -> tuple[Array, Array]:
        """What counts as an ordinary size in each row and column: 1, less if all is tiny."""
        sums = (sizes @ np.ones(sizes.shape[1]) for sizes in self.absolute)
        rows, columns = (np.where(s > 0, np.minimum(np.maximum(s, 1e-6), 1), 1) for s in sums)
        return rows, columns


@dataclass(frozen=True, eq=False)
class Model:
    """Minimise ``c'x`` with ``lower <= (x, Ax) <= upper``."""

    c: Array
    matrix: Matrix
    lower: Array
    upper: Array

    @classmethod
    def of(cls, problem: LinearProgram) -> "Model":
        return cls(
            -problem.c if problem.maximize else problem.c,
            Matrix(problem.A),
            np.concatenate([problem.lower, problem.row_lower]),
            np.concatenate([problem.upper, problem.row_upper]),
        )

    def basis_at(self, values: Array, basic: Indices) -> Basis:
        """The basis with these basic variables, the others at the bound nearest their value."""
        status = np.where(self.upper - values < values - self.lower, Basis.UPPER, Basis.LOWER)
        status = status.astype(np.int8)
        status[np.isinf(self.lower) & np.isinf(self.upper)] = Basis.ZERO
        status[basic] = Basis.BASIC
        return Basis(status[: self.matrix.n], status[self.matrix.n :])


@dataclass(frozen=True, eq=False)
class Claim:
    """What a method believes about a model, before anyone has checked it.

    ``y`` holds the duals, or the Farkas vector of an infeasible model.
    """

    status: Literal["optimal", "infeasible", "unbounded", "limit"]
    x: Array | None = None
    y: Array | None = None
    ray: Array | None = None
    basis: Basis | None = None
