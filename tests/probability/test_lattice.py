import numpy as np
import pytest

from stochlp.probability.lattice import SIZES, cube_points, generating_vector, random_shifts


@pytest.mark.parametrize("size", SIZES)
def test_sizes_are_primes_whose_predecessors_have_only_small_factors(size):
    assert all(size % d for d in range(2, int(size**0.5) + 1))
    assert 210**20 % (size - 1) == 0


@pytest.mark.parametrize("size", [31, 257])
def test_each_component_is_the_best_by_brute_force(size):
    def worst_error(vector):
        x = np.outer(vector, np.arange(size)) % size / size
        return (1 + 0.1 * 2 * np.pi**2 * (x**2 - x + 1 / 6)).prod(axis=0).mean()

    vector = list(generating_vector(5, size))
    for k in range(1, 5):
        best = min(worst_error([*vector[:k], candidate]) for candidate in range(1, size))
        assert worst_error(vector[: k + 1]) == pytest.approx(best, abs=1e-10)


def test_a_smooth_integral_is_far_more_accurate_than_by_random_points():
    shifts = random_shifts(4, 3, 0)
    u = cube_points(shifts, 2161)
    means = np.exp(u.sum(axis=0)).reshape(3, -1).mean(axis=1)
    assert means == pytest.approx((np.e - 1) ** 4, rel=1e-4)  # random points give about 1e-2
    part = cube_points(shifts, 2161, slice(2000, 3000)).reshape(4, 3, -1)
    assert np.array_equal(part, u.reshape(4, 3, -1)[:, :, 2000:])
