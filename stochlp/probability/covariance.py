"""Covariance matrices: checked, standardised and factored."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stochlp.errors import InputError
from stochlp.lp import arguments
from stochlp.result import Array

_ROUNDING = 1e-9


def standardized(cov: ArrayLike | None, size: int) -> tuple[Array, Array]:
    """The standard deviations and correlations. A number or a vector stands for the diagonal.

    Every test is made on the correlations, so that units of very different size do no harm.
    A singular matrix is accepted.
    """
    C: Any = arguments.numbers(1.0 if cov is None else cov, "cov")
    if C.shape in ((), (size,)):
        C = np.diag(np.broadcast_to(C, size))
    if C.shape != (size, size):
        raise InputError(f"cov must be {size} by {size}, not of shape {C.shape}")
    if not np.isfinite(C).all():
        raise InputError("cov must hold finite numbers")
    for i in np.flatnonzero(C.diagonal() < 0):
        raise InputError(f"cov[{i}, {i}] is {C[i, i]:g}, but a variance cannot be negative")
    deviations = np.sqrt(C.diagonal())
    scale = np.where(deviations > 0, deviations, 1e-100)
    R = C / scale / scale[:, None]
    for i, j in np.argwhere(abs(R - R.T) > _ROUNDING * (1 + abs(R))):
        raise InputError(
            f"cov is not symmetric: [{i}, {j}] is {C[i, j]:g}, but [{j}, {i}] is {C[j, i]:g}"
        )
    R = (R + R.T) / 2
    np.fill_diagonal(R, 1)
    if size and (least := np.linalg.eigvalsh(R)[0]) < -_ROUNDING * size:
        raise InputError(
            "cov is indefinite: some combination of the components would have a negative variance "
            f"(the least eigenvalue of the correlations is {least:.3g})"
        )
    return deviations, R.clip(-1, 1)


def square_root(R: Array) -> Array:
    """A matrix L with L L' = R, which may be singular. It is the same on every machine."""
    variances, axes = np.linalg.eigh(R)
    return (axes * np.sqrt(np.where(variances > 1e-14, variances, 0))) @ axes.T


def common_factor(R: Array) -> Array:
    """The loadings a for which a[i] a[j] comes closest to R[i, j] off the diagonal."""
    off = R - np.eye(len(R))
    variances, axes = np.linalg.eigh(off)
    a = axes[:, -1] * np.sqrt(max(variances[-1], 0))
    misfit = np.inf
    for _ in range(25):  # Gauss-Newton
        last, misfit = misfit, float(np.linalg.norm(off - np.outer(a, a) + np.diag(a**2)))
        if abs(last - misfit) < 1e-3 * misfit:  # no factor fits exactly, and this one will do
            break
        slope = off @ a - a * (a @ a - a**2)
        if abs(slope).max() < 1e-15 or abs(a).max() > 10:
            break
        curvature = np.diag(a @ a - 2 * a**2 + 1e-9) + np.outer(a, a)
        a = a + np.linalg.lstsq(curvature, slope)[0]
    return a
