import json
from pathlib import Path

import pytest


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
        ("tracks.tum truth.csv", "read from CSV only"),
        (". truth.csv", "this is a folder"),
        ("tracks.csv truth.csv --after 5", "the tracks last 1 s"),
        ("tracks.csv truth.csv --after -1", "0 or more seconds"),
        ("tracks.csv", "TRUTH (see mvcp evaluate --help)"),
    ],
)
def test_refusals(refused, line, message):
    assert message in refused(f"evaluate {line}")
