"""What cannot be used is refused with its file, line, cause and remedy."""

import gzip
import warnings

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import mvcp
from tests.files.helpers import RANGES, STATIONS, folder, gga, rmc

HEADER = "time,from,to,range\n"


@pytest.mark.parametrize(
    ("ranges", "message"),
    [
        ("time,from,to\n0,a,b\n", "line 1: no column 'range' among .* are time,from,to,range"),
        ("time,anchor,range\n0,a,1\n", "line 1: no column 'from'.*mvcp import --vehicle"),
        ("0,a,b,1\n1,a,b,2\n", "line 1: no column 'time'"),
        ("time,from,to,dist,distance\n0,a,b,1,1\n", "line 1: 'dist' and 'distance' could each be"),
        (f"{HEADER}0,a,b,1\n\n1,a,b,1.2.3\n", "line 4: '1.2.3' in column 'range' is not a number"),
        (f"{HEADER}0,a,b,#DIV/0!\n", "line 2: '#DIV/0!' in column 'range'"),
        (f"{HEADER}soon,a,b,1\n", "line 2: 'soon' in column 'time' is not a time"),
        (f"{HEADER}2023-02-29T00:00:00,a,b,1\n", "line 2: .* not a date on the calendar"),
        (f"{HEADER}01/02/2024 09:30:00,a,b,1\n", "line 2: .* day first or month first"),
        (f'{HEADER}0.5,a,b,"1,234"\n', "line 2: '1,234' .* decimals or thousands"),
        (f"{HEADER}0,1,a,b,3,25\n", "line 2: 6 cells under 4 .* decimal commas"),
        (f"{HEADER}0,a\n1,a,b,1\n", "line 2: only 2 of 4 cells"),
        (f'{HEADER}0,"a,b,1\n1,a,b,1\n', 'line 2: a " is never closed'),
        ("time,from,to,range (furlongs)\n0,a,b,1\n", "unit 'furlongs' .* Use one of m, "),
        (b"PK\x03\x04\x14\x00", "workbook .* Save it as CSV"),
        pytest.param(gzip.compress(RANGES.encode())[:-12], "archive is damaged", id="cut gzip"),
        ("%time,field.range\n1,2\n", "rostopic.*mvcp import"),
    ],
)
def test_ranges(read, ranges, message):
    with pytest.raises(mvcp.InputError, match=f"ranges.csv.*{message}"):
        read(ranges=ranges)


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"stations": "id,x,y,z\nA,0,0,inf\n"}, "stations.csv, line 2: 'z' is beyond 1e9"),
        ({"stations": "id,x,y,z\nA,0,0,0\nA,1,0,0\n"}, "stations.csv, line 3: 'A' is listed twice"),
        ({"stations": "id,lat,lon,height\nA,136.9,35.2,0\n"}, "line 2: .* not swapped"),
        ({"starts": "vehicle,x,y,z,sigma\ntag,0,0,0,-1\n"}, "starts.csv, line 2: 'sigma' must"),
        ({"mvcp_toml": "rate = 5\nrounds = -1\n"}, "mvcp.toml, line 2: rounds must be"),
        ({"mvcp_toml": "speed = 5\n"}, "mvcp.toml, line 1: there is no option 'speed'"),
        ({"mvcp_toml": "height = 0,2\n"}, r"mvcp.toml: .*line 1.* height = \[0, 1.8\]"),
        ({"ranges_tsv": RANGES}, "are the same table"),
        ({"encoding": "klingon"}, "encoding 'klingon' is not known"),
    ],
)
def test_other_files(read, files, message):
    with pytest.raises(mvcp.InputError, match=message):
        read(ranges=RANGES, **files)


def test_a_missing_folder_and_one_with_no_log(tmp_path):
    with pytest.raises(mvcp.InputError, match="nowhere: there is no such file or folder"):
        mvcp.read_log(tmp_path / "nowhere")
    with pytest.raises(mvcp.InputError, match=r"not a log folder.* only uwb.csv"):
        mvcp.read_log(folder(tmp_path, uwb=RANGES))


def test_a_file_with_a_near_name_is_pointed_out(read):
    with pytest.warns(UserWarning, match=r"beacons.csv is left out.* save it as stations.csv"):
        read(ranges=RANGES, beacons=STATIONS)


@pytest.mark.parametrize(
    ("limit", "message"), [("MAX_ROWS", "more than 3 rows"), ("MAX_RADIOS", "3 different ids")]
)
def test_limits(read, monkeypatch, limit, message):
    monkeypatch.setattr(f"mvcp._io.csv_reader.{limit}", 3)
    with pytest.raises(mvcp.InputError, match=message):
        read(ranges=RANGES)


FILES = {
    "ranges": RANGES,
    "stations": STATIONS,
    "fixes": "time,vehicle,lat,lon,height\n2024-01-31T09:30:00Z,car,48.1,11.5,500\n",
    "car_nmea": gga() + rmc(),
    "car_pos": "%  GPST latitude(deg)\n2024/01/31 09:30:18.000 48.1 11.5 500 1 9 0.1 0.1 0.2\n",
    "mvcp_toml": "height = [0, 2]\n",
}
JUNK = st.binary(max_size=3) | st.sampled_from(
    [b'"', b",", b"\n", b"e308", b"-", b"nan", b"9" * 20]
)


@pytest.mark.parametrize("name", FILES)
@settings(max_examples=60, suppress_health_check=list(HealthCheck))
@given(edits=st.lists(st.tuples(st.integers(0, 200), st.integers(0, 4), JUNK), max_size=4))
def test_a_damaged_file_is_read_or_refused_by_name(tmp_path, name, edits):
    warnings.simplefilter("ignore", UserWarning)
    text = FILES[name].encode()
    for at, length, junk in edits:
        at %= len(text) + 1
        text = text[:at] + junk + text[at + length :]
    try:
        outcome = repr(mvcp.read_log(folder(tmp_path, **{"truth": "", name: text})))
    except mvcp.InputError as error:
        outcome = str(error)
    assert outcome.startswith(("<Log", str(tmp_path)))
