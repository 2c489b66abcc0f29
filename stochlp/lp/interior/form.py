"""The form that the interior-point method works on, and the way back from it."""

import numpy as np
from scipy import sparse

from stochlp.lp.model import Model
from stochlp.result import Array


class EqualityForm:
    """Minimise ``c'z`` with ``Kz = b`` and ``Gz >= h``.

    ``z`` holds the columns that are not fixed, and the value of each inequality row. Each row of
    ``G`` is plus or minus a unit vector and states one finite bound. A free variable has none.
    """

    def __init__(self, model: Model) -> None:
        A, m, n = model.matrix.csr, model.matrix.m, model.matrix.n
        fixed = model.lower == model.upper
        self._n, self._kept = n, np.flatnonzero(~fixed)
        self._values = np.where(fixed, model.lower, 0.0)
        self.K = sparse.hstack([A, -sparse.eye_array(m, format="csr")], format="csr")[:, self._kept]
        self.b = self._values[n:] - A @ self._values[:n]
        self.c = np.concatenate([model.c, np.zeros(m)])[self._kept]
        self.constant = float(model.c @ self._values[:n])
        self.lower, self.upper = model.lower[self._kept], model.upper[self._kept]
        below, above = np.flatnonzero(self.lower > -np.inf), np.flatnonzero(self.upper < np.inf)
        self.free = np.flatnonzero(np.isinf(self.lower) & np.isinf(self.upper))
        self.bounded = np.concatenate([below, above])
        self.sides = np.concatenate([np.ones(len(below)), -np.ones(len(above))])
        self.h = np.concatenate([self.lower[below], -self.upper[above]])
        if model.matrix.small:
            self.K = self.K.toarray()
        self.Kt = self.K.T

    def G(self, z: Array) -> Array:
        return self.sides * z[self.bounded]

    def Gt(self, w: Array) -> Array:
        return self.per_variable(self.sides * w)

    def per_variable(self, values: Array) -> Array:
        """Add up, for each variable, the values that belong to its bounds."""
        return np.bincount(self.bounded, values, len(self.c)).astype(float, copy=False)

    def point(self, z: Array) -> Array:
        values = self._values.copy()
        values[self._kept] = z
        return values[: self._n]

    def direction(self, z: Array) -> Array:
        return self.point(z) - self._values[: self._n]
