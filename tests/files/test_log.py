"""A Log from arrays and DataFrames, its frame, and saving it."""

import numpy as np
import pandas as pd
import pytest

import mvcp
from tests.files.helpers import RANGES, STATIONS, assert_same_table, folder

TABLE = {"time": [1.0, 0.0], "from": "tag", "to": ["007", "A"], "range": np.array([4.0, 3.0])}
SORTED = {"time": [0, 1], "from": ["tag", "tag"], "to": ["A", "007"], "range": [3, 4]}
GEODETIC = "time,vehicle,lat,lon,height\n0,car,0,10,100\n1,car,0.001,10,100\n2,car,0,10.001,\n"


@pytest.mark.parametrize(
    "table",
    [
        TABLE,
        pd.DataFrame(TABLE),
        pd.DataFrame(TABLE).set_index("time"),
        pd.DataFrame(TABLE).astype({"to": "category", "range": "Float64"}),
        pd.DataFrame(TABLE).assign(time=pd.to_datetime([1, 0], unit="s", utc=True)),
        pd.DataFrame(TABLE).to_records(index=False),
        {"Time (ms)": [1000, 0], "tag": "tag", "anchor": ["007", "A"], "range_mm": [4000, 3000]},
    ],
)
def test_from_a_table(table):
    assert_same_table(mvcp.Log(ranges=table).ranges, SORTED)


def test_whole_numbers_as_ids():
    log = mvcp.Log(ranges={"time": 0, "from": np.array([1.0, 2.0]), "to": [3, 4], "range": 5})
    assert log.vehicles == ("1", "2", "3", "4")


def test_the_log_shares_nothing_with_its_caller():
    lengths = np.array([3.0])
    log = mvcp.Log(ranges={"time": [0], "from": "a", "to": "b", "range": lengths})
    lengths[0] = 9
    assert log.ranges["range"][0] == 3
    with pytest.raises(ValueError, match="read-only"):
        log.ranges["range"][0] = 9


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (TABLE | {"range": [1, 2, 3]}, r"ranges: column 'range' has shape \(3,\), not \(2,\)"),
        (TABLE | {"range": np.ones((2, 2))}, r"column 'range' has shape \(2, 2\)"),
        (TABLE | {"range": [1, "far"]}, "ranges, row 1: range 'far' is not a number"),
        ({"time": [0]}, "ranges: no column 'from', 'to' and 'range'"),
        ("ranges.csv", "use mvcp.read_log"),
    ],
)
def test_a_wrong_table(table, message):
    with pytest.raises(ValueError, match=message):
        mvcp.Log(ranges=table)


def test_geodetic_rows_become_east_north_up_about_the_first(read):
    log = read(fixes=GEODETIC)
    assert log.origin == (0, 10, 100)
    # A thousandth of a degree at the equator of WGS84, 100 m up.
    assert log.fixes["y"] == pytest.approx([0, 110.576, 0], abs=1e-3)
    assert log.fixes["x"] == pytest.approx([0, 0, 111.321], abs=1e-3)
    assert np.isnan(log.fixes["z"]).tolist() == [False, False, True]


def test_a_wild_first_fix_is_not_the_origin(read):
    rows = "".join(f"{t},car,48.1,11.5,{130 if t else 0}\n" for t in range(5))
    assert read(fixes="time,vehicle,lat,lon,height\n" + rows).origin == (48.1, 11.5, 130)


def test_a_fix_at_0_0_is_no_fix(read):
    log = read(fixes=GEODETIC + "3,car,0,0,0\n")
    assert log._dropped["fixes"] == {"no fix": 1}


def test_two_frames_need_an_origin(read):
    with pytest.raises(mvcp.InputError, match=r"nothing ties the two together.*--origin"):
        _ = read(fixes=GEODETIC, stations=STATIONS)._tables
    log = read(fixes=GEODETIC, stations=STATIONS, mvcp_toml="origin = [0, 10, 90]\n")
    assert log.fixes["z"][0] == pytest.approx(10)


def test_options_as_people_type_them(read):
    text = "\ufeffrange-sigma =\xa00.2\rheight = [0, 2]  # indoors\r"
    assert read(ranges=RANGES, mvcp_toml=text).options == {"range_sigma": 0.2, "height": (0, 2)}


def test_a_saved_log_reads_back_exactly(tmp_path):
    rng = np.random.default_rng(0)
    ids = ["007", "=1+1", "'=x", 'a "b", c', "-5", "two\nlines", "Süd", "# 1"]
    log = mvcp.Log(
        stations={"id": ids[-1:], "x": 1 / 3, "y": 3948996.001, "z": 0},
        ranges={"time": 1.7e9 + rng.random(8), "from": ids, "to": "x", "range": rng.random(8)},
        fixes={"time": 1.7e9 + 0.5, "vehicle": "x", "x": 1, "y": 2, "z": np.nan},
        options={"height": (0, np.inf), "smooth": True, "method": "joint"},
    )
    log.save(tmp_path)
    back = mvcp.read_log(tmp_path)
    for kind in ("stations", "ranges", "fixes"):
        assert_same_table(getattr(back, kind), getattr(log, kind))
    assert back.options == log.options


def test_saving_replaces_a_saved_log_but_no_other(tmp_path):
    mvcp.Log(ranges=TABLE, stations={"id": "A", "x": 0, "y": 0, "z": 0}).save(tmp_path / "ours")
    mvcp.Log(ranges=TABLE).save(tmp_path / "ours")
    assert not (tmp_path / "ours" / "stations.csv").exists()
    with pytest.raises(mvcp.InputError, match=r"holds ranges.csv of another log"):
        mvcp.Log(ranges=TABLE).save(folder(tmp_path / "theirs", ranges=RANGES))
    assert (tmp_path / "theirs" / "ranges.csv").read_bytes() == RANGES.encode()
