"""Successive epochs of the default method, in C and in the oracle."""

import numpy as np
import pytest
from hypothesis import HealthCheck, Phase, given, reject, settings
from hypothesis import strategies as st

from tests.epochs.cases import CASES, LINKED, moved
from tests.epochs.nodes import by_float_nodes
from tests.epochs.scenes import by_oracle, by_product, random_scene
from tests.kernels.draws import assert_near, generators, positive
from tests.oracle import information
from tests.oracle.default import Borderline, Unspecified
from tests.oracle.default.kalman import Filter

# In metres, metres a second, and shares of a covariance's largest entry. The probabilities of
# faults, the ensemble and the rounds are in float in every build.
DOUBLE = {"position": 5e-5, "velocity": 5e-4, "covariance": 1e-4}
FLOAT = {"position": 1e-3, "velocity": 5e-3, "covariance": 2e-3}
# Here a message's rounding outweighs that of float.
FLOAT_WITH_MESSAGES = {"position": 0.02, "velocity": 0.05, "covariance": 0.1}


def for_scenes(case, examples, margin, check):
    """Call `check` with scenes that the oracle states, and its results.

    What a decision tests is rounded much as a covariance is, so `margin` is that tolerance.
    """

    @settings(
        max_examples=examples,
        phases=[Phase.generate],
        suppress_health_check=[HealthCheck.too_slow, HealthCheck.filter_too_much],
    )
    @given(st.integers(0, 2**32 - 1))
    def run(seed):
        scene = random_scene(np.random.default_rng([seed, *case.encode()]), **CASES[case])
        try:
            expected = by_oracle(scene, margin)
        except (Borderline, Unspecified):
            reject()
        check(scene, *expected)

    run()


def assert_agree(actual, expected, tolerance):
    for epoch, (found, wanted) in enumerate(zip(actual, expected, strict=True)):
        assert found.keys() == wanted.keys()
        for name, estimate in wanted.items():
            assert found[name]["status"] == estimate.status
            limits = tolerance | dict.fromkeys(("offset", "offset_sigma"), tolerance["position"])
            limits["covariance"] *= np.max(estimate.covariance)
            for part, limit in limits.items():
                gap = np.abs(found[name][part] - getattr(estimate, part)).max()
                assert gap <= limit, f"{part} of {name} in epoch {epoch}"


@pytest.mark.parametrize("case", CASES)
def test_the_fleet_equals_the_oracle_in_double(case):
    def check(scene, expected, fates):
        actual, counts = by_product(scene)
        assert_agree(actual, expected, DOUBLE)
        assert counts == fates

    for_scenes(case, 2, DOUBLE["covariance"], check)


@pytest.mark.parametrize("case", CASES)
def test_nodes_follow_the_oracle_in_float(case):
    def check(scene, expected, _):
        tolerance = FLOAT_WITH_MESSAGES if case in LINKED else FLOAT
        assert_agree(by_float_nodes(scene), expected, tolerance)

    for_scenes(case, 1, FLOAT["covariance"], check)


@given(generators)
def test_the_oracles_updates_are_the_printed_one(rng):
    mean, covariance = rng.normal(size=6), np.array(positive(rng, 6))
    H, R, y = rng.normal(size=(4, 6)), positive(rng, 4), rng.normal(size=(4, 1))
    prior = information.convert(mean.tolist(), covariance.tolist())
    posterior = information.update(*prior, H.tolist(), R.tolist(), y[:, 0].tolist())
    expected = information.convert(*posterior)

    filters = Filter(), Filter()
    for f in filters:
        f.states, f.X, f.P = range(6), mean[:, None], covariance
    filters[0].update(H, y, R)
    filters[1].inform(H, np.linalg.inv(R), np.linalg.solve(R, y - H @ mean[:, None]))
    for f in filters:
        assert_near(f.X[:, 0], expected[0], 1e-10)
        assert_near(f.P, expected[1], 1e-10)


@pytest.mark.parametrize(
    ("scene", "part"),
    [
        ({"stations": 3, "unaided": 1}, "mirror"),
        ({"stations": 0, "push": moved(3, *[99] * 9), "epochs": 12}, "restart"),
    ],
)
def test_the_oracle_refuses_what_it_does_not_state(scene, part):
    with pytest.raises(Unspecified, match=part):
        by_oracle(random_scene(np.random.default_rng(0), vehicles=1, dropped=0, **scene), 0)
