"""Rough stations, known offsets and a site's folder, in everything that takes them."""

import numpy as np
import pytest

import mvcp
from mvcp._cli import main
from tests.report.scenes import SITES, hall


@pytest.fixture
def long():
    """A hall whose ranges are 3% and 0.7 m too long."""
    tables = hall(("T1",), seconds=5)
    tables["ranges"]["range"] = 1.03 * tables["ranges"]["range"] + 0.7
    return tables


@pytest.fixture
def site(tmp_path):
    (folder := tmp_path / "site").mkdir()
    rows = [f"A{n + 1},{x},{y},{z}\n" for n, (x, y, z) in enumerate(SITES)]
    (folder / "stations.csv").write_text("".join(["id,x,y,z\n", *rows]))
    offsets = [f"A{n + 1},0.2\n" for n in range(len(SITES))]
    (folder / "radios.csv").write_text("".join(["id,offset\nT1,0.5\n", *offsets]))
    (folder / "mvcp.toml").write_text("range_scale = 1.03\nrange_bias = 0.02\n")
    return folder


def test_known_offsets_are_taken_off_and_the_ranges_kept(tmp_path):
    sound, tables = hall(("T1",), seconds=3), hall(("T1",), seconds=3)
    tables["ranges"]["range"] += 0.5 + 0.25 * (tables["ranges"]["to"] == "A2")
    mvcp.Log(**tables, radios={"id": ["T1", "A2"], "offset": [0.5, 0.25]}).save(tmp_path)
    log = mvcp.read_log(tmp_path)
    assert log.ranges["range"].sum() == pytest.approx(tables["ranges"]["range"].sum())
    expected = mvcp.locate(mvcp.Log(**sound)).position
    assert mvcp.locate(log).position == pytest.approx(expected, abs=1e-4)


def test_locate_a_fleet_and_a_node_apply_a_site_alike(long, site):
    log = mvcp.Log(ranges=long["ranges"])  # in which every radio is a vehicle
    last = mvcp.locate(log, site=site).position[-1]
    assert last == pytest.approx([long["truth"][axis][-1] for axis in "xyz"], abs=0.25)
    fleet, node, ranges = mvcp.Fleet(site=site), mvcp.Node("T1", site=site), log.ranges
    for time in np.unique(ranges["time"]):
        rows = ranges["time"] == time
        tracks = fleet.step(time, {name: column[rows] for name, column in ranges.items()})
        for other, length in zip(ranges["to"][rows], ranges["range"][rows], strict=True):
            node.add_range(time, other, length)
        node.begin(time)
        estimate = node.end()
    assert tracks.position[0] == pytest.approx(last, abs=1e-6)
    assert estimate.position == pytest.approx(last, abs=0.01)


def test_a_keyword_wins_over_the_site(long, site):
    log = mvcp.Log(**long)
    own = mvcp.locate(log, site=site).position[10:]
    assert mvcp.locate(log, site=site, range_scale=1.03).position[10:] == pytest.approx(
        own, abs=0.05
    )
    assert abs(mvcp.locate(log, site=site, range_scale=1).position[10:] - own).max() > 0.1


def test_an_unknown_station_is_left_out_counted_and_saved(tmp_path):
    tables = hall(("T1",), seconds=3)
    tables["stations"]["x"] = np.where(np.arange(len(SITES)) == 6, np.nan, SITES[:, 0])
    link = {"time": 1.0, "from": "A1", "to": "A7", "range": 5.6}
    ranges = {name: np.append(column, link[name]) for name, column in tables["ranges"].items()}
    mvcp.Log(tables["stations"], ranges).save(tmp_path)
    tracks = mvcp.locate(mvcp.read_log(tmp_path))
    assert set(tracks.vehicle) == {"T1"}
    assert tracks.summary.ranges["station not surveyed"] == 30
    assert tracks.summary.ranges["between stations"] == 1
    assert [(finding.kind, finding.ids) for finding in tracks.findings] == [("geometry", ("A7",))]
    fleet = mvcp.Fleet(tables["stations"])
    fleet.step(0, {"from": "T1", "to": ["A1", "A7"], "range": 5.0})
    assert (fleet.vehicles, fleet.counts["ranges"]["station not surveyed"]) == (("T1",), 1)


def test_the_commands(long, tmp_path, capsys):
    log, site = tmp_path / "log", tmp_path / "site"
    mvcp.Log(**long).save(log)
    assert main(["calibrate", str(log), "-o", str(site)]) == 0
    assert {file.name for file in site.iterdir()} == {"stations.csv", "radios.csv", "mvcp.toml"}
    assert f"--site {site}" in capsys.readouterr().out
    assert main(["locate", str(log), "--site", str(site)]) == 0
    assert "What looks wrong" not in capsys.readouterr().out
    assert main(["calibrate", str(site), "-o", str(log)]) == 2
    assert "of a log" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("mvcp.toml", "range_scale = -1", "mvcp.toml: range_scale must be"),
        ("mvcp.toml", "speed = 1", "no option 'speed'"),
        ("radios.csv", "id,offset\nT1,\n", "line 2: 'offset' must be"),
        ("stations.csv", "id,x,y,z,sigma\nA,0,0,0,-1\n", "line 2: 'sigma' must be"),
        ("notes.txt", "", "not a site"),
    ],
)
def test_a_bad_site_is_refused(tmp_path, name, text, message):
    (tmp_path / name).write_text(text)
    with pytest.raises(mvcp.InputError, match=message):
        mvcp.Fleet(site=tmp_path)


def test_a_rough_stations_error_does_not_average_away():
    scores = {0: [], 0.4: []}
    for seed in range(4):
        tables = hall(("T1",), seed=seed)
        rough = SITES + np.random.default_rng(seed).normal(0, 0.4, SITES.shape)
        for sigma, each in scores.items():
            tables["stations"] |= dict(zip("xyz", rough.T, strict=True)) | {"sigma": sigma}
            log = mvcp.Log(**tables)
            each.append(mvcp.evaluate(mvcp.locate(log, range_bias=0), log, after=3).nees)
    assert 0.3 < np.mean(scores[0.4]) < 2.5 < np.mean(scores[0])


def test_a_fleet_and_a_node_allow_for_rough_stations_as_locate_does():
    tables = hall(("T1",), seconds=2)
    log = mvcp.Log(tables["stations"] | {"sigma": 0.5}, tables["ranges"])
    fleet, node, ranges = mvcp.Fleet(log.stations), mvcp.Node("T1", log.stations), log.ranges
    for time in np.unique(ranges["time"]):
        rows = ranges["time"] == time
        tracks = fleet.step(time, {name: column[rows] for name, column in ranges.items()})
        for other, length in zip(ranges["to"][rows], ranges["range"][rows], strict=True):
            node.add_range(time, other, length)
        node.begin(time)
        estimate = node.end()
    expected = np.trace(mvcp.locate(log).covariance[-1])
    assert expected > 4 * np.trace(mvcp.locate(mvcp.Log(**tables)).covariance[-1])
    assert np.trace(tracks.covariance[0]) == pytest.approx(expected, rel=0.02)
    assert np.trace(estimate.covariance) == pytest.approx(expected, rel=0.02)
