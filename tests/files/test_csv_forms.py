"""CSV as people save it gives the clean file's result."""

import gzip
import re

import pytest

from tests.files.helpers import RANGES, STATIONS, assert_same_table

HEADER, *ROWS = RANGES.splitlines()
CLEAN = {
    "time": [0.125, 0.25, 0.375, 0.5, 1.125, 1.25],
    "from": ["tag"] * 6,
    "to": ["A1", "007", "1E10", "Süd", "A1", "cart"],
    "range": [3.125, 9.5, 11.75, 6.375, 3.25, 2.875],
}


def table(header, row="{0},{1},{2},{3}", time=str, length=str):
    rows = zip(*CLEAN.values(), strict=True)
    return "".join(
        f"{line}\n"
        for line in [header, *(row.format(time(t), a, b, length(r)) for t, a, b, r in rows)]
    )


FORMS = {
    "clean": RANGES,
    "bom": RANGES.encode("utf-8-sig"),
    "utf-16": RANGES.encode("utf-16"),
    "utf-16 without a mark": RANGES.encode("utf-16-be"),
    "utf-32": RANGES.encode("utf-32"),
    "gzip": gzip.compress(RANGES.encode()),
    "decomposed accents": RANGES.replace("ü", "u\u0308"),
    "crlf": RANGES.replace("\n", "\r\n"),
    "cr": RANGES.replace("\n", "\r"),
    "no last line end": RANGES.rstrip(),
    "zeros after a power loss": RANGES + "\0" * 500,
    "semicolons": RANGES.replace(",", ";"),
    "decimal commas": RANGES.replace(",", ";").replace(".", ","),
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', RANGES),
    "tabs": RANGES.replace(",", "\t"),
    "blanks": RANGES.replace(",", "   "),
    "padding": RANGES.replace(",", " , "),
    "all quoted": re.sub(r"[^,\n]+", r'"\g<0>"', RANGES),
    "ids as formulas": RANGES.replace("007", '="007"'),
    "upper case": table(HEADER.upper()),
    "title": f"Flight 3, hall B\n,,,\n\n{RANGES}",
    "sep line": "sep=;\n" + RANGES.replace(",", ";"),
    "empty rows": RANGES.replace("\n", "\n\n,,,\n"),
    "comments": RANGES.replace("\n", "\n# a remark, with a comma\n"),
    "header as a comment": f"# {RANGES}",
    "header repeated": "\n".join([HEADER, *ROWS[:3], HEADER, *ROWS[3:], ""]),
    "rows reversed": "\n".join([HEADER, *reversed(ROWS), ""]),
    "rows repeated": "\n".join([HEADER, *ROWS, *ROWS, ""]),
    "trailing commas": RANGES.replace("\n", ",,\n"),
    "extra columns": table(",time,from,to,note,range,rssi", '7,{0},{1},{2},"a,\nb",{3},-80'),
    "columns reordered": table("range,to,from,time", "{3},{2},{1},{0}"),
    "synonyms": table("Timestamp,Tag ID,Anchor,Distance"),
    "millimetres": table("time,from,to,range_mm", length=lambda r: round(r * 1000)),
    "centimetres": table("time,from,to,Distance [cm]", length=lambda r: r * 100),
    "milliseconds": table("time (ms),from,to,range", time=lambda t: round(t * 1000)),
    "row of units": table(f"{HEADER}\ns,,,mm", length=lambda r: r * 1000),
    "thousands": table("time,from,to,range_mm", length=lambda r: f'"{r * 1000:,.1f}"'),
    "exponents": table(HEADER, length=lambda r: f"{r:E}"),
}


@pytest.mark.parametrize("form", FORMS)
def test_form(read, form):
    log = read(stations=STATIONS, ranges=FORMS[form])
    assert_same_table(log.ranges, CLEAN)
    assert log.vehicles == ("cart", "tag")


@pytest.mark.parametrize(
    "written",
    [
        "1706693400.25",
        "2024-01-31T09:30:00.25Z",
        "2024-01-31 09:30:00.250",
        "2024-01-31T09:30:00.250000000",
        "2024-01-31T11:00:00.25+01:30",
        "2024-01-31T04:30:00.25-0500",
        "2024/01/31 09:30:00.25 UTC",
        "31.01.2024 09:30:00.25",
        "1/31/2024 9:30:00.25 AM",
        "31 Jan 2024 09:30:00.25",
    ],
)
def test_time(read, written):
    assert read(ranges=f"{HEADER}\n{written},a,b,1\n").ranges["time"].tolist() == [1706693400.25]


def test_date_and_time_in_two_columns(read):
    log = read(ranges="date,time,from,to,range\n2024-01-31,09:30:00.25,a,b,1\n")
    assert log.ranges["time"].tolist() == [1706693400.25]


def test_times_of_day_keep_rising_past_midnight(read):
    log = read(ranges=f"{HEADER}\n23:59:59.5,a,b,1\n00:00:00.5,a,b,2\n")
    assert log.ranges["time"].tolist() == [86399.5, 86400.5]
    assert log.ranges["range"].tolist() == [1, 2]


@pytest.mark.parametrize(("unit", "zeros"), [("milli", 0), ("micro", 3), ("nano", 6)])
def test_unix_times_in_smaller_units_are_told_by_their_size(read, unit, zeros):
    with pytest.warns(UserWarning, match=f"Unix {unit}seconds"):
        log = read(ranges=f"{HEADER}\n1706693400250{'0' * zeros},a,b,1\n")
    assert log.ranges["time"][0] == pytest.approx(1706693400.25, abs=1e-6)


def test_a_legacy_code_page_is_read_with_a_warning(read):
    with pytest.warns(UserWarning, match=r"ranges.csv, line 5: .*Windows-1252.*--encoding"):
        log = read(stations=STATIONS, ranges=RANGES.encode("cp1252"))
    assert_same_table(log.ranges, CLEAN)


@pytest.mark.parametrize(("encoding", "name"), [("cp1251", "Юг"), ("gbk", "南"), ("cp932", "表")])
def test_a_code_page_can_be_named(read, encoding, name):
    log = read(ranges=f"{HEADER}\n0,a,{name},1\n".encode(encoding), encoding=encoding)
    assert log.vehicles == ("a", name)


def test_ids_that_look_like_numbers_or_blanks_stay_text(read):
    ids = ["007", "7", "7.0", "1E10", "0x1A", "NA", "nan", "None", "true", "#3"]
    log = read(ranges=HEADER + "\n" + "".join(f"0,tag,{name},1\n" for name in ids))
    assert log.vehicles == tuple(sorted([*ids, "tag"]))


@pytest.mark.parametrize("cut", range(1, len("6.0,tag,A1,13.125")))
def test_a_last_line_cut_anywhere_costs_that_line_only(read, cut):
    whole = HEADER + "\n" + "".join(f"{t}.0,tag,A1,13.125\n" for t in range(6))
    with pytest.warns(UserWarning, match="line 8: the last line is cut short"):
        log = read(ranges=whole + "6.0,tag,A1,13.125"[:cut])
    assert log.ranges["range"].tolist() == [13.125] * 6
    assert log._dropped["ranges"] == {"cut short": 1}


@pytest.mark.parametrize(
    ("rows", "kept"),
    [
        ("0,a,b,5 0,b,a,5", 1),
        ("0,a,b,5 0.01,b,a,5", 1),
        ("0,a,b,5 0.01,a,b,5 0.02,b,a,5 0.03,b,a,5", 2),
        ("0,a,b,5 0.01,b,a,5 0.02,a,b,5 0.03,b,a,5", 2),
        ("0,a,b,5 0.01,a,b,6 0.02,b,a,5 0.03,b,a,6", 2),
        ("0,a,b,5 0.01,b,a,5.01", 2),
        ("0,a,b,5 0.1,b,a,5", 2),
        ("0,a,b,5 0.01,a,b,5", 2),
        ("0,a,b,5 0.01,c,a,5", 2),
    ],
)
def test_a_range_logged_by_both_ends_counts_once(read, rows, kept):
    log = read(ranges="\n".join([HEADER, *rows.split(), ""]))
    assert len(log.ranges["time"]) == kept
    assert log._dropped["ranges"].get("logged by both ends", 0) == len(rows.split()) - kept


def test_bad_ranges_reach_the_estimator_which_counts_them(read):
    log = read(ranges=f"{HEADER}\n0,a,b,-4500\n1,a,b,0\n2,a,b,NaN\n3,a,b,\n4,a,b,inf\n")
    assert str(log.ranges["range"].tolist()) == "[-4500.0, 0.0, nan, nan, inf]"


def test_rows_that_say_nothing_are_counted(read):
    rows = "0,tag,tag,1\n0,A1,007,12\n,tag,A1,3\n1,tag,A1,3\n"
    with pytest.warns(UserWarning, match="line 4: 'time' has no finite value"):
        log = read(stations=STATIONS, ranges=f"{HEADER}\n{rows}")
    assert log._dropped["ranges"] == {"no time": 1, "to itself": 1, "between stations": 1}


def test_rows_may_straddle_blocks(read, monkeypatch):
    text = FORMS["extra columns"].replace("\n7", "\r\n7")
    for size in range(80, 110):
        monkeypatch.setattr("mvcp._io.text.BLOCK_BYTES", size)
        assert_same_table(read(ranges=text).ranges, CLEAN)
