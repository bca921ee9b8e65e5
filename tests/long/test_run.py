"""`mvcp locate` a window at a time, beside `locate` on the whole log."""

import json
import re
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mvcp
from mvcp._locate import plan_for
from mvcp._long.run import LongRun
from mvcp._long.windows import Windows
from mvcp._options import resolve
from mvcp._replay import replay

pytestmark = pytest.mark.usefixtures("small")


def long_run(log, history=0, progress=None, **given):
    log, plan = plan_for(log, resolve(log.options, given))
    windows = Windows(log, plan.schedule)
    return LongRun(log, plan, windows, replay(windows, plan, history, progress))


def with_absences(log):
    """D1 comes late, D2 leaves early, D3 is silent for a while, and then all are."""

    def kept(table, *ids):
        time = table["time"]
        away = (time > 24) & (time < 27)
        for name, gone in (("D1", time < 9), ("D2", time > 14), ("D3", abs(time - 12) < 7)):
            away |= gone & np.any([table[column] == name for column in ids], axis=0)
        return {name: column[~away] for name, column in table.items()}

    ranges, fixes = kept(log.ranges, "from", "to"), kept(log.fixes, "vehicle")
    return mvcp.Log(log.stations, ranges, fixes, truth=log.truth, options=log.options)


@pytest.fixture(scope="module")
def log():
    return with_absences(mvcp.simulate("yard", duration=30, vehicles=4))


@pytest.mark.parametrize(
    "flags",
    ["", "--rate 0.3", "--rate 25 --threads 2", "--method joint", "--method paper", "--smooth"],
)
def test_the_tracks_are_those_of_the_whole_log(cli, log, monkeypatch, flags):
    log.save("log")
    streamed = cli(f"locate log -o streamed.csv {flags}")
    monkeypatch.setattr("mvcp._long.run.LONG_ROWS", 10**9)
    whole = cli(f"locate log -o whole.csv {flags}")
    assert Path("streamed.csv").read_bytes() == Path("whole.csv").read_bytes()
    assert "Findings are from" in streamed.out
    assert "Findings are from" not in whole.out
    for block in (r"Ranges .*?Offsets", r"Stations .*?\n\n", r"D3 coasts.*?\.\s"):
        assert re.findall(block, streamed.out, re.S) == re.findall(block, whole.out, re.S)


def test_the_summary_and_the_score_are_those_of_the_whole_log(log):
    tracks, evidence = mvcp.locate(log), long_run(log).evidence(resolve(log.options), [])
    for name, expected in vars(tracks.summary).items():
        got = getattr(evidence.summary, name)
        assert got.keys() == expected.keys()
        for key, values in expected.items():
            assert np.asarray(got[key]).tolist() == pytest.approx(
                np.asarray(values).tolist(), nan_ok=True
            )
    assert evidence.score.rmse == pytest.approx(mvcp.evaluate(tracks, log).rmse)
    assert evidence.outages.length.max() > 10


def test_every_format_at_once(cli):
    log = mvcp.simulate("yard", duration=12, vehicles=3, sensors=["odometry"])
    log.save("log")
    names = [f"tracks.{form}" for form in ("csv", "parquet", "tum", "geojson", "mcap")]
    result = cli("locate log --origin 48,11,500 -o - --report r.html", *(f"-o{n}" for n in names))
    tracks = mvcp.locate(log, origin=(48, 11, 500))
    for name in names:
        tracks.save(f"whole/{name}")
    for name in ("tracks.csv", "tracks-D2.tum", "tracks.mcap"):
        assert Path(name).read_bytes() == Path("whole", name).read_bytes()
    assert result.out == Path("tracks.csv").read_text()
    assert_array_equal(mvcp.read_tracks("tracks.parquet").yaw, tracks.yaw)
    features = json.loads(Path("tracks.geojson").read_text())["features"]
    assert sum(len(f["properties"]["times"]) for f in features) == np.sum(
        tracks.status != "unknown"
    )
    assert "Findings are from" in Path("r.html").read_text()


@pytest.mark.parametrize("method", ["mvcp", "joint"])
def test_a_fixed_lag_smooths_as_well_as_the_whole_log(method):
    log, calls = mvcp.simulate("hills", duration=250, vehicles=2), []
    whole = mvcp.locate(log, smooth=True, method=method)
    pieces = long_run(log, progress=lambda *call: calls.append(call), smooth=True, method=method)
    position = np.concatenate([piece.position for piece in pieces])
    apart = np.linalg.norm(position - whole.position, axis=1)
    assert apart[:1000].any()
    assert_allclose(apart[-1000:], 0, atol=1e-9)
    lagged = mvcp.Tracks(whole.time, whole.vehicle, position)
    assert mvcp.evaluate(lagged, log).rmse < 1.02 * mvcp.evaluate(whole, log).rmse
    assert calls == sorted(calls)
    assert calls[-1] == (len(whole), len(whole))


def test_a_brief_fault_is_found_among_the_excerpts(monkeypatch):
    monkeypatch.setattr("mvcp._long.samples.EXCERPT_ROWS", 1)
    log = mvcp.simulate("random", duration=200, vehicles=2)
    fixes = {name: column.copy() for name, column in log.fixes.items()}
    frozen = np.flatnonzero((fixes["vehicle"] == "D2") & (abs(fixes["time"] - 135) < 8))
    for axis in "xyz":
        fixes[axis][frozen] = fixes[axis][frozen[0]]
    log = mvcp.Log(log.stations, log.ranges, fixes, options=log.options)
    evidence = long_run(log).evidence(resolve(log.options), [])
    assert "from 2 stretches" in evidence.sampled
    (finding,) = [finding for finding in evidence.findings if finding.kind == "stuck"]
    assert finding.ids == ("D2",)
    assert abs(finding.time - 135) < 8


@pytest.mark.slow
def test_memory_does_not_grow_with_the_log(cli, monkeypatch):
    for name in ("samples.FRAME_ROWS", "samples.EXCERPT_ROWS", "run.HISTORY"):
        monkeypatch.setattr(f"mvcp._long.{name}", 3000)
    monkeypatch.setattr("mvcp._summarise.MOST_SAMPLED", 3000)
    peaks = []
    for seconds in (5, 150, 1500):  # the first loads the modules
        mvcp.simulate("warehouse", duration=seconds, vehicles=2).save("log")
        tracemalloc.start()
        assert cli("locate log --smooth -o tracks.csv --report report.html").status == 0
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.5 * peaks[1]
