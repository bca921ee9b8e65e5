"""Each fault is planted in a hall that is otherwise sound. It must be named, and nothing else."""

import pickle

import numpy as np
import pytest

import mvcp
from mvcp._log.frame import to_geodetic
from mvcp._report.remarks import remarks
from tests.report.scenes import SITES, hall, run, with_fixes

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::UserWarning")
FLEETS = [("T1",), ("T1", "T2", "T3")]
CEILING = SITES * [1, 1, 0] + [0, 0, 4]


def findings(tables, **options):
    log = tables if isinstance(tables, mvcp.Log) else mvcp.Log(**tables)
    return mvcp.locate(log, **options).findings


def only(tables, kind, **options):
    found = findings(tables, **options)
    assert [finding.kind for finding in found] == [kind], found
    return found[0]


def remarked(tables):
    return " ".join(remark.text for remark in remarks(run(tables)))


@pytest.mark.parametrize("tags", FLEETS)
@pytest.mark.parametrize("seed", range(2))
def test_a_sound_hall_has_none(tags, seed):
    assert findings(with_fixes(hall(tags, seed=seed)) if seed else hall(tags)) == []


@pytest.mark.parametrize("scene", ["corners", "sparse", "no-stations"])
def test_a_sound_fleet_has_none(scene):
    assert findings(mvcp.simulate(scene, duration=4)) == []


@pytest.mark.parametrize("rate", [0.2, 25])
def test_the_rate_of_rows_makes_none(rate):
    assert findings(mvcp.simulate("all-links", duration=20, vehicles=5), rate=rate) == []


@pytest.mark.parametrize("tags", FLEETS)
@pytest.mark.parametrize("offset", [0.8, -0.6])
def test_one_stations_offset(tags, offset):
    tables = hall(tags)
    tables["ranges"]["range"][tables["ranges"]["to"] == "A3"] += offset
    found = only(tables, "offset")
    assert (found.ids, found.value) == (("A3",), pytest.approx(offset, abs=0.1))
    assert "mvcp calibrate" in found.text


def test_one_vehicles_offset():
    tables = hall(("T1", "T2", "T3", "T4"))
    ranges = tables["ranges"]
    ranges["range"][(ranges["from"] == "T2") | (ranges["to"] == "T2")] += 0.6
    found = only(tables, "offset")
    assert (found.ids, found.value) == (("T2",), pytest.approx(0.6, abs=0.1))


@pytest.mark.parametrize("tags", FLEETS)
def test_an_offset_is_told_from_a_scale(tags):
    long, scaled = hall(tags), hall(tags)
    long["ranges"]["range"] += 0.6
    scaled["ranges"]["range"] *= 1.04
    assert only(long, "offset").value == pytest.approx(0.6, abs=0.1)
    assert only(scaled, "scale").value == pytest.approx(1.04, abs=0.01)
    assert findings(scaled, range_scale=1.04) == []


@pytest.mark.parametrize(
    ("table", "columns", "factor", "value", "advice"),
    [
        ("ranges", ["range"], 1 / 0.3048, 1 / 0.3048, "range_ft"),
        ("ranges", ["range"], 10, 10, "range_dm"),
        ("stations", "xyz", 1 / 0.3048, 0.3048, "x_ft"),
        ("stations", "xyz", 100, 0.01, "x_cm"),
    ],
)
def test_other_units(table, columns, factor, value, advice):
    tables = hall(("T1",))
    tables[table] |= {name: tables[table][name] * factor for name in columns}
    found = only(tables, "units")
    assert found.value == pytest.approx(value)
    assert advice in found.text


def test_everything_in_centimetres():
    tables = hall(("T1",))
    tables["ranges"]["range"] *= 100
    tables["stations"] |= {axis: tables["stations"][axis] * 100 for axis in "xyz"}
    assert "range_cm and x_cm" in only(tables, "units").text


@pytest.mark.parametrize("late", [0.2, -0.4, 18, -3600, 7218])
def test_fixes_on_another_clock(late):
    tables = with_fixes(hall(("T1",), seconds=40), late=late)
    found = only(tables, "clock", rate=2)
    assert found.value == pytest.approx(late, abs=0.05)
    seconds = float(found.text.partition("--shift fixes.csv=")[2].rstrip("."))
    assert findings(tables | {"shift": {"fixes.csv": seconds}}) == []


@pytest.mark.parametrize("shift", [(0, 0, 47), (0, 0, -30), (0.8, -0.6, 0), (90, 40, 0)])
def test_fixes_in_another_frame(shift):
    found = only(with_fixes(hall(("T1",)), shift=shift), "shift")
    assert found.value == pytest.approx(shift, abs=0.2)
    assert ("geoid" in found.text) == bool(shift[2])


def test_a_lever_arm():
    found = only(with_fixes(hall(("T1",), seconds=40), arm=(-1, 0.3, 0.4)), "lever arm")
    assert (found.ids, found.value) == (("T1",), pytest.approx((-1, 0.3, 0.4), abs=0.15))


@pytest.mark.parametrize("tags", FLEETS)
@pytest.mark.parametrize("stations", [4, 7])
def test_swapped_ids(tags, stations):
    tables = hall(tags, SITES[:stations])
    tables["stations"]["id"][[1, 3]] = "A4", "A2"
    assert only(tables, "swap").ids == ("A2", "A4")


def test_swapped_ids_where_gnss_holds_the_tracks():
    log = mvcp.simulate("random", vehicles=30, duration=4)
    stations = log.stations | {"id": log.stations["id"][[0, 4, 2, 3, 1, 5, 6, 7]]}
    swapped = mvcp.Log(stations, log.ranges, log.fixes, options=log.options)
    assert only(swapped, "swap").ids == ("S2", "S5")


@pytest.mark.parametrize("has_fixes", [False, True])
def test_latitude_and_longitude_swapped(has_fixes):
    def geodetic(table, *names):
        points = to_geodetic(np.column_stack([table.pop(axis) for axis in "xyz"]), (47, 8, 400))
        return table | dict(zip(names, points.T, strict=True))

    tables = with_fixes(hall(("T1",)))
    fixes = geodetic(tables["fixes"], "lat", "lon", "height") if has_fixes else None
    stations = geodetic(tables["stations"], "lon", "lat", "height")
    found = only(mvcp.Log(stations, tables["ranges"], fixes), "swap")
    assert "latitude and longitude may be swapped" in found.text


def test_a_misplaced_station():
    tables = hall()
    tables["stations"]["x"] = SITES[:, 0] + 3 * (np.arange(len(SITES)) == 1)
    found = only(tables, "geometry")
    assert found.ids == ("A2",)
    assert "3.0 m from the one given" in found.text


@pytest.mark.parametrize("name", ["t1", "T_1", "T01", "rover"])
def test_one_vehicle_under_two_ids(name):
    tables = with_fixes(hall(("T1",)))
    tables["fixes"]["vehicle"] = name
    assert set(only(tables, "ids").ids) == {"T1", name}


@pytest.mark.parametrize("step", [0.5, 1, 1e4])
def test_stamps_that_were_rounded(step):
    tables = hall(("T1",))
    tables["ranges"]["time"] = tables["ranges"]["time"] // step * step
    assert "all their digits" in only(tables, "stamps").text


@pytest.mark.parametrize("tags", FLEETS)
@pytest.mark.parametrize(("start", "end"), [(8, 14), (4, 17)])
def test_a_link_that_is_blocked_for_a_while(tags, start, end):
    tables = hall(tags)
    ranges = tables["ranges"]
    meanwhile = (ranges["time"] >= start) & (ranges["time"] <= end)
    ranges["range"][(ranges["from"] == "T1") & (ranges["to"] == "A2") & meanwhile] += 4
    found = only(tables, "blocked")
    assert (found.ids, found.value) == (("T1", "A2"), pytest.approx(4, abs=0.3))
    assert found.time == pytest.approx((start + end) / 2, abs=0.5)


def test_hundreds_of_blocked_links_take_a_few_findings():
    found = findings(mvcp.simulate("nlos", duration=4))
    assert {finding.kind for finding in found} == {"blocked"}
    assert len(found) < 10
    assert "more links" in found[-1].text


def test_a_mirror_image_until_the_height_is_given():
    tracks = mvcp.locate(mvcp.Log(**hall(("T1",), CEILING)))
    (found,) = tracks.findings
    assert (found.kind, found.ids) == ("geometry", ("T1",))
    assert "--height" in found.text
    assert tracks.status[tracks.time == found.time] == "ambiguous"
    assert findings(hall(("T1",), CEILING), height=(0, 3)) == []


def test_ranges_with_nothing_to_tie_them_down():
    assert "add stations.csv" in only({"ranges": hall()["ranges"]}, "geometry").text


def test_a_stuck_link_is_not_called_blocked():
    tables = hall()
    ranges = tables["ranges"]
    frozen = (ranges["from"] == "T2") & (ranges["to"] == "A3") & (ranges["time"] >= 8)
    ranges["range"][frozen] = ranges["range"][frozen][0]
    found = only(tables, "stuck")
    assert found.ids == ("T2", "A3")
    assert 8 < found.time < 20


def test_a_stuck_receiver():
    tables = with_fixes(hall(("T1",)))
    for axis in "xyz":
        tables["fixes"][axis][50:] = tables["fixes"][axis][50]
    assert only(tables, "stuck").ids == ("T1",)


def test_findings_belong_to_the_whole_run_and_survive_pickling():
    tracks = mvcp.locate(mvcp.Log(**hall(("T1",), CEILING)))
    assert pickle.loads(pickle.dumps(tracks)).findings == tracks.findings != []
    assert tracks["T1"].findings == []


def test_an_outage_is_a_remark_that_says_where_and_when():
    time = np.r_[0:20, 50:70] + 500
    evidence = run({"fixes": {"time": time, "vehicle": "car", "x": 2 * time, "y": 0, "z": 0}})
    (outage,) = remarks(evidence)
    assert evidence.findings == []
    assert outage.text.startswith("car coasts")
    assert 525 < outage.time < 545


def test_a_silent_station_and_many_invalid_ranges_are_remarks():
    tables = hall()
    ranges = tables["ranges"]
    ranges["range"][::4] = -1
    tables["ranges"] = {name: column[ranges["to"] != "A7"] for name, column in ranges.items()}
    text = remarked(tables)
    assert "no ranges to station A7" in text
    assert "25% of the ranges were rejected. The commonest cause is: invalid" in text


def test_a_truth_in_another_frame_is_a_remark():
    tables = hall()
    tables["truth"]["x"] = tables["truth"]["x"] + 5
    assert "constant shift of 5.0 m" in remarked(tables)
