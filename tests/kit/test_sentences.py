"""What `--nmea` sends."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mvcp
from mvcp._kit.notes import Notes
from mvcp._kit.receiver import Receiver
from mvcp._kit.sentences import fix
from mvcp._kit.tracker import Step
from mvcp._track_table import STATUSES
from tests.kit.kits import NOW, ORIGIN


def tracks_of(statuses, origin=ORIGIN):
    count = len(statuses)
    covariance = np.tile([[0.05, 0.04, 0], [0.04, 0.05, 0], [0, 0, 1.0]], (count, 1, 1))
    covariance[:, 0, 0] += 1e-9
    return mvcp.Tracks._from_codes(
        tuple("abcdef"[:count]),
        np.full(count, NOW),
        np.arange(count, dtype=np.int32),
        np.tile([0.0, -1e-5, 5.0], (count, 1)),
        np.tile([-1.0, 0.0, 0.0], (count, 1)),
        covariance,
        np.array([STATUSES.index(status) for status in statuses], np.uint8),
        origin,
        None,
    )


@pytest.mark.parametrize("origin", [ORIGIN, (48, 11, 0), (0.5, 179.99, -30)])
def test_the_sentences_read_back_as_the_estimate(origin, tmp_path):
    text = fix(tracks_of(["ok"], origin), 0, NOW + 0.125, 47.0)
    (tmp_path / "a.nmea").write_bytes(text)
    fixes = mvcp.read_log(tmp_path / "a.nmea", origin=origin).fixes
    numbers = [fixes[name][0] for name in ("time", "x", "y", "z", "sigma_x", "sigma_z")]
    assert_allclose(numbers, [NOW + 0.125, 0, 0, 5, 0.05**0.5, 1], atol=1e-3, rtol=0)
    _, rmc, gst = (line.split(",") for line in text.decode().split())
    assert (rmc[7:9], gst[3:6]) == (["1.944", "270.0"], ["0.300", "0.100", "45.0"])


@pytest.mark.parametrize(
    ("statuses", "vehicle", "good"),
    [
        *(([status], None, status == "ok") for status in STATUSES),
        (["ok", "ok"], None, False),
        (["unknown", "ok"], "b", True),
        (["ok"], "b", False),
    ],
)
def test_only_the_chosen_vehicles_ok_row_is_a_fix(statuses, vehicle, good):
    receiver = Receiver(("127.0.0.1", 0), 0, vehicle, 0.1, 0, Notes(print))
    receiver.show(Step(NOW, tracks_of(statuses)))
    receiver.close()
    gga, rmc, _ = (line.split(",") for line in receiver._epochs[-1].decode().split())
    assert (gga[6], bool(gga[2]), rmc[2]) == (("1", True, "A") if good else ("0", False, "V"))
