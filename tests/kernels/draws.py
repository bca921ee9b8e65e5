"""Random inputs for the kernels, and measures of agreement."""

import numpy as np
from hypothesis import strategies as st

generators = st.integers(0, 2**32 - 1).map(np.random.default_rng)

CORNERS = np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)], float)


def distances(positions, points):
    return np.linalg.norm(np.asarray(positions) - np.asarray(points)[..., None, :], axis=-1)


def positive(rng, d, *count):
    """Exactly symmetric matrices with condition numbers up to about 100."""
    roots = rng.normal(size=(*count, d, d))
    matrices = roots @ roots.swapaxes(-1, -2) / d + 0.1 * np.eye(d)
    return (matrices + matrices.swapaxes(-1, -2)) / 2


def surrounded(rng, n, uncertain=False):
    """Positions, ranges, sigmas and covariances of n neighbours that hold a point well."""
    positions = rng.uniform(-30, 30, (n, 3))
    positions[:4] = 30 * CORNERS + rng.uniform(-5, 5, (4, 3))
    positions += 10 * np.sign(positions)
    sigmas = rng.uniform(0.02, 0.2, n)
    ranges = distances(positions, rng.uniform(-5, 5, 3)) + sigmas * rng.uniform(-1, 1, n)
    return positions, ranges, sigmas, 0.01 * positive(rng, 3, n) if uncertain else None


def lists(*arrays):
    return [None if array is None else np.asarray(array).tolist() for array in arrays]


def assert_near(actual, expected, share):
    """Within `share` of the largest expected value."""
    np.testing.assert_allclose(actual, expected, rtol=0, atol=share * np.abs(expected).max())


def nees(errors, covariances):
    return np.einsum("ni,ni->n", errors, np.linalg.solve(covariances, errors[..., None])[..., 0])
