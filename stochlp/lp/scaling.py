"""Choose units for the rows and columns that bring the entries of ``A`` close to 1.

All factors are powers of two, so scaling adds no rounding error.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from stochlp.lp.model import Claim, Matrix, Model
from stochlp.result import Array

_PASSES = 4
_WIDEST = 30  # no factor passes 2**30
_NEGLIGIBLE = 40  # an entry 2**40 times smaller than its row's largest is probably noise


class Scaling:
    """The scaled matrix ``diag(rows) A diag(columns)``, with the way there and back."""

    def __init__(self, original: Matrix) -> None:
        self.original = self.matrix = original
        self.rows, self.columns = np.ones(original.m), np.ones(original.n)
        A, sizes = original.csr, np.abs(original.csr.data)
        if len(sizes) and not (sizes.min() >= 1 / 16 and sizes.max() <= 16):
            self.rows, self.columns = _factors(original)
            data = A.data * self.rows[original.entry_rows] * self.columns[A.indices]
            self.matrix = Matrix(sparse.csr_array((data, A.indices, A.indptr), shape=A.shape))
        self.stacked = np.concatenate([1 / self.columns, self.rows])

    def cost_unit(self, model: Model) -> float:
        """A typical cost: the geometric mean of those that matter."""
        costs = np.abs(model.c * self.columns)
        costs = costs[costs > 1e-9 * costs.max(initial=0)]
        exponent = round(np.log2(costs).sum() / len(costs)) if len(costs) else 0
        return 2.0 ** max(exponent, -_WIDEST)

    def apply(self, model: Model, cost_unit: float) -> Model:
        c = model.c * self.columns / cost_unit
        return Model(c, self.matrix, model.lower * self.stacked, model.upper * self.stacked)

    def undo(self, claim: Claim, cost_unit: float) -> Claim:
        return replace(
            claim,
            x=None if claim.x is None else claim.x * self.columns,
            y=None if claim.y is None else claim.y * self.rows * cost_unit,
            ray=None if claim.ray is None else claim.ray * self.columns,
        )


def _factors(matrix: Matrix) -> tuple[Array, Array]:
    """Make each row's and column's geometric mean 1, then each row's largest entry."""
    i, j, logs = matrix.entry_rows, matrix.csr.indices, np.log2(np.abs(matrix.csr.data))

    def row_maxima(values: Array) -> Array:
        largest = np.full(matrix.m, -np.inf)
        np.maximum.at(largest, i, values)
        return np.where(np.isinf(largest), 0.0, largest)

    kept = logs > row_maxima(logs)[i] - _NEGLIGIBLE
    i, j, logs = i[kept], j[kept], logs[kept]
    per_row = np.maximum(np.bincount(i, minlength=matrix.m), 1)
    per_column = np.maximum(np.bincount(j, minlength=matrix.n), 1)
    columns = np.zeros(matrix.n)
    for _ in range(_PASSES):
        rows = -np.bincount(i, logs + columns[j], matrix.m) / per_row
        columns = -np.bincount(j, logs + rows[i], matrix.n) / per_column
    columns = np.rint(np.minimum(np.maximum(columns, -_WIDEST), _WIDEST))
    rows = np.rint(np.minimum(-row_maxima(logs + columns[j]), _WIDEST))
    return np.exp2(rows), np.exp2(columns)
