"""Successive epochs of the default method, in C and in the oracle."""

import numpy as np
import pytest
from hypothesis import Phase, given, reject, settings
from hypothesis import strategies as st

from tests.epochs.cases import CASES, LINKED
from tests.epochs.nodes import by_float_nodes
from tests.epochs.scenes import by_oracle, by_product, random_scene
from tests.kernels.draws import assert_near, generators, positive
from tests.oracle import information
from tests.oracle.default import Unspecified
from tests.oracle.default.density import Density, each

# In metres, metres a second, and shares of a covariance's largest entry.
ALONE = {"position": 1e-9, "velocity": 1e-8, "covariance": 1e-9}
# The rounds are in float in every build.
WITH_LINKS = {"position": 1e-5, "velocity": 1e-4, "covariance": 2e-4}
FLOAT = {"position": 1e-3, "velocity": 5e-3, "covariance": 2e-3}
# Here a message's rounding outweighs that of float.
FLOAT_WITH_MESSAGES = {"position": 0.05, "velocity": 0.3, "covariance": 0.15}


def for_scenes(case, examples, check):
    """Call `check` with a scene and the oracle's results. At most one scene may be beyond it."""
    beyond = []

    @settings(max_examples=examples, phases=[Phase.generate])
    @given(st.integers(0, 2**32 - 1))
    def run(seed):
        scene = random_scene(np.random.default_rng([seed, *case.encode()]), **CASES[case])
        try:
            expected = by_oracle(scene)
        except Unspecified as error:
            beyond.append(error)
            reject()
        check(scene, *expected)

    run()
    assert len(beyond) <= 1, beyond


def assert_agree(actual, expected, tolerance):
    for epoch, (found, wanted) in enumerate(zip(actual, expected, strict=True)):
        assert found.keys() == wanted.keys()
        for name, estimate in wanted.items():
            assert found[name]["status"] == estimate.status
            limits = tolerance | dict.fromkeys(("offset", "offset_sigma"), tolerance["position"])
            limits["covariance"] *= np.max(estimate.covariance)
            limits["offset_sigma"] += tolerance["covariance"] * estimate.offset_sigma
            for part, limit in limits.items():
                gap = np.abs(found[name][part] - getattr(estimate, part)).max()
                assert gap <= limit, f"{part} of {name} in epoch {epoch}"


@pytest.mark.parametrize("case", CASES)
def test_the_fleet_equals_the_oracle_in_double(case):
    def check(scene, expected, fates):
        actual, counts = by_product(scene)
        assert_agree(actual, expected, WITH_LINKS if case in LINKED else ALONE)
        assert counts == fates

    for_scenes(case, 2, check)


@pytest.mark.parametrize("case", [k for k, case in CASES.items() if case.get("vehicles", 3) < 7])
def test_nodes_follow_the_oracle_in_float(case):
    def check(scene, expected, _):
        tolerance = FLOAT_WITH_MESSAGES if case in LINKED else FLOAT
        assert_agree(by_float_nodes(scene), expected, tolerance)

    for_scenes(case, 1, check)


@given(generators)
def test_the_oracles_update_is_the_printed_one(rng):
    mean, covariance = rng.normal(size=6).tolist(), positive(rng, 6).tolist()
    c, r, y = rng.normal(size=(4, 6)), positive(rng, 4), rng.normal(size=4)
    prior = information.convert(mean, covariance)
    expected = information.convert(*information.update(*prior, c.tolist(), r.tolist(), y.tolist()))

    density = Density()
    density.names, density.runs, density.covariance = range(6), [[x] for x in mean], covariance
    pair = np.linalg.solve(r, y[:, None]).tolist(), np.linalg.inv(r).tolist()
    density.inform([dict(enumerate(row)) for row in c.tolist()], *pair)
    assert_near(density.mean(each(range(6))), expected[0], 1e-10)
    assert_near(density.covariance, expected[1], 1e-10)


@pytest.mark.parametrize(
    ("scene", "part"),
    [
        ({"vehicles": 1, "stations": 3, "unaided": 1, "dropped": 0}, "mirror"),
        ({"vehicles": 1, "dropped": 0, "push": lambda epoch, _: 99 * (epoch > 2)}, "overrule"),
    ],
)
def test_the_oracle_refuses_what_it_does_not_state(scene, part):
    with pytest.raises(Unspecified, match=part):
        by_oracle(random_scene(np.random.default_rng(0), **scene))
