"""The examples of release 0.1's documents still run."""

import json
import shutil
import subprocess
import sys
from itertools import pairwise
from pathlib import Path

import pytest

import mvcp
from mvcp._cli import main
from tests.cli.test_import_bags import RANGE, write_bag
from tests.files.helpers import gga, rmc
from tests.live.ports import free_ports

EXAMPLES = Path(__file__).with_name("examples")
COMMANDS = (EXAMPLES / "commands.sh").read_text().splitlines()[1:]
# The flags that no example shows.
COMMANDS += [
    "mvcp locate log --output - --method joint --rate 5 --rounds 2 --accel 1,0.3 --range-sigma 0.2"
    " --range-bias 0 --gnss-correlation 10 --height -1,inf --origin 48,11,500 --no-smooth"
    " --threads 2 --encoding cp1251",
    "mvcp locate log --method paper --no-smooth -o a.tum -o b.geojson",
    "mvcp evaluate tracks.csv log --encoding cp1251",
    "mvcp import tag.txt --output LOG --rate 5 --start 3 --rename tag=T1 --ids tag=tag --force"
    " --origin 48,11,500 --encoding cp1251",
    "mvcp simulate nlos --output new --seed 3 --duration 0.5 --vehicles 4",
]
SOURCES = {
    "anchors.csv": "id,x,y,z\nanchor2,0,0,2\n",
    "tag.txt": "A1B2[0.00,0.00,2.00]=3.10 1E10[4.00,0.00,2.00]=2.95\n" * 3,
    "uwb.csv": "time,anchor,distance\n0.5,A1,3.25\n",
    "gps.csv": "time,lat,lon,height\n0.5,48,11,500\n",
    "rover.nmea": gga() + rmc() + gga("093001.00"),
}


def run(command, folder, environment):
    result = subprocess.run(
        command,
        cwd=folder,
        env=environment,
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        check=False,
    )
    assert result.returncode == 0, result.stderr
    return result


@pytest.mark.parametrize(
    "page",
    [
        pytest.param(path.name, marks=[pytest.mark.slow] * (path.stem == "study"))
        for path in sorted(EXAMPLES.glob("*.py"))
    ],
)
def test_python(page, tmp_path, environment):
    assert run(
        [sys.executable, shutil.copy(EXAMPLES / page, tmp_path / "example.py")],
        tmp_path,
        environment,
    ).stdout


@pytest.mark.parametrize("line", COMMANDS, ids=lambda line: line[5:45])
def test_commands(line, stored, monkeypatch, capsys):
    monkeypatch.chdir(stored)
    shutil.copy("log/truth.csv", "truth.csv")
    for name, text in SOURCES.items():
        Path(name).write_text(text)
    if "flight.bag" in line:
        Path(write_bag("ros1", {"/uwb/tag1/anchor2/range": (RANGE, [3.0, 3.1])})).rename(
            "flight.bag"
        )
    if "locate LOG" in line:
        Path("log").rename("LOG")
    if line.startswith(("mvcp import", "mvcp simulate")):
        shutil.rmtree("log")
    Path("tracks.csv").rename("released.csv")
    if line.startswith("mvcp evaluate"):
        shutil.copy("released.csv", "tracks.csv")
    for command in line.split(" && "):
        words = command.split()[1:]
        assert main(words) == 0, capsys.readouterr().err
        for flag, name in pairwise(words):
            if flag in ("-o", "--output", "--report") and name != "-":
                assert list(Path(name).parent.glob(Path(name).stem + "*")), name
    if "--json" in line:
        released = json.loads(Path("contents.json").read_text())["score"]
        assert {*released, "vehicles"} <= json.loads(capsys.readouterr().out).keys()


@pytest.mark.slow
def test_three_live_nodes(tmp_path, environment):
    pytest.importorskip("zenoh", reason="needs eclipse-zenoh, of the extra 'live'")
    script = (EXAMPLES / "vehicles.sh").read_text().replace("750", str(free_ports(3)[0] // 10))
    errors = run(["bash", "-ec", script], tmp_path, environment).stderr
    log = mvcp.read_log(tmp_path / "log")
    for name in log.vehicles:
        rows = list(map(json.loads, (tmp_path / f"{name}.jsonl").read_text().splitlines()))
        assert rows, errors
        # A busy machine skips epochs, so only those that were run are judged.
        placed = [row for row in rows if row["status"] == "ok"]
        position = [[row[axis] for axis in "xyz"] for row in placed]
        tracks = mvcp.Tracks([row["time"] for row in placed], name, position)
        assert mvcp.evaluate(tracks, log).median < 1
