import json
from pathlib import Path

import pytest

import mvcp


@pytest.fixture(autouse=True)
def _files(cli):
    Path("tracks.csv").write_text("time,vehicle,x,y,z\n0,007,3,4,12\n1,007,3,4,12\n1,b,,,\n")
    Path("truth.csv").write_text("time,vehicle,x,y,z\n0,007,0,0,0\n1,007,0,0,0\n1,b,0,0,0\n")


@pytest.mark.parametrize("truth", ["truth.csv", "."])
def test_text(cli, truth):
    result = cli("evaluate tracks.csv", truth)
    assert result.status == 0
    assert result.out.splitlines()[1].split()[2:6] == ["2", "13.000", "5.000", "12.000"]
    assert "Rows not scored: 1 with no position." in result.out


def test_json_is_strict(cli):
    scores = json.loads(cli("evaluate tracks.csv truth.csv --json").out, parse_constant=pytest.fail)
    assert (scores["rmse"], scores["nees"], scores["unknown"]) == (13, None, 1)
    assert (scores["vehicles"]["007"]["scored"], scores["vehicles"]["b"]["rmse"]) == (2, None)


def test_a_large_fleet_shows_its_worst(cli):
    for name, scale in (("tracks", 1), ("truth", 0)):
        rows = "".join(f"0,v{n},{scale * n},0,0\n" for n in range(1000))
        Path(f"{name}.csv").write_text("time,vehicle,x,y,z\n" + rows)
    lines = cli("evaluate tracks.csv truth.csv").out.splitlines()
    assert len(lines) < 15
    assert lines[2].split()[0] == "v999"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("absent.csv truth.csv", "absent.csv: there is no such file"),
        ("tracks.csv absent.csv", "absent.csv: there is no such file"),
        ("tracks.tum truth.csv", "not read from this format"),
        (". truth.csv", "this is a folder"),
        ("tracks.csv truth.csv --after 5", "the tracks last 1 s"),
        ("tracks.csv truth.csv --after -1", "0 or more seconds"),
        ("tracks.csv", "TRUTH (see mvcp evaluate --help)"),
    ],
)
def test_refusals(refused, line, message):
    assert message in refused(f"evaluate {line}")


def test_the_output_of_nodes(cli):
    log = mvcp.simulate("all-links", duration=1, vehicles=2)
    log.save("log")
    tracks = mvcp.locate(log, origin=(48, 11, 0))
    for name in log.vehicles:
        rows = tracks.to_dataframe().query("vehicle == @name").assign(missing=0)
        text = rows.to_json(orient="records", lines=True, double_precision=15)
        Path(f"{name}.jsonl").write_text(text + "ranges: 5 used\n")
    nodes = " ".join(f"{name}.jsonl" for name in log.vehicles)
    result = cli(f"evaluate {nodes} log --json --report nodes.html")
    assert (result.status, result.err) == (0, "")
    score, direct = json.loads(result.out), mvcp.evaluate(tracks, log)
    assert (score["rmse"], score["nees"]) == pytest.approx((direct.rmse, direct.nees))
    assert "2 vehicles and 8 stations" in Path("nodes.html").read_text(encoding="utf-8")


def test_a_truth_on_another_clock(cli):
    Path("late.csv").write_text("time,vehicle,x,y,z\n1000,car,1,2,3\n")
    Path("one.csv").write_text("time,vehicle,x,y,z\n0,car,1,2,4\n")
    assert json.loads(cli("evaluate one.csv late.csv --shift late=-1000 --json").out)["rmse"] == 1
