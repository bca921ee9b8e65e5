"""Each fault is planted in a hall that is otherwise sound, and must be named."""

import re

import numpy as np
import pytest

import mvcp
from mvcp._report.evidence import evidence_of
from mvcp._report.findings import findings
from mvcp._summarise import FATES
from tests.report.scenes import SITES, hall, run

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
FLEETS = [("T1",), ("T1", "T2", "T3")]


def said(tables, pattern, **options):
    """The figures in the one finding that matches."""
    sentences = findings(run(tables, **options))
    matches = [found for sentence in sentences if (found := re.search(pattern, sentence))]
    assert len(matches) == 1, sentences
    return [float(group) for group in matches[0].groups()]


@pytest.mark.parametrize("tags", FLEETS)
@pytest.mark.parametrize("seed", range(3))
def test_a_sound_hall_has_none(tags, seed):
    assert findings(run(hall(tags, seed=seed))) == []


@pytest.mark.parametrize("scene", ["corners", "sparse", "no-stations"])
def test_a_sound_fleet_has_none(scene):
    assert findings(run(mvcp.simulate(scene, duration=4))) == []


@pytest.mark.parametrize("tags", FLEETS)
@pytest.mark.parametrize(("offset", "word"), [(0.8, "long"), (-0.6, "short")])
def test_one_stations_offset(tags, offset, word):
    tables = hall(tags)
    tables["ranges"]["range"][tables["ranges"]["to"] == "A3"] += offset
    size = said(tables, rf"^Ranges to A3 run ([\d.]+) m {word}")
    assert size == pytest.approx([abs(offset)], abs=0.1)
    assert said(tables, "^Ranges") == []


def test_one_vehicles_offset():
    tables = hall(("T1", "T2", "T3", "T4"))
    ranges = tables["ranges"]
    ranges["range"][(ranges["from"] == "T2") | (ranges["to"] == "T2")] += 0.6
    assert said(tables, r"^Ranges to T2 run ([\d.]+) m long") == pytest.approx([0.6], abs=0.2)


def test_every_range_too_long():
    tables = hall()
    tables["ranges"]["range"] += 0.75
    assert said(tables, r"^Most ranges run ([\d.]+) m long") == pytest.approx([0.75], abs=0.1)


@pytest.mark.parametrize("tags", FLEETS)
@pytest.mark.parametrize("stations", [4, 7])
def test_swapped_ids(tags, stations):
    tables = hall(tags, SITES[:stations])
    tables["stations"]["id"][[1, 3]] = "A4", "A2"
    assert findings(run(tables))[0].startswith("The ids of stations A2 and A4 look swapped")


def test_swapped_ids_where_gnss_holds_the_tracks():
    log = mvcp.simulate("random", vehicles=30, duration=4)
    stations = log.stations | {"id": log.stations["id"][[0, 4, 2, 3, 1, 5, 6, 7]]}
    swapped = mvcp.Log(stations, log.ranges, log.fixes, options=log.options)
    assert said(swapped, "stations S2 and S5 look swapped") == []


def test_a_misplaced_station_is_not_a_swap():
    tables = hall()
    tables["stations"]["x"] = SITES[:, 0] + 3 * (np.arange(len(SITES)) == 1)
    assert said(tables, "^Ranges to A2 .*position|swapped") == []


@pytest.mark.parametrize("tags", FLEETS)
def test_a_link_that_is_blocked_for_a_while(tags):
    tables = hall(tags)
    ranges = tables["ranges"]
    meanwhile = (ranges["time"] >= 8) & (ranges["time"] <= 14)
    ranges["range"][(ranges["from"] == "T1") & (ranges["to"] == "A2") & meanwhile] += 4
    pattern = (
        r"between T1 and A2 run ([\d.]+) m long from ([\d.]+) s to ([\d.]+) s, as on a blocked"
    )
    assert said(tables, pattern) == pytest.approx([4, 8, 14], abs=0.3)


def test_hundreds_of_blocked_links_take_a_few_sentences():
    sentences = findings(run(mvcp.simulate("nlos", duration=3)))
    assert len(sentences) < 10
    assert any(re.search(r"off on \d\d\d more links", sentence) for sentence in sentences)


def test_a_mirror_image_until_the_height_is_given():
    tables = hall(("T1",), SITES * [1, 1, 0] + [0, 0, 4])
    assert said(tables, "^T1 is ambiguous .*--height") == []
    assert findings(run(tables, height=(0, 3))) == []


def test_ranges_with_nothing_to_tie_them_down():
    assert (
        said({"ranges": hall()["ranges"]}, "without a position for 100%.* add stations.csv") == []
    )


def test_an_outage():
    time = np.r_[0:20, 50:70]
    fixes = {"time": time, "vehicle": "car", "x": 2 * time, "y": 0, "z": 0}
    assert said({"fixes": fixes}, r"^car coasts .* up to ([\d.]+) s") == pytest.approx([30], abs=4)


def test_a_silent_station_and_many_invalid_ranges():
    tables = hall()
    ranges = tables["ranges"]
    ranges["range"][::4] = -1
    tables["ranges"] = {name: column[ranges["to"] != "A7"] for name, column in ranges.items()}
    assert said(tables, "no ranges to station A7") == []
    assert said(tables, r"(\d+)% of the ranges .*invalid") == pytest.approx([25], abs=2)


def test_a_truth_in_another_frame():
    tables = hall()
    tables["truth"]["x"] = tables["truth"]["x"] + 5
    assert said(tables, r"constant shift of ([\d.]+) m") == pytest.approx([5], abs=0.2)


@pytest.mark.parametrize("rate", [0.2, 1, 25])
def test_the_rate_of_rows_makes_no_finding(rate):
    assert findings(run(mvcp.simulate("all-links", duration=20, vehicles=5), rate=rate)) == []


def test_findings_say_where_and_when_to_look():
    time = np.r_[0:20, 50:70] + 500
    fixes = {"time": time, "vehicle": "car", "x": 2 * time, "y": 0, "z": 0}
    (outage,) = findings(run({"fixes": fixes}))
    assert outage.ids == ("car",)
    assert 525 < outage.time < 545

    evidence = run(hall(("T1",), SITES * [1, 1, 0] + [0, 0, 4]))
    mirror = findings(evidence)[0]
    assert mirror.ids == ("T1",)
    assert evidence.tracks.status[evidence.tracks.time == mirror.time] == "ambiguous"


def with_stuck(monkeypatch, tables, kind, which):
    """The findings of a run in which the estimator gave some rows the fate `stuck`."""
    names = (*FATES, "stuck")
    monkeypatch.setattr("mvcp._report.evidence.FATES", names)
    log = mvcp.Log(**tables)
    tracks = mvcp.locate(log)
    fates = tracks._run.range_fate if kind == "ranges" else tracks._run.fix_fate
    fates[which(getattr(log, kind))] = names.index("stuck")
    return findings(evidence_of(tracks))


def test_a_stuck_link_is_named_and_not_called_blocked(monkeypatch):
    def frozen(ranges):
        return (ranges["from"] == "T2") & (ranges["to"] == "A3") & (ranges["time"] >= 8)

    tables = hall()
    tables["ranges"]["range"][frozen(tables["ranges"])] = 30
    (found,) = with_stuck(monkeypatch, tables, "ranges", frozen)
    assert found.startswith("The ranges between T2 and A3 are stuck: 60% of them, from 8.0 s to")
    assert (found.ids, found.time) == (("T2", "A3"), 14)


def test_a_stuck_receiver_is_named_and_nothing_else_is_blamed(monkeypatch):
    def frozen(fixes):
        return (fixes["vehicle"] == "T3") & (fixes["time"] >= 5)

    tables = hall()
    (found,) = with_stuck(monkeypatch, tables | {"fixes": tables["truth"]}, "fixes", frozen)
    assert found.startswith("The fixes of T3 are stuck: 75% of them, from 5.0 s to 19.9 s")
    assert found.ids == ("T3",)
