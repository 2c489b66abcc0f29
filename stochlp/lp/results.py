"""The answer to a linear program."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from stochlp.result import Array, Result


@dataclass(frozen=True, eq=False)
class Basis:
    """Where each column and row stands at a vertex. Any engine can start from it.

    Each entry is ``Basis.BASIC``, or says where a nonbasic variable (or row value) rests:
    ``Basis.LOWER``, ``Basis.UPPER``, or ``Basis.ZERO`` if it has no bound.

    >>> Basis(np.array([Basis.LOWER, Basis.BASIC]), np.array([Basis.UPPER])).basic_columns
    array([1])
    """

    LOWER: ClassVar[int] = 0
    BASIC: ClassVar[int] = 1
    UPPER: ClassVar[int] = 2
    ZERO: ClassVar[int] = 3

    columns: NDArray[np.int8]
    rows: NDArray[np.int8]

    @property
    def basic_columns(self) -> NDArray[np.intp]:
        """The positions of the basic columns."""
        return np.flatnonzero(np.asarray(self.columns) == self.BASIC)

    @property
    def basic_rows(self) -> NDArray[np.intp]:
        """The positions of the rows whose slack is basic."""
        return np.flatnonzero(np.asarray(self.rows) == self.BASIC)


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class LPResult(Result):
    """A result with the evidence for its status, in the problem's own rows and columns.

    - ``optimal``: ``duals`` is the rate of change of the objective with ``b``, and
      ``reduced_costs`` is ``c - A'duals``. A simplex method adds its ``basis``.
    - ``infeasible``: ``farkas`` is a vector ``y`` for which ``y'Ax``, however large the bounds
      on ``x`` let it be, falls short of what the rows demand. For ``Ax = b, x >= 0`` this
      reads ``A'y <= 0, b'y > 0``.
    - ``unbounded``: ``x`` is feasible and stays so along ``ray``, which improves the objective.

    Farkas vectors and rays are scaled so that their largest entry has size 1.

    >>> from stochlp.lp import LinearProgram, solve_lp
    >>> solve_lp(LinearProgram([1, 1], [[1, 1]], [-1])).farkas
    array([-1.])
    """

    duals: Array | None = None
    reduced_costs: Array | None = None
    farkas: Array | None = None
    ray: Array | None = None
    basis: Basis | None = None
