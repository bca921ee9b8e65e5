import sys
from pathlib import Path

import numpy as np
import pytest

import mvcp
from tests.files.helpers import NMEA_TIME, RANGES, STATIONS, assert_same_table, gga, rmc

LES = """\
dwm> les
A1B2[0.00,0.00,2.00]=3.10 1E10[4.00,0.00,2.00]=2.95 le_us=3000 est[2.10,1.90,0.80,90]
\x1b[32mA1B2[0.00,0.00,2.00]=3.20\x1b[0m
"""
ROSTOPIC = """\
%time,field.header.seq,field.header.stamp,field.header.frame_id,field.range
1706693400030000000,1,1706693400000000000,A1,3.5
1706693400130000000,2,1706693400100000000,A2,4.5
"""


def test_les(cli):
    Path("tag.txt").write_text(LES)
    assert cli("import tag.txt --rate 5 --start 2024-01-31T09:30:00Z -o log").status == 0
    log = mvcp.read_log("log")
    assert_same_table(log.stations, {"id": ["1E10", "A1B2"], "x": [4, 0], "y": 0, "z": 2})
    time = NMEA_TIME + np.array([0, 0, 0.2])
    ranges = {"from": ["tag"] * 3, "to": ["1E10", "A1B2", "A1B2"], "range": [2.95, 3.1, 3.2]}
    assert_same_table(log.ranges, {"time": time, **ranges})


def test_les_cut_short(cli):
    Path("tag.txt").write_text(LES + "A1B2[0.00,0.00,2.00]=3.")
    result = cli("import tag.txt --rate 10 -o log")
    assert "line 4: the last line is cut short" in result.err
    assert "3 rows (left out: 1 cut short)" in result.out


def test_les_needs_a_rate(refused):
    Path("tag.txt").write_text(LES)
    assert "--rate 10" in refused("import tag.txt -o log")
    assert not Path("log").exists()


@pytest.mark.parametrize("order", [1, -1])
def test_rostopic(cli, order):
    rows = (",".join(line.split(",")[::order]) + "\n" for line in ROSTOPIC.splitlines())
    Path("range.csv").write_text("".join(rows))
    assert cli("import range.csv --vehicle tag -o log").status == 0
    ranges = {"from": ["tag"] * 2, "to": ["A1", "A2"], "range": [3.5, 4.5]}
    expected = {"time": [NMEA_TIME, NMEA_TIME + 0.1], **ranges}
    assert_same_table(mvcp.read_log("log").ranges, expected, atol=1e-6)


def test_one_vehicles_spreadsheets_need_no_id_column(cli):
    Path("uwb.csv").write_text("timestamp;anchor;distance\n0,5;A1;3,25\n")
    Path("gps.csv").write_text("time,latitude,longitude,altitude\n0.5,48,11,500\n")
    assert cli("import uwb.csv gps.csv --vehicle 007 -o log").status == 0
    log = mvcp.read_log("log")
    assert_same_table(log.ranges, {"time": [0.5], "from": ["007"], "to": ["A1"], "range": [3.25]})
    assert (log.fixes["vehicle"].tolist(), log.origin) == (["007"], (48, 11, 500))


def test_several_sources_renamed(cli):
    Path("anchors.csv").write_text(STATIONS, encoding="utf-8")
    Path("uwb.csv").write_text(f"time,from,to,range\n{NMEA_TIME},0x1F,A1,3\n")
    Path("rover.log").write_text(gga() + rmc())
    line = "import anchors.csv uwb.csv rover.log --rename 0x1F=rover --origin 48,11,500 -o log"
    assert cli(line).status == 0
    log = mvcp.read_log("log")
    assert (log.vehicles, log.origin, len(log.stations["id"])) == (("rover",), (48, 11, 500), 4)


def test_nothing_is_replaced_unasked(cli, refused):
    Path("uwb.csv").write_text(RANGES, encoding="utf-8")
    assert cli("import uwb.csv -o log").status == 0
    assert "already holds ranges.csv" in refused("import uwb.csv -o log")
    assert cli("import uwb.csv -o log --force").status == 0


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("absent.bag", "absent.bag: there is no such file"),
        ("notes.txt", "notes.txt: the format is not known"),
        ("broken.bag", "broken.bag: the bag cannot be read"),
        ("uwb.csv --rename x=y", "--rename names x"),
        ("uwb.csv --ids /x=y", "--ids names /x"),
    ],
)
def test_refusals(refused, line, message):
    Path("notes.txt").write_text("It rained.\n")
    Path("broken.bag").write_text("#ROSBAG V2.0\n")
    Path("uwb.csv").write_text(RANGES, encoding="utf-8")
    assert message in refused(f"import {line} -o log")


def test_a_missing_extra_says_how_to_install_it(refused, monkeypatch):
    monkeypatch.setitem(sys.modules, "rosbags.highlevel", None)
    Path("a.bag").touch()
    assert 'pip install ".[ros]"' in refused("import a.bag -o log")
