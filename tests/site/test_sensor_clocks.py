"""One further sensor's file is put on another clock."""

import pytest

import mvcp

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")
SCENES = {"odometry": "room", "imu": "sprints", "heights": "hills", "tdoa": "hills"}


def shifted(kind, late):
    log = mvcp.simulate(SCENES[kind], 1, 60, 2, sensors=[kind] * (kind != "heights"))
    names = {"stations", "ranges", "fixes", "truth", kind}
    tables = {name: getattr(log, name) for name in names}
    return mvcp.Log(**tables, options=log.options, shift={kind: late})


def clocks(log):
    return [finding for finding in mvcp.locate(log).findings if finding.kind == "clock"]


@pytest.mark.parametrize("kind", SCENES)
@pytest.mark.parametrize("late", [-2.5, 18, 3600])
def test_it_is_named_with_the_shift_that_mends_it(kind, late):
    (finding,) = clocks(shifted(kind, late))
    assert finding.value == pytest.approx(late, abs=0.6 if kind == "heights" else 0.15)
    # The log was read with the shift that is at fault, so the remedy is to give none.
    assert abs(float(finding.text.split(f"--shift {kind}=")[1].rstrip("."))) < 0.6


@pytest.mark.parametrize("kind", SCENES)
def test_a_right_clock_is_not_blamed(kind):
    assert not clocks(shifted(kind, 0))


def test_late_fixes_are_not_put_down_to_the_odometry():
    log = mvcp.simulate("room", 1, 60, 1, sensors="odometry")
    fixes = {name: log.truth[name] for name in ("time", "vehicle", *"xyz")} | {"sigma": 0.02}
    tables = {"stations": log.stations, "ranges": log.ranges, "odometry": log.odometry}
    (finding,) = clocks(mvcp.Log(**tables, fixes=fixes, options=log.options, shift={"fixes": 0.5}))
    assert "--shift fixes.csv=" in finding.text


def test_fixes_serve_where_there_are_no_ranges():
    log = mvcp.simulate("city", 1, 120, 2, sensors="odometry")
    (finding,) = clocks(mvcp.Log(fixes=log.fixes, odometry=log.odometry, shift={"odometry": 18}))
    assert finding.value == pytest.approx(18, abs=0.2)


def test_calibration_mends_it(tmp_path):
    errors = []
    for late in (0, 0.7):
        log = shifted("odometry", late)
        mvcp.calibrate(log).save(tmp_path)
        errors.append(mvcp.evaluate(mvcp.locate(log, site=tmp_path), log, after=5).rmse_horizontal)
    assert errors[1] < 1.3 * errors[0]
