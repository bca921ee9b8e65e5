import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import mvcp
from tests.kernels.draws import assert_near, distances, generators, surrounded

sizes = st.integers(4, 12)


@given(generators, sizes, st.sampled_from([1e2, 1e4, 6.4e6]))
def test_translation_out_to_ecef(method, rng, n, reach):
    positions, *rest = surrounded(rng, n, uncertain=True)
    shift = rng.uniform(-reach, reach, 3)
    near, far = (mvcp.multilaterate(positions + s, *rest, method=method) for s in (0, shift))
    np.testing.assert_allclose(far.position - shift, near.position, rtol=0, atol=1e-7)
    assert_near(far.covariance, near.covariance, 1e-7)


@given(generators, sizes)
def test_rotation(method, rng, n):
    positions, ranges, sigmas, covariances = surrounded(rng, n, uncertain=True)
    turn = Rotation.from_rotvec(rng.normal(0, 2, 3)).as_matrix()
    fix = mvcp.multilaterate(positions, ranges, sigmas, covariances, method=method)
    turned = mvcp.multilaterate(
        positions @ turn.T, ranges, sigmas, turn @ covariances @ turn.T, method=method
    )
    np.testing.assert_allclose(turned.position, turn @ fix.position, rtol=0, atol=1e-5)
    assert_near(turned.covariance, turn @ fix.covariance @ turn.T, 1e-3)


@given(generators, st.integers(8, 12), st.sampled_from([0, 8]))
def test_relabelling(rng, n, outlier):
    scene = surrounded(rng, n, uncertain=True)
    scene[1][-1] += outlier
    order = rng.permutation(n)
    fix, shuffled = mvcp.multilaterate(*scene), mvcp.multilaterate(*(a[order] for a in scene))
    np.testing.assert_allclose(shuffled.position, fix.position, rtol=0, atol=1e-4)
    assert_near(shuffled.covariance, fix.covariance, 1e-3)
    assert (shuffled.excluded == fix.excluded[order]).all()


@given(generators, sizes)
def test_closed_form_reversed(rng, n):
    """Eq. 5 differences adjacent neighbours, so only this relabelling leaves Eq. 8 as it is."""
    scene = surrounded(rng, n, uncertain=True)
    fix = mvcp.multilaterate(*scene, method="paper")
    back = mvcp.multilaterate(*(a[::-1] for a in scene), method="paper")
    np.testing.assert_allclose(back.position, fix.position, rtol=0, atol=1e-10)
    assert_near(back.covariance, fix.covariance, 1e-10)


@given(generators, st.integers(3, 9), st.sampled_from([0, 0.01, 1, 10]), st.booleans())
def test_covariance_is_symmetric_and_positive_in_any_geometry(method, rng, n, thickness, limited):
    positions = rng.random((50, n, 3)) * (10, 10, thickness)
    ranges = distances(positions, rng.normal(0, 10, (50, 3))) + rng.normal(0, 0.1, (50, n))
    fix = mvcp.multilaterate(positions, ranges, height=(-1, 2) if limited else None, method=method)
    covariances = fix.covariance[fix.status != "degenerate"]
    assert len(covariances) >= 40
    assert (covariances == covariances.swapaxes(1, 2)).all()
    assert (np.linalg.eigvalsh(covariances) > 0).all()
