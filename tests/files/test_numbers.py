"""The compiled scanner and writer, against Python's own conversions."""

import math
from datetime import datetime, timedelta, timezone

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from mvcp._core.render import render
from mvcp._core.scan import scan


def scanned(cells, *, text=False):
    """One column's values, and the cells that were handed back."""
    room, names = len(cells) + 1, {b"": 0}
    numbers, codes = np.empty((1 - text, room)), np.empty((int(text), room), np.int32)
    block = "".join(f"{cell}\n" for cell in cells).encode()
    arrays = numbers, codes, np.empty((3, room), np.int32)
    rows, *_, odd = scan(block, ord(","), ord("."), np.zeros(1, np.int32), 0, *arrays, names)
    if text:
        words = list(names)
        return [words[code].decode() for code in codes[0, :rows]]
    return numbers[0, :rows].tolist(), odd[0][1]


@given(
    st.lists(
        st.from_regex(r"[-+]?[0-9]{1,19}(\.[0-9]{0,19})?([eE][-+]?[0-9]{1,2})?", fullmatch=True)
    )
)
def test_numbers_are_rounded_as_python_rounds_them(cells):
    assert scanned(cells) == ([float(cell) for cell in cells], [])


@given(
    st.lists(st.datetimes(datetime(1970, 1, 2), datetime(2099, 12, 31)), min_size=20),
    st.integers(-720, 840),
)
def test_iso_times(moments, minutes):
    moments = [moment.replace(tzinfo=timezone(timedelta(minutes=minutes))) for moment in moments]
    assert scanned([m.isoformat() for m in moments]) == ([m.timestamp() for m in moments], [])


def test_impossible_dates_are_handed_back():
    cells = ["2023-02-29T00:00:00", "2024-04-31T00:00:00", "2024-13-01T00:00:00"]
    cells += ["2024-01-01T25:00:00", "2024-01-01T00:00:00+1", "2024-0x-01T00:00:00"]
    assert scanned(cells)[1] == [cell.encode() for cell in cells]


def test_more_ids_than_the_cache_holds():
    cells = [f"D{n}" for n in np.random.default_rng(0).integers(20_000, size=50_000)]
    assert scanned(cells, text=True) == cells


@given(st.lists(st.floats(allow_nan=False), min_size=1))
def test_the_exact_style_reads_back(values):
    assert list(map(float, render(np.array([values]), [0], ord(",")).split())) == values


def test_decimals_digits_and_nan():
    table = np.array([[-1.2345678, math.nan], [1.2345678e-7, 1e30]])
    assert render(table, [3, -3], ord(",")) == b"-1.235,0.000000123\n,1e+30\n"
