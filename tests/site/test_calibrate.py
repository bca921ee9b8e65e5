"""A fault or an ignorance is planted in a hall, and the calibration must undo it."""

import numpy as np
import pytest

import mvcp
from mvcp._sim.deployment import deploy
from tests.report.scenes import SITES, hall, with_fixes

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")


def places(table):
    return np.column_stack([table[axis] for axis in "xyz"])


def rigid_errors(found, true):
    """After the best rotation and translation, with no mirror."""
    found, true = found - found.mean(axis=0), true - true.mean(axis=0)
    left, _, right = np.linalg.svd(found.T @ true)
    left[:, -1] *= np.linalg.det(left @ right)
    return np.linalg.norm(found @ left @ right - true, axis=1)


def error(tables, **options):
    log = mvcp.Log(**tables)
    return mvcp.evaluate(mvcp.locate(log, **options), log, after=3).rmse


def uncalibrated(seed, offsets, scale):
    tables = hall(("T1",), seed=seed, seconds=30)
    ranges = tables["ranges"]
    own = [offsets[int(name[1:])] for name in ranges["to"]]
    ranges["range"] = scale * ranges["range"] + offsets[0] + own
    return tables


def between_stations(tables, rng):
    a, b = (np.tile(end, 20) for end in np.triu_indices(len(SITES), 1))
    length = np.linalg.norm(SITES[a] - SITES[b], axis=1) + rng.normal(0, 0.05, len(a))
    ids = tables["stations"]["id"]
    more = {"time": rng.uniform(0, 20, len(a)), "from": ids[a], "to": ids[b], "range": length}
    return {name: np.append(column, more[name]) for name, column in tables["ranges"].items()}


def test_a_site_from_one_log_improves_the_next():
    offsets = np.random.default_rng(0).normal(0.2, 0.1, 8)
    site = mvcp.calibrate(mvcp.Log(**uncalibrated(0, offsets, 1.03)))
    assert site.options["range_scale"] == pytest.approx(1.03, abs=0.01)
    assert site.options["range_sigma"] == pytest.approx(0.05, abs=0.01)
    later = uncalibrated(1, offsets, 1.03)
    assert error(later, site=site) < 1.3 * error(uncalibrated(1, 0 * offsets, 1))
    assert error(later, site=site) < error(later) / 2


def test_the_sigmas_cover_the_errors():
    stations, radios = [], []
    for seed in range(6):
        rng = np.random.default_rng(seed)
        offsets = rng.normal(rng.normal(0, 0.15), 0.1, 8)
        tables = uncalibrated(seed, offsets, rng.normal(1, 0.01))
        rough = SITES + rng.normal(0, 0.3, SITES.shape)
        tables["stations"] |= dict(zip("xyz", rough.T, strict=True)) | {"sigma": 0.3}
        site = mvcp.calibrate(mvcp.Log(**tables))
        stations += [(places(site.stations) - SITES) / site.stations["sigma"][:, None]]
        radios += [(site.radios["offset"] - np.roll(offsets, -1)) / site.radios["sigma"]]
        assert site.stations["sigma"].mean() < 0.3
    for ratios in (stations, radios):
        assert 0.4 < np.sqrt(np.mean(np.square(ratios))) < 1.4


def test_blocked_links_do_not_lead_a_survey_astray():
    ratios = []
    for seed in range(4):
        log = deploy("room", seed, 60).log()
        true = places(log.stations)
        rough = true + np.random.default_rng(seed).normal(0, 0.3, true.shape)
        stations = log.stations | dict(zip("xyz", rough.T, strict=True)) | {"sigma": 0.3}
        found = mvcp.calibrate(log, stations=stations).stations
        ratios += [(places(found) - true) / found["sigma"][:, None]]
    assert np.sqrt(np.mean(np.vstack(ratios) ** 2)) < 1.3


@pytest.mark.parametrize("linked", [False, True])
def test_stations_are_found_with_no_list_of_them(linked):
    tables = hall(("T1",), seconds=40)
    ranges = between_stations(tables, np.random.default_rng(0)) if linked else tables["ranges"]
    log = mvcp.Log(ranges=ranges)
    site = mvcp.calibrate(log)
    found = places(site.stations)
    assert site.stations["id"].tolist() == tables["stations"]["id"].tolist()
    assert (found[0, 0], found[0, 1], found[1, 1]) == (0, 0, 0)
    assert np.hypot(*(np.diff(found[:2, :2], axis=0)[0])) == pytest.approx(14.04, abs=0.3)
    if linked:
        assert rigid_errors(found, SITES).max() < 0.15
    assert any("convention" in note for note in site.notes)
    assert (mvcp.locate(log, site=site).status[10:] == "ok").all()


def test_known_stations_pin_the_frame():
    tables = hall(("T1",), seconds=40)
    known = np.isin(np.arange(len(SITES)), [0, 1, 3])
    tables["stations"] |= {a: np.where(known, tables["stations"][a], np.nan) for a in "xy"}
    site = mvcp.calibrate(mvcp.Log(**tables))
    assert places(site.stations) == pytest.approx(SITES, abs=0.25)
    assert (site.stations["sigma"] > 0).tolist() == (~known).tolist()


def test_fixes_put_the_survey_on_the_map(tmp_path):
    tables, origin = with_fixes(hall(("T1",), seconds=40)), (47.0, 8.0, 400.0)
    fixes = tables["fixes"]
    points = mvcp._log.frame.to_geodetic(places(fixes), origin)
    fixes = {name: fixes[name] for name in ("time", "vehicle", "sigma")}
    fixes |= dict(zip(("lat", "lon", "height"), points.T, strict=True))
    log = mvcp.Log(ranges=tables["ranges"], fixes=fixes)
    mvcp.calibrate(log).save(tmp_path)
    found = places(mvcp.read_log(tmp_path, origin=origin).stations)
    assert found[:, :2] == pytest.approx(SITES[:, :2], abs=0.25)
    assert mvcp.locate(log, site=tmp_path).findings == []


@pytest.mark.parametrize("late", [0.2, 18, -3600])
def test_a_clock_is_mended(late, tmp_path):
    sound, faulty = (with_fixes(hall(("T1",), seconds=40), late=each) for each in (0, late))
    mvcp.calibrate(mvcp.Log(**faulty)).save(tmp_path)
    assert error(faulty, site=tmp_path) < 1.3 * error(sound)
    # The site's shift takes the place of the log's own, and is not added to it.
    assert error(faulty | {"shift": {"fixes": -late}}, site=tmp_path) < 1.3 * error(sound)


def test_stations_are_moved_into_the_frame_of_the_fixes():
    tables = with_fixes(hall(("T1",)))
    tables["stations"]["z"] = SITES[:, 2] - 47
    site = mvcp.calibrate(mvcp.Log(**tables))
    assert places(site.stations) == pytest.approx(SITES, abs=0.1)
    assert error(tables, site=site) < 1.3 * error(with_fixes(hall(("T1",))))


def test_a_lever_arm_is_mended(tmp_path):
    sound = with_fixes(hall(("T1",), seconds=40))
    faulty = with_fixes(hall(("T1",), seconds=40), arm=(-1, 0.3, 0.4))
    mvcp.calibrate(mvcp.Log(**faulty)).save(tmp_path)
    name, vehicle, *arm = (tmp_path / "antennas.csv").read_text().splitlines()[1].split(",")
    assert (name, vehicle) == ("T1.gnss", "T1")
    assert [*map(float, arm)] == pytest.approx([-1, 0.3, 0.4], abs=0.1)
    assert error(faulty, site=tmp_path) < min(error(faulty) / 4, 2 * error(sound))
    fleet = mvcp.Fleet(site=tmp_path)
    fleet.step(0, fixes={"vehicle": "T1", "x": 0, "y": 0, "z": 1.4, "sigma": 0.02})
    assert fleet.step(0.1).position[0, 2] == pytest.approx(1, abs=0.1)


@pytest.mark.parametrize("side", [1, -1])
def test_odometry_gives_the_scale_and_the_handedness(side):
    time, rng = np.arange(600) / 10, np.random.default_rng(0)
    path = 7 + 5j * side + 5 * np.sin(0.3 * time) + 4j * np.sin(0.17 * time)
    sites = SITES[:4] * [1, side, 0]
    station = np.arange(600) % 4
    length = 1.06 * abs(path - sites[station] @ [1, 1j, 0]) + rng.normal(0, 0.05, 600)
    own = (path - path[0]) * np.exp(2j)  # odometry has a frame of its own
    poses = {"x": own.real, "y": own.imag, "z": 0, "yaw": np.angle(np.gradient(own))}
    log = mvcp.Log(
        ranges={"time": time, "from": "T", "to": station, "range": length},
        odometry={"time": time, "vehicle": "T", **poses},
    )
    site = mvcp.calibrate(log, height=(0, 0))
    assert site.options["range_scale"] == pytest.approx(1.06, abs=0.01)
    found, true = (p[:, :2] @ [1, 1j] for p in (places(site.stations), sites))
    assert found == pytest.approx(true * np.exp(-1j * np.angle(true[1])), abs=0.25)


def test_a_misplaced_station_is_moved_and_the_others_are_held():
    tables = hall()
    tables["stations"]["x"] = SITES[:, 0] + 2 * (np.arange(len(SITES)) == 1)
    found = places(mvcp.calibrate(mvcp.Log(**tables)).stations)
    assert found[1] == pytest.approx(SITES[1], abs=0.15)
    assert (np.delete(found, 1, axis=0) == np.delete(SITES, 1, axis=0)).all()


def test_ranges_in_feet_are_mended():
    tables = hall(("T1",))
    tables["ranges"]["range"] /= 0.3048
    site = mvcp.calibrate(mvcp.Log(**tables))
    assert error(tables, site=site) < 1.3 * error(hall(("T1",)))


def test_a_resting_tag_determines_nothing_and_that_is_said():
    row, rng = np.arange(800), np.random.default_rng(0)
    length = np.linalg.norm(SITES[row % 4] - [5, 4, 1], axis=1) + rng.normal(0, 0.05, 800)
    stations = hall(sites=SITES[:4])["stations"]
    ranges = {"time": row / 40, "from": "T", "to": stations["id"][row % 4], "range": length}
    site = mvcp.calibrate(mvcp.Log(stations, ranges))
    assert abs(site.radios["offset"]).max() < 0.05
    assert site.options["range_scale"] == pytest.approx(1, abs=0.005)
    assert any("scale is not determined" in note for note in site.notes)


def test_progress_rises_to_its_end():
    calls = []
    mvcp.calibrate(mvcp.Log(**hall(("T1",), seconds=5)), progress=lambda *both: calls.append(both))
    assert calls == sorted(calls)
    assert calls[-1][0] == calls[-1][1] > calls[0][0]


def test_what_cannot_be_calibrated_is_refused():
    tables = with_fixes(hall(("T1",), seconds=5))
    for log in (mvcp.Log(), mvcp.Log(fixes=tables["fixes"]), mvcp.Log(tables["stations"])):
        with pytest.raises(mvcp.InputError, match="nothing to calibrate"):
            mvcp.calibrate(log)
    tables["ranges"]["time"] = tables["ranges"]["time"] // 1
    with pytest.raises(mvcp.InputError, match="all their digits"):
        mvcp.calibrate(mvcp.Log(**tables))
    with pytest.raises(mvcp.InputError, match="takes a Log"):
        mvcp.calibrate("log")
