"""The one specification of tables, and heights as a table that has no code of its own."""

import inspect
from dataclasses import fields

import numpy as np
import pytest

import mvcp
from mvcp._log.sheet import InputWarning
from mvcp._log.spec import MEASUREMENTS, TABLES
from mvcp._stream import Batch
from mvcp._tables import Tables
from tests.files.helpers import RANGES, STATIONS, assert_same_table, folder

HEIGHTS = "time,vehicle,z,sigma\n1,tag,1.5,\n0.5,cart,0.25,0.125\n"
SORTED = {"time": [0.5, 1], "vehicle": ["cart", "tag"], "z": [0.25, 1.5], "sigma": [0.125, np.nan]}
UNRELATED = "floor,ceiling\n0,2.5\n"


@pytest.mark.parametrize("kind", TABLES)
def test_each_table_is_declared_where_users_and_estimators_look(kind):
    assert kind in inspect.signature(mvcp.Log).parameters
    assert isinstance(getattr(mvcp.Log, kind), property)
    if record := TABLES[kind].record:
        assert kind in {field.name for field in fields(Tables)}
        assert set(TABLES[kind].arrays) == {field.name for field in fields(record)} - {"antenna"}


@pytest.mark.parametrize("kind", MEASUREMENTS)
def test_a_stream_and_a_log_give_the_same_arrays(kind):
    spec = TABLES[kind]
    table = {
        column.name: [f"v{index}", f"v{index}"] if column.is_text else [index, index + 50.0]
        for index, column in enumerate(spec.columns)
        if column.array
    }
    ranges = {"time": 0, "from": "v1", "to": "v2", "range": 1}
    stations = {"id": ["v2", "v3"], "x": [0, 1], "y": 0, "z": 0} if kind == "tdoa" else None
    table |= (
        {
            "az": [9.8, 9.8],
            "ax": [0.0, 1],
            "ay": [0.0, 1],
            "gx": [0.0, 1],
            "gy": [0.0, 1],
            "gz": [0.0, 1],
        }
        if kind == "imu"
        else {}
    )
    log = mvcp.Log(stations, **{"ranges": ranges, kind: table})
    batch = Batch.of(kind, table, 0)
    streamed = batch.record(
        kind, [end.index_in(log.vehicles + log._tables.stations) for end in batch.ends]
    )
    for name, logged in vars(getattr(log._tables, kind)).items():
        np.testing.assert_array_equal(getattr(streamed, name), logged, strict=True)
        assert logged is None or logged.flags.c_contiguous
    assert len(Batch.empty(kind)) == 0


@pytest.mark.parametrize(
    "text",
    [HEIGHTS, "Baro\nt (ms);Tag;Altitude [cm];sigma_z\n1000;tag;150;\n500;cart;25;0,1250\n"],
)
def test_heights_are_read_saved_and_read_back(read, tmp_path, text):
    log = read(ranges=RANGES, heights=text)
    assert_same_table(log.heights, SORTED)
    log.save(tmp_path)
    assert_same_table(mvcp.read_log(tmp_path).heights, SORTED)
    read(ranges=RANGES).save(tmp_path)
    assert len(mvcp.read_log(tmp_path).heights["z"]) == 0


def test_heights_that_are_left_out_are_counted(read):
    with pytest.warns(InputWarning) as notes:
        log = read(
            stations=STATIONS, ranges=RANGES, heights=HEIGHTS + "1,tag,1.5,\n1,A1,2,\n1,kite,9,\n"
        )
    assert len(notes) == 2
    assert log._dropped["heights"] == {"repeated": 1, "of a station": 1, "no ranges or fixes": 1}
    assert log.vehicles == ("cart", "tag")


def test_heights_on_another_clock_are_refused(read):
    with pytest.raises(mvcp.InputError, match=r"clocks of .*ranges.csv and .*heights.csv"):
        read(ranges=RANGES, heights="time,vehicle,z\n5000,tag,1\n")


def test_an_unrelated_heights_file_is_skipped_and_never_replaced(read, tmp_path):
    read(ranges=RANGES).save(tmp_path)
    folder(tmp_path, heights=UNRELATED)
    with pytest.warns(InputWarning, match="heights.csv is skipped"):
        mvcp.read_log(tmp_path).save(tmp_path)
    with pytest.raises(mvcp.InputError, match=r"holds heights\.csv"):
        read(ranges=RANGES, heights=HEIGHTS).save(tmp_path)
    assert (tmp_path / "heights.csv").read_text() == UNRELATED
