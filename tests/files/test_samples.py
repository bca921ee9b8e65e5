"""Public files, as receivers and tools wrote them."""

import pytest
from numpy.testing import assert_allclose

import mvcp


@pytest.mark.parametrize(
    ("name", "count", "time", "origin", "sigmas"),
    [
        ("ublox-f9p.nmea", 29, 1555029596, (-45.8775672, 170.5001113, 16), [3.5, 2.3, 4]),
        (
            "ublox-f9p.ubx",
            29,
            1555967960,
            (-45.8775286, 170.5001306, 29.2336),
            [14.4806] * 2 + [12.8982],
        ),
        ("phone.nmea", 48, 1699400577, (37.4265066, -122.1737089, 23.5), [1, 1, 2]),
        (
            "rostopic-navsatfix.csv",
            199,
            1734501485.500327,
            (37.5552368, 127.0451077, 49.785),
            [0.014, 0.014, 0.018],
        ),
    ],
)
def test_receivers(shared, name, count, time, origin, sigmas):
    log = mvcp.read_log(shared / "formats" / name)
    assert len(log.fixes["time"]) == count
    assert log.fixes["time"][0] == pytest.approx(time, abs=1e-6)
    assert log.origin == pytest.approx(origin, abs=1e-7)
    assert [log.fixes[f"sigma_{axis}"][0] for axis in "xyz"] == pytest.approx(sigmas)


def test_rtklib_against_the_same_fixes_in_the_local_frame(shared):
    origin = (35.16536109, 136.88140866, 41.391)
    fixes = mvcp.read_log(shared / "formats" / "nagoya.pos", origin=origin).fixes
    local = mvcp.read_log(shared / "data" / "gnss-nagoya").fixes
    assert_allclose(fixes["time"] - 1689055452, local["time"], atol=1e-6)
    for name in ("x", "y", "z", "sigma_x", "sigma_y", "sigma_z"):
        assert_allclose(fixes[name], local[name], atol=2e-3)


def test_kits(shared):
    mc = mvcp.read_log(shared / "formats" / "decawave-mc.txt").ranges
    # The same file has them in decimals: 1.06, 1.38, 1.96 and 2.00.
    assert (len(mc["range"]), mc["range"][:4].tolist()) == (124, [1.064, 1.381, 1.957, 1.999])
    log = mvcp.read_log(shared / "formats" / "rostopic-custom-range.csv")
    assert (len(log.ranges["time"]), log.stations["x"].tolist()) == (199, [2.5775])


def test_bag(shared):
    log = mvcp.read_log(shared / "formats" / "tiers-ranges.bag")
    assert log.vehicles == ("n_1", "n_2", "n_3")
    assert (len(log.ranges["time"]), len(log.truth["time"])) == (175, 720)
    assert log._dropped["ranges"] == {"logged by both ends": 59}
