"""Evenly spread points in the unit cube: the multiples of one vector, modulo 1.

The vector is chosen one component at a time, each to minimise the worst error over smooth
periodic functions. All candidates for a component are scored by one Fourier transform.
"""

from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stochlp.result import Array

# Primes, each one more than a product of 2, 3, 5 and 7, so that the transforms are quick.
SIZES = (
    31, 61, 127, 257, 379, 541, 769, 1051, 1459, 2161, 2917, 4201, 5881, 8233, 11_251, 16_001,
    22_051, 32_401, 45_361, 65_537, 96_001, 131_221, 180_001, 259_201, 370_441, 525_001,
)  # fmt: skip
_WEIGHT = 0.1  # small, so that pairs of variables count for more than larger groups


def random_shifts(dimension: int, copies: int, seed: Any) -> Array:
    return np.random.default_rng(seed).random((dimension, copies))


def cube_points(shifts: Array, size: int, part: slice = slice(None)) -> Array:
    """A ``part`` of the lattice of one of the ``SIZES``, as columns, once for each shift.

    A random shift makes every point uniform, so each copy gives an unbiased estimate. Folding
    the cube in the middle then makes any integrand periodic, which is what a lattice needs.
    """
    multiples = np.arange(*part.indices(size))
    lattice = np.outer(generating_vector(len(shifts), size), multiples) % size / size
    # Distance to the nearest integer: the remainder and the fold at once.
    u = lattice[:, None, :] + shifts[:, :, None]
    u -= np.rint(u)
    folded = 1e-13 + (2 - 4e-13) * abs(u)  # never quite 0 or 1, whose quantiles are infinite
    return folded.reshape(len(shifts), shifts.shape[1] * len(multiples))


@lru_cache(maxsize=256)
def generating_vector(dimension: int, size: int) -> NDArray[np.int64]:
    # Listed as powers of one number, multiplying residues by a candidate only rotates the list.
    residues = _powers_of_a_primitive_root(size)[: size // 2]  # the other half mirrors these
    x = residues / size
    kernel = 2 * np.pi**2 * (x**2 - x + 1 / 6)
    spectrum, errors, vector = np.fft.rfft(kernel), np.ones(len(x)), []
    for _ in range(dimension):
        scores = np.fft.irfft(spectrum * np.fft.rfft(errors).conj(), len(x))
        best = int(np.argmax(scores <= scores.min() + 1e-9))  # the first of a tie, on any machine
        vector.append(residues[best])
        errors *= 1 + _WEIGHT * np.roll(kernel, -best)
    return np.array(vector, dtype=np.int64)


@lru_cache(maxsize=len(SIZES))
def _powers_of_a_primitive_root(size: int) -> NDArray[np.int64]:
    shorter_cycles = [(size - 1) // p for p in (2, 3, 5, 7) if (size - 1) % p == 0]
    root = next(g for g in range(2, size) if all(pow(g, n, size) != 1 for n in shorter_cycles))
    powers = np.ones(1, dtype=np.int64)
    while len(powers) < size - 1:
        powers = np.append(powers, powers * pow(root, len(powers), size) % size)
    return powers[: size - 1]
