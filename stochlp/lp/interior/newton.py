"""Solve the Newton system ``-D dz + K'dy = f``, ``K dz = g`` for a changing diagonal ``D``.

The quick way is by the normal equations. They square the condition number, so each solution is
checked and refined, and once that stops working the whole system is factored with pivoting.
Small terms added to the diagonal let free variables and dependent rows pass.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse.linalg import splu

from stochlp.lp.interior.form import EqualityForm
from stochlp.result import Array

Solver = Callable[[Array], Array]

_DENSE_ROWS = 200  # up to here dense Cholesky factors are quicker than sparse ones
_PRIMAL_TERM, _DUAL_TERM = 1e-10, 1e-12
_REFINEMENTS = 3


class NewtonSystem:
    def __init__(self, form: EqualityForm) -> None:
        self.K, self.Kt = form.K, form.Kt
        self._normal: _NormalEquations | None = _NormalEquations(form) if len(form.b) else None

    def factor(self, D: Array) -> None:
        self.D = D
        if self._normal is not None:
            try:
                self._normal.factor(D + _PRIMAL_TERM)
                self._solve = self._normal.solve
                return
            except RuntimeError:  # SuperLU's word for a zero pivot
                self._normal = None
        self._solve = _factor_whole(self.K, D + _PRIMAL_TERM)

    def solve(self, f: Array, g: Array, accuracy: float = np.inf) -> tuple[Array, Array]:
        """The solution, with no entry of ``K dz - g`` above ``accuracy`` if that can be had."""
        dz, dy = self._solve(f, g)
        if accuracy == np.inf:
            return dz, dy
        miss = g - self.K @ dz
        error = size(miss)
        for _ in range(_REFINEMENTS):
            if error <= accuracy:
                break
            more_z, more_y = self._solve(np.zeros(len(f)), miss)
            new_miss = miss - self.K @ more_z
            if not size(new_miss) < 0.9 * error:
                break
            dz, dy, miss, error = dz + more_z, dy + more_y, new_miss, size(new_miss)
        self.error = error
        return dz, dy

    def take_more_care(self) -> bool:
        """Give up the normal equations. False if that has been done already."""
        changed, self._normal = self._normal is not None, None
        return changed


class _NormalEquations:
    """Eliminates ``dz``, but for dense columns: each would fill the whole matrix ``K D^-1 K'``."""

    def __init__(self, form: EqualityForm) -> None:
        self.K, self.Kt, (self.m, n) = form.K, form.Kt, form.K.shape
        self.dense = np.zeros(0, dtype=np.intp)
        self.order: np.ndarray | None = None
        if sparse.issparse(self.K):
            if self.m > _DENSE_ROWS:
                counts = np.bincount(self.K.indices, minlength=n)
                self.dense = np.flatnonzero(counts > max(50, 10 * counts.mean(), self.m**0.5 * 3))
            self.rows = self.K
            self.rows_t = self.K.T.tocsr()

    def factor(self, D: Array) -> None:
        self.theta = theta = 1 / D
        theta[self.dense] = 0
        if not sparse.issparse(self.K):
            self._solve = _cholesky(self.K * theta @ self.Kt)
            return
        weighted = self.rows.copy()
        weighted.data *= theta[weighted.indices]
        M = weighted @ self.rows_t
        if self.m <= _DENSE_ROWS:
            self._solve = _cholesky(M.toarray())
            return
        M = M + sparse.diags_array(1e-14 * M.diagonal() + _DUAL_TERM, format="csr")
        if len(self.dense):
            border = self.rows[:, self.dense]
            M = sparse.block_array([[M, border], [border.T, sparse.diags_array(-D[self.dense])]])
        ordering = "MMD_AT_PLUS_A" if self.order is None else "NATURAL"
        lu = splu(
            M.T.tocsc(), ordering, 0.0, relax=1, panel_size=4, options={"SymmetricMode": True}
        )
        self._solve, self.used_order = lu.solve, self.order
        if self.order is None:  # the pattern never changes, so one search for an order will do
            order = np.argsort(lu.perm_c)
            self.order = order[order < self.m]
            self.rows = self.K[self.order]
            self.rows_t = self.rows.T.tocsr()

    used_order = None

    def solve(self, f: Array, g: Array) -> tuple[Array, Array]:
        right = g + self.K @ (self.theta * f)
        order = self.used_order
        if order is not None:
            right = right[order]
        solution = self._solve(np.append(right, f[self.dense]) if len(self.dense) else right)
        dy = solution[: self.m]
        if order is not None:
            dy = np.empty(self.m)
            dy[order] = solution[: self.m]
        dz = self.theta * (self.Kt @ dy - f)
        dz[self.dense] = solution[self.m :]
        return dz, dy


def _cholesky(M: Array) -> Solver:
    diagonal = M.diagonal().copy()
    for term in (1e-15, 1e-13, 1e-11):
        np.fill_diagonal(M, diagonal * (1 + term) + _DUAL_TERM)
        factor, failed = lapack.dpotrf(M.T, lower=True, clean=False)
        if not failed:
            return lambda right: lapack.dpotrs(factor, right, lower=True)[0]
    raise RuntimeError("the normal equations are not positive definite")


def _factor_whole(K: Array, D: Array) -> Callable[[Array, Array], tuple[Array, Array]]:
    (m, n), K = K.shape, sparse.csr_array(K)
    corner = sparse.diags_array(np.full(m, _DUAL_TERM))
    whole = sparse.block_array([[sparse.diags_array(-D), K.T], [K, corner]], format="csc")
    lu = splu(whole, "COLAMD", 0.01)

    def solve(f: Array, g: Array) -> tuple[Array, Array]:
        solution = lu.solve(np.concatenate([f, g]))
        return solution[:n], solution[n:]

    return solve


def size(vector: Array) -> float:
    return float(np.maximum.reduce(np.abs(vector), initial=0.0))
