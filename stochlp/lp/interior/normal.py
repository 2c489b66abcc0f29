"""The normal equations: eliminate ``dz`` from the Newton system, and factor ``K D^-1 K'``."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import blas, lapack
from scipy.sparse.linalg import splu

from stochlp.result import Array

DUAL_TERM = 1e-12  # on the diagonal, so that dependent rows give no zero pivot
_RELATIVE_TERMS = (1e-15, 1e-13, 1e-11)
_DENSE_ROWS = 250  # up to here dense factors are quicker than sparse ones


class DenseNormalEquations:
    """By Cholesky's method, for few rows or a matrix ``K`` that is nearly full anyway."""

    def __init__(self, K: Any) -> None:
        self.K, self.Kt = K, K.T
        if sparse.issparse(K):
            self._weighted, self._transposed = K.copy(), K.T.tocsr()

    def factor(self, D: Array) -> None:
        self.theta = 1 / D
        if sparse.issparse(self.K):
            self._weighted.data = self.K.data * self.theta[self.K.indices]
            M = (self._weighted @ self._transposed).toarray().T
        else:
            M = blas.dsyrk(1.0, (self.K * np.sqrt(self.theta)).T, trans=True, lower=True)
        diagonal = M.diagonal().copy()
        for term in _RELATIVE_TERMS:
            np.fill_diagonal(M, diagonal * (1 + term) + DUAL_TERM)
            self._lower, failed = lapack.dpotrf(M, lower=True, clean=False)
            if not failed:
                return
        raise RuntimeError("the normal equations are not positive definite")

    def solve(self, f: Array, g: Array) -> tuple[Array, Array]:
        halfway = blas.dtrsv(self._lower, g + self.K @ (self.theta * f), lower=True)
        dy = blas.dtrsv(self._lower, halfway, lower=True, trans=True)
        return self.theta * (self.Kt @ dy - f), dy


class SparseNormalEquations:
    """By sparse elimination along the diagonal, in an order that keeps the factors sparse.

    One dense column would fill the whole matrix. So such columns ``C`` keep their unknowns,
    as a border: with ``S`` for the other columns, the matrix is ``[[S D^-1 S', C], [C', -D]]``.
    """

    def __init__(self, K: sparse.csr_array) -> None:
        self.K, self.Kt, (self.m, n) = K, K.T, K.shape
        self._squares = sparse.csr_array((K.data**2, K.indices, K.indptr), shape=K.shape)
        counts = np.bincount(K.indices, minlength=n)
        self.dense = np.flatnonzero(counts > max(40, 8 * counts.mean(), 2 * self.m**0.5))
        self._left, self._right = _two_factors(K, self.dense)
        self._entries = self._left.data.copy()
        self._order = self._next_order = np.arange(self._left.shape[0])
        self._ordering = "MMD_AT_PLUS_A"

    def factor(self, D: Array) -> None:
        self.theta = 1 / D
        self.theta[self.dense] = 0
        if self._order is not self._next_order:
            self._reorder()
        diagonal = 10 * _RELATIVE_TERMS[0] * (self._squares @ self.theta) + DUAL_TERM
        weights = np.concatenate(
            [self.theta, diagonal, -D[self.dense], np.ones(2 * len(self.dense))]
        )
        self._left.data = self._entries * np.repeat(weights, np.diff(self._left.indptr))
        options = {"SymmetricMode": True}
        self._lu = splu(self._left @ self._right, self._ordering, 0.0, 1, 8, options)
        if self._ordering != "NATURAL":  # the pattern never changes, so one search will do
            self._next_order, self._ordering = np.argsort(self._lu.perm_c), "NATURAL"

    def _reorder(self) -> None:
        self._order = self._next_order
        self._left.indices = self._lu.perm_c[self._left.indices].astype(self._left.indices.dtype)
        self._left.has_sorted_indices = False
        self._right = self._right[:, self._order]

    def solve(self, f: Array, g: Array) -> tuple[Array, Array]:
        solution = np.concatenate([g + self.K @ (self.theta * f), f[self.dense]])
        solution[self._order] = self._lu.solve(solution[self._order], "T")
        dz = self.theta * (self.Kt @ solution[: self.m] - f)
        dz[self.dense] = solution[self.m :]
        return dz, solution[: self.m]


def _two_factors(
    K: sparse.csr_array, dense: np.ndarray
) -> tuple[sparse.csc_array, sparse.csc_array]:
    """``L`` and ``R`` such that the bordered matrix is ``L diag(weights) R``: a single product."""
    (m, n), k = K.shape, len(dense)
    K, identity = K.tocsc(), sparse.eye_array(m + k, format="csc")
    K.resize(m + k, n)
    if not k:
        left = sparse.hstack([K, identity], format="csc")
        return left, left.T.tocsc()
    border, corner = K[:, dense], identity[:, m:]
    K.data[np.repeat(np.isin(np.arange(n), dense), np.diff(K.indptr))] = 0
    K.eliminate_zeros()
    left = sparse.hstack([K, identity, border, corner], format="csc")
    return left, sparse.hstack([K, identity, corner, border], format="csc").T.tocsc()


def normal_equations(K: Any) -> DenseNormalEquations | SparseNormalEquations:
    m, n = K.shape
    if sparse.issparse(K) and K.nnz > 0.1 * m * n:
        K = K.toarray()
    if sparse.issparse(K) and m > _DENSE_ROWS:
        return SparseNormalEquations(K)
    return DenseNormalEquations(K)
