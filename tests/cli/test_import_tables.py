"""Tables that are not in the log folder's own form."""

import json
import sys
from datetime import datetime
from pathlib import Path

import numpy as np
import openpyxl
import pandas as pd
import pytest

import mvcp
from tests.files.helpers import NMEA_TIME, assert_same_table, folder

STATIONS = "id,x,y,z\nA1,0,0,2\nA2,8,0,1\n"
SITES = {"id": ["A1", "A2"], "x": [0, 8], "y": [0, 0], "z": [2, 1]}
RANGES = {"time": [0, 0, 1], "from": ["T"] * 3, "to": ["A1", "A2", "A1"], "range": [3, 5.5, 3.25]}
LINKS = [
    {"stamp": 0, "links": [{"A": "A1", "R": "3"}, {"A": "A2", "R": "5.5"}]},
    {"stamp": 0.5, "links": []},
    {"stamp": 1, "links": [{"A": "A1", "R": "3.25"}]},
]
FLAT = [dict(zip(RANGES, row, strict=True)) for row in zip(*RANGES.values(), strict=True)]


def lines(records, prefix=""):
    return "".join(f"{prefix}{json.dumps(record)}\n" for record in records)


@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("time,A1,A2\n0,3,5.5\n1,3.25,\n", ""),
        ("t (ms);range_A1 [cm];range_A2 [cm];rssi\n0;300;550;-80\n1000;325;;-80\n", ""),
        ("time,tag,x,y,z,A1_mm,A2_mm\n0,T,1,2,1,3000,5500\n1,T,2,2,1,3250,nan\n", ""),
        ("clk,uwb.A1,uwb.A2\n0,3000,5500\n1000,3250\n", "--fields time_ms=clk,range_mm=uwb.*"),
        (
            "clk,peer,range,Raw (cm)\n0,A1,9,300\n0,A2,9,550\n1,A1,9,325\n",
            "--fields time=clk,range=raw~(cm)",
        ),
        ("time,to,range,x,y\n0,A1,3,lost,lost\n0,A2,5.5,1,2\n1,A1,3.25,1,2\n", ""),
        ("time,id,dis\n0,A1,3\n0,A2,5.5\n1,A1,3.25\n", ""),
        (lines(FLAT), ""),
        (lines(FLAT, "uwb/ranges "), ""),
        (json.dumps(FLAT), ""),
        (json.dumps({"kit": "x", "rows": FLAT}, indent=2), ""),
        (json.dumps(RANGES), ""),
        (lines(LINKS), "--fields time=stamp,to=links[].A,range=links[].R"),
        (lines({"links": r["links"]} for r in LINKS), "--fields to=links[].A --rate 2"),
        (lines([{"t": 0, "ranges": {"A1": 3, "A2": 5.5}}, {"t": 1, "ranges": {"A1": 3.25}}]), ""),
        (
            lines(
                [
                    {"t": 0, "anchors": ["A1", "A2"], "distances": [3, 5.5]},
                    {"t": 1, "anchors": ["A1"], "distances": [3.25]},
                ]
            ),
            "",
        ),
        (
            lines([{"t": 0, "d": [3, 5.5]}, {"t": 1, "d": [3.25, 0]}]),
            "--rename 0=A1 --rename 1=A2",
        ),
    ],
)
def test_every_layout_gives_the_same_ranges(cli, text, flags):
    Path("kit.dat").write_text(text)
    words = [word.replace("~", " ") for word in flags.split()]
    result = cli("import kit.dat --vehicle T -o log", *words)
    assert (result.status, result.err) == (0, "")
    assert "3 ranges of T" in result.out
    assert_same_table(mvcp.read_log("log").ranges, RANGES)


def test_a_column_for_each_station_works_in_a_folder(cli):
    stations, ranges = STATIONS.replace("A1", "door"), "time,door,A2,volts\n0,3,5.5,3.7\n"
    folder(Path("log"), anchors=stations, ranges=ranges, starts="vehicle,x,y,z,sigma\nT,1,1,1,1\n")
    log = mvcp.read_log("log")
    assert (log.vehicles, log.ranges["to"].tolist()) == (("T",), ["A2", "door"])
    assert "not used: volts" in cli("locate log").out


@pytest.mark.parametrize("name", ["uwb.csv", "anchor_log.csv"])
def test_ranges_that_bring_their_stations(cli, name):
    Path(name).write_text(
        "time,anchor,x,y,z,range\n0,A1,0,0,2,3\n0,A2,8,0,1,5.5\n1,A1,0,0,2,3.25\n"
    )
    assert cli("import --vehicle T -o log", name).status == 0
    assert_same_table(mvcp.read_log("log").ranges, RANGES)
    assert_same_table(mvcp.read_log("log").stations, SITES)
    Path("survey.csv").write_text(STATIONS.replace("8,0", "8.5,0"))
    assert "taken from survey.csv" in cli("import --vehicle T -o new survey.csv", name).out
    assert mvcp.read_log("new").stations["x"].tolist() == [0, 8.5]


@pytest.mark.parametrize("last", ["1,1,1", "2,1,1"])
def test_the_tags_own_position_is_no_station(cli, last):
    rows = f"0,A1,1,1,1,3\n0,A2,1,1,1,5.5\n1,A1,{last},3.25\n"
    Path("uwb.csv").write_text("time,anchor,x,y,z,range\n" + rows)
    assert "x,y,z not used" in cli("import uwb.csv --vehicle T -o log").out
    assert [file.name for file in Path("log").iterdir()] == ["ranges.csv"]


def test_fixes_beside_ranges_are_read_too(cli):
    Path("T.csv").write_text("time,lat,lon,alt,A1,A2\n0,48,11,500,3,5.5\n1,48.0001,11,500,3.25,\n")
    assert "3 ranges of T and 2 fixes of T" in cli("import T.csv -o log").out


def test_the_manuals_recipe_for_a_crazyflie(cli):
    fields = "time_ms=Timestamp,range=ranging.distance*"
    Path("block.csv").write_text("Timestamp,ranging.distance0,ranging.distance1\n1500,3.0,5.5\n")
    assert cli("import block.csv --vehicle cf1 -o log --fields", fields).status == 0
    ranges = {"time": 1.5, "from": ["cf1"] * 2, "to": ["0", "1"], "range": [3, 5.5]}
    assert_same_table(mvcp.read_log("log").ranges, ranges)


def test_the_input_of_a_node(cli):
    records = [
        {"id": "A1", "x": 0, "y": 0, "z": 2},
        {"start": {"x": 1, "y": 1, "z": 1, "sigma": 2}},
        {"time": 0, "to": "A1", "range": 3},
        {"time": 1, "x": 1, "y": 2, "z": 3, "sigma": 0.5},
        {"battery": 3.7},
    ]
    Path("T.jsonl").write_text(lines(records))
    assert "not read: 1 record with the fields battery" in cli("import T.jsonl -o log").out
    log = mvcp.read_log("log")
    assert (log.vehicles, log.fixes["sigma_z"].tolist()) == (("T",), [0.5])
    assert (log.stations["id"].tolist(), log.starts["sigma"].tolist()) == (["A1"], [2])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("ekf.csv", "time,vehicle,x,y,z\n0,T,1,2,3\n"),
        ("out.csv", "time,vehicle,x,y,z,qx,qy,qz,qw\n0,T,1,2,3,0,0,0,1\n"),
        ("T.jsonl", '{"time": 0, "position": {"x": 1, "y": 2, "z": 3}}\n'),
    ],
)
@pytest.mark.parametrize("table", ["fixes", "truth"])
def test_an_estimate_is_taken_only_on_the_users_word(cli, refused, name, text, table):
    Path(name).write_text(text)
    Path("stations.csv").write_text(STATIONS)
    assert "estimate" in refused("import -o log stations.csv", name)
    assert cli(f"import {name} --as {name}={table} -o log").status == 0
    assert getattr(mvcp.read_log("log"), table)["y"].tolist() == [2]


@pytest.mark.parametrize(
    ("text", "flags", "message"),
    [
        ("", "", "kit.dat: the file is empty"),
        ("time,from,to,range\n", "", "kit.dat: there is nothing to import"),
        ("time,from,to,range\n0,A1,A1,8\n", "", "nothing to import (left out: 1 to itself)"),
        ("anchor,x,y,z,range\nA1,0,0,2,3\n", "", "no column 'time'"),
        (lines(LINKS), "", "stamp, links[].A, links[].R"),
        (lines(FLAT), "--fields range=dist", "--fields names dist"),
        (lines(FLAT), "--fields sigma=sgima", "--fields names sgima"),
        (lines(FLAT), "--fields length=range", "'length=range' is not COLUMN=FIELD"),
        (lines(FLAT), "--as kit=odd", "--as takes one of"),
        (json.dumps(FLAT, indent=1)[:-9], "", "the JSON is broken"),
    ],
)
def test_a_file_that_yields_nothing_is_an_error(refused, text, flags, message):
    Path("kit.dat").write_text(text)
    Path("stations.csv").write_text(STATIONS)
    assert message in refused(f"import stations.csv kit.dat {flags} -o log")
    assert not Path("log").exists()


def test_a_garbled_json_line_costs_that_line(cli):
    Path("kit.jsonl").write_text(lines(FLAT) + '{"time": 2, "fr\n' + lines(FLAT)[:20])
    result = cli("import kit.jsonl -o log")
    assert "line 4: it is not JSON" in result.err
    assert "3 rows (left out: 1 malformed, 1 cut short)" in result.out


def write_workbook(path, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(path)


def test_each_sheet_of_a_workbook(cli):
    write_workbook(
        "site.xlsx",
        notes=[["It rained."]],
        T=[["Run 1"], [], ["Time", "007", "A2"], [datetime(2024, 1, 31, 9, 30, 0, 250000), 3, 5.5]],
        anchors=[["id", "x", "y", "z"], ["007", 0, 0, 2], ["A2", 8, 0, 1]],
    )
    assert "site.xlsx:notes: left out" in cli("import site.xlsx -o log").out
    ranges = {"time": NMEA_TIME + 0.25, "from": ["T"] * 2, "to": ["007", "A2"], "range": [3, 5.5]}
    assert_same_table(mvcp.read_log("log").ranges, ranges)


def test_a_folder_takes_workbooks_and_parquet_for_want_of_csv(cli):
    folder(Path("log"))
    write_workbook("log/stations.xlsx", Sheet1=[list(SITES), *zip(*SITES.values(), strict=True)])
    times = pd.to_datetime(RANGES["time"], unit="s", utc=True).tz_convert("Asia/Tokyo")
    frame = pd.DataFrame(RANGES).assign(time=times).astype({"to": "category", "range": "float32"})
    frame.to_parquet("log/ranges.parquet")
    assert_same_table(mvcp.read_log("log").ranges, RANGES)
    assert_same_table(mvcp.read_log("log").stations, SITES)
    folder(Path("log"), stations=STATIONS.replace("8,0", "9,0"))
    assert mvcp.read_log("log").stations["x"].tolist() == [0, 9]
    assert "stations.xlsx: left out: another file has its table" in cli("locate log").out


def test_nested_parquet(cli):
    pd.DataFrame(LINKS).to_parquet("T.parquet")
    assert cli("import T.parquet --fields to=links[].A,range=links[].R -o log").status == 0
    assert_same_table(mvcp.read_log("log").ranges, RANGES)


def test_tracks_as_parquet(cli):
    log = mvcp.simulate("all-links", duration=1, vehicles=3)
    log.save("log")
    assert cli("locate log -o t.parquet -o t.csv --origin 48,11,0").status == 0
    table, text = pd.read_parquet("t.parquet"), pd.read_csv("t.csv")
    pd.testing.assert_frame_equal(table, text, check_dtype=False, atol=1e-6)
    back = mvcp.read_tracks("t.parquet")
    np.testing.assert_array_equal(back.position, table[["x", "y", "z"]])


@pytest.mark.parametrize(
    ("module", "extra", "line"),
    [
        ("openpyxl", "xlsx", "import a.xlsx -o log"),
        ("pyarrow", "parquet", "import a.parquet -o log"),
        ("pyarrow", "parquet", "locate a.csv -o t.parquet"),
        ("pyproj", "crs", "import a.csv --crs 32632 -o log"),
        ("pyubx2", "ubx", "import a.ubx -o log"),
    ],
)
def test_a_missing_extra_is_named(refused, monkeypatch, module, extra, line):
    write_workbook("a.xlsx", Sheet1=[["id"]])
    Path("a.parquet").write_bytes(b"PAR1")
    Path("a.csv").write_text(STATIONS)
    Path("a.ubx").write_bytes(b"\xb5b")
    monkeypatch.setitem(sys.modules, module, None)
    assert f'pip install ".[{extra}]"' in refused(line)
