"""Whatever a file holds, `mvcp import` reads it or refuses it with a message."""

import json
import os
import warnings

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from mvcp._cli import main
from mvcp._io.stamps import host_stamp
from mvcp._log import cells
from tests.cli.test_import_lines import ARDUINO, LEC, LES, MC
from tests.cli.test_import_tables import FLAT, LINKS, lines
from tests.files.test_receivers import DMS, NMEA, hpposllh, pvt, solution

EXAMPLES = int(os.environ.get("MVCP_FUZZ_EXAMPLES", "40"))
FILES = {
    "les": (f"[2024-01-31 09:30:00.1] {LES}\n" * 2, ""),
    "lec": (f"{LEC}\n" * 2, "--rate 5"),
    "mc": (f"{MC.format(7)}\n{MC.format(9)}\n", ""),
    "arduino": (f"09:30:00.100 -> {ARDUINO}\n" * 2, "--start 5"),
    "pattern": ("1.5 A1=3\n2.5 A2=4\n", r"--pattern (?P<to>A\w+)=(?P<range>\S+)"),
    "json lines": (lines(FLAT), ""),
    "json": (json.dumps(LINKS, indent=1), "--fields to=links[].A,range=links[].R"),
    "wide": ("time,A1 (cm),A2 (cm)\n0,300,550\n1,325,\n", ""),
    "sites": ("time,tag,anchor,x,y,z,range\n0,T,A1,0,0,2,3\n1,T,A1,0,0,2,3\n", ""),
    "angles": ("id,lat,lon,height_msl\nA1,48°07'12.5\"N,11 30.5 E,500\n", "--geoid 48"),
    "utm": ("id,x,y,z\nA1,500000,5000000,400\n", "--crs 32632"),
    "rostopic": (
        "%time,field.stamp,field.n0.id,field.n0.dis,field.n1.id,field.n1.dis\n9,8,1,3,2,4\n",
        "",
    ),
    "nmea": (NMEA + "$GNGSA,A,2,01\n", ""),
    "pos": (solution(DMS), ""),
    "ubx": (pvt() + hpposllh() + pvt(1), ""),
}
JUNK = st.binary(max_size=3) | st.sampled_from(
    [
        *b'" , : [ ] { } . - 0 * e308 nan null true NaN [] {} A1 time range'.split(),
        b"\n",
        b"9" * 400,
    ]
)
KEYS = "time t from to id range ranges x y z lat lon sigma vehicle start date A1 A2 sec nanosec"
VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.text("A1:.-", max_size=8),
    lambda inner: (
        st.lists(inner, max_size=3)
        | st.dictionaries(st.sampled_from(KEYS.split()), inner, max_size=6)
    ),
    max_leaves=10,
)
fuzz = settings(max_examples=EXAMPLES, suppress_health_check=list(HealthCheck))


def status_of(folder, content, flags):
    warnings.simplefilter("ignore", UserWarning)
    (folder / "kit.dat").write_bytes(content)
    return main(["import", str(folder / "kit.dat"), "--force", "-o", str(folder), *flags.split()])


@pytest.mark.parametrize("name", FILES)
@fuzz
@given(edits=st.lists(st.tuples(st.integers(0, 400), st.integers(0, 6), JUNK), max_size=4))
def test_a_damaged_file(tmp_path, name, edits):
    text, flags = FILES[name]
    content = text if isinstance(text, bytes) else text.encode()
    for at, length, junk in edits:
        at %= len(content) + 1
        content = content[:at] + junk + content[at + length :]
    assert status_of(tmp_path, content, flags) in ((0, 2) if edits else (0,))


@fuzz
@given(st.lists(st.dictionaries(st.sampled_from(KEYS.split()), VALUES), max_size=3), st.booleans())
def test_any_json(tmp_path, records, whole):
    records = [FLAT[0] | record for record in records[:1]] + records[1:]
    text = json.dumps(records, indent=1) if whole else lines(records)
    assert status_of(tmp_path, text.encode(), "--rate 1") in (0, 2)


@fuzz
@given(st.text("0123456789:-./[] TZ+apm", max_size=30))
def test_any_stamp(text):
    assert isinstance(host_stamp(text), float | None)


@fuzz
@given(st.integers(0, 89), st.integers(0, 59), st.integers(0, 5999), st.sampled_from("NS"))
def test_angles_read_back(degrees, minutes, hundredths, side):
    size = degrees + minutes / 60 + hundredths / 360_000
    angle = cells.angle(f"{degrees}°{minutes:02}'{hundredths / 100:05.2f}\"{side}", "NS")
    assert angle == pytest.approx(size if side == "N" else -size)
