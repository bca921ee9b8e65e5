"""A log that is read in parts gives the tables, counts and warnings of one that is read whole."""

import gzip
import warnings

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import mvcp
from mvcp._io.log_folder import open_log
from mvcp._locate import plan_for
from mvcp._long.windows import Windows, in_memory
from mvcp._options import resolve
from mvcp._site import site_of
from mvcp._tables import TIMED, joined
from tests.files.helpers import folder

pytestmark = pytest.mark.usefixtures("small")

STATIONS = "id,x,y,z\nA,0,0,0\nB,9,0,2\nC,0,9,1\nD,,,\n"
ROWS = 4000


def table(header, *columns):
    cells = (np.broadcast_to(column, len(columns[0])).tolist() for column in columns)
    return "".join(f"{','.join(map(str, row))}\n" for row in [[header], *zip(*cells, strict=True)])


def messy_ranges(start=0, scale=1):
    """With jitter, ties, repeats, both ends' copies, stations' own ranges and missing cells."""
    rng = np.random.default_rng(0)
    time = np.arange(ROWS) // 3 * 0.03 + rng.choice([0, 0, 0, -0.4], ROWS)
    a, b = rng.choice([*"ABCD", "u", "v", "w", ""], (2, ROWS), p=[0.08] * 4 + [0.225] * 3 + [0.005])
    length = rng.choice([4, 4.5, 5], ROWS)
    row = np.arange(ROWS).repeat(rng.choice([1, 2, 3], ROWS))
    mirrored = rng.random(len(row)) < 0.4
    a, b = np.where(mirrored, b[row], a[row]), np.where(mirrored, a[row], b[row])
    time = ((start + time[row] + 0.021 * mirrored) * scale).round(3).astype(str)
    time[::997] = ""
    return table("time,from,to,range", time, a, b, length[row])


def walk(header, *more, start=0, vehicle="u"):
    time = np.arange(ROWS) / 100
    return table(header, start + time, vehicle, *(m(time) if callable(m) else m for m in more))


def geodetic(header="time,vehicle,lat,lon,height"):
    return walk(
        header, lambda t: np.where(t % 7 < 1, 0, 48 + t / 1e5), lambda t: 11 * (t % 7 >= 1), 500
    )


RANGES = {"stations": STATIONS, "ranges": messy_ranges()}
TIMES = np.arange(ROWS) / 20
CASES = {
    "messy": RANGES,
    "cut short": RANGES | {"ranges": messy_ranges() + "40.1,u"},
    "gzipped": {"stations": STATIONS, "ranges_csv_gz": gzip.compress(messy_ranges().encode())},
    "milliseconds": RANGES | {"ranges": messy_ranges(1.7e9, 1000)},
    "offsets": RANGES | {"radios": "id,offset\nA,0.2\nu,-0.1\n"},
    "antennas": RANGES | {"antennas": "id,vehicle,x,y,z\nv,u,1,0,0\n"},
    "shifted": RANGES | {"mvcp_toml": "shift = {ranges = 18.5}"},
    "strangers": RANGES
    | {"heights": walk("time,vehicle,z", 1, vehicle=["u", "x", "A", "v"] * 1000)},
    "imu in g": RANGES | {"imu": walk("time,vehicle,ax,ay,az,gx,gy,gz", 0, 0, 1, 0, 0, 20)},
    "wide": {"stations": STATIONS, "ranges": table("time,A,B,C", TIMES, 4, "", TIMES + 1)},
    "a gap": {"fixes": table("time,vehicle,x,y,z", TIMES + 5000 * (TIMES > 77), "u", TIMES, 0, 0)},
    "a late vehicle": {
        "fixes": walk("time,vehicle,x,y,z", np.sqrt, 0, 0, vehicle=[*"u" * 3000, "a", *"u" * 999])
    },
    "geodetic": {"fixes": geodetic()},
    "above sea level": {
        "fixes": geodetic("time,vehicle,lat,lon,height_msl"),
        "mvcp_toml": "geoid = 47",
    },
    "projected": {
        "fixes": walk("time,vehicle,x,y,z", lambda t: 5e5 + t, 5.3e6, 9),
        "mvcp_toml": "crs = 32632",
    },
}
WHOLE = {
    "shuffled": {"fixes": table("time,vehicle,x,y,z", TIMES[::-1], "u", TIMES, 0, 0)},
    "wrapped": {"fixes": table("time,vehicle,x,y,z", TIMES % 65.536, "u", TIMES, 0, 0)},
    "undated": {
        "fixes": table(
            "time,vehicle,x,y,z",
            [f"09:{t // 60:02.0f}:{t % 60:05.2f}" for t in TIMES],
            "u",
            TIMES,
            0,
            0,
        )
    },
}


def both_ways(path, site=None):
    logs, said = [], []
    for in_parts in (None, lambda rows: None):
        with warnings.catch_warnings(record=True) as given:
            warnings.simplefilter("always")
            log = open_log(path, None, {"origin": None}, in_parts)
            logs.append(site_of(site, {})._applied_to(log) if site else log)
        said.append({str(each.message) for each in given})
    assert said[0] == said[1]
    return logs


def assert_alike(whole, stored):
    assert (stored.vehicles, stored.origin) == (whole.vehicles, whole.origin)
    assert stored._sources == whole._sources
    schedule, expected = (plan_for(log, resolve({}))[1].schedule for log in (stored, whole))
    assert_array_equal([schedule.first, schedule.last], [expected.first, expected.last])
    windows = Windows(stored, schedule)
    tables = [window.tables for window in windows]
    assert len(tables) > 3
    with warnings.catch_warnings(action="ignore"):
        loaded = in_memory(stored)
    assert windows.dropped == loaded._dropped == whole._dropped
    for kind in TIMED:
        for got in (joined([getattr(t, kind) for t in tables]), getattr(loaded._tables, kind)):
            np.testing.assert_equal(vars(got), vars(getattr(whole._tables, kind)))


@pytest.mark.parametrize("case", [*CASES, *WHOLE])
def test_parts_give_what_the_whole_gives(tmp_path, case):
    whole, stored = both_ways(folder(tmp_path, **(CASES | WHOLE)[case]))
    assert any(sheet.stored for sheet in stored._sheets) == (case in CASES)
    assert_alike(whole, stored)
    if case == "messy":
        assert len(whole._dropped["ranges"]) == 7
        assert stored._count("ranges") < whole._count("ranges") / 3


def test_a_site_reaches_every_part(tmp_path):
    site = {
        "stations": "id,x,y,z\nD,9,9,0\nw,4,4,3\n",
        "mvcp_toml": "range_scale = 1.01\nshift = {ranges = 2}",
    }
    assert_alike(*both_ways(folder(tmp_path / "log", **RANGES), folder(tmp_path / "site", **site)))


def test_parquet_is_read_in_parts(tmp_path, monkeypatch):
    import pyarrow.csv
    import pyarrow.parquet

    monkeypatch.setattr("mvcp._io.parquet.BLOCK_ROWS", 300)
    text = folder(tmp_path, **RANGES) / "ranges.csv"
    pyarrow.parquet.write_table(pyarrow.csv.read_csv(text), text.with_suffix(".parquet"), 1000)
    text.unlink()
    whole, stored = both_ways(tmp_path)
    assert any(sheet.stored for sheet in stored._sheets)
    assert_alike(whole, stored)


@pytest.mark.parametrize("line", ["41,u,A,far", "41,u,A,4,4,4", "1e18,u,A,4"])
def test_a_bad_line_gives_the_same_error(tmp_path, refused, line):
    ranges = table("time,from,to,range", TIMES / 5, "u", "A", TIMES) + f"{line}\n41,u,B,4\n"
    with pytest.raises(mvcp.InputError, match=f"line {ROWS + 2}") as whole:
        mvcp.read_log(folder(tmp_path, stations=STATIONS, ranges=ranges))
    assert str(whole.value) in refused("locate", tmp_path)


def test_only_a_table_in_order_may_pass_the_limit_on_rows(tmp_path, monkeypatch, cli, refused):
    monkeypatch.setattr("mvcp._io.csv_reader.MAX_ROWS", 2000)
    assert cli("locate", folder(tmp_path / "a", **CASES["geodetic"])).status == 0
    message = refused("locate", folder(tmp_path / "b", **WHOLE["wrapped"]))
    assert "more than 2,000 rows" in message
    assert "fixes.csv, line 1313" in message
