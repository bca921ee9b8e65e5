"""Receivers' logs under any name, UBX, and what a receiver says only now and then."""

import struct
import warnings

import numpy as np
import pymap3d
import pytest

import mvcp
from tests.files.helpers import NMEA_TIME, STATIONS, gga, rmc, sentence

NMEA = gga() + rmc() + gga("093001.00")
RANGES = f"time,from,to,range\n{NMEA_TIME},car,van,5\n"
PLACE = (48 + 7 / 60 + 12.5 / 3600, -(30 / 60 + 40.25 / 3600), 100.0)
DMS = "48 07 12.50000   -0 30 40.25000  100.0000"


def solution(position="48.117300000   11.516666667  1050.0000", seconds=(18, 19)):
    tail = "1  14   0.0100   0.0100   0.0200   0.0000   0.0000   0.0000   1.00    0.0"
    return "".join(f"2024/01/31 09:30:{second}.000   {position}   {tail}\n" for second in seconds)


def frame(message, payload):
    """A frame of the class NAV, by u-blox's interface description."""
    body, a, b = struct.pack("<BBH", 1, message, len(payload)) + payload, 0, 0
    for byte in body:
        a = (a + byte) % 256
        b = (b + a) % 256
    return b"\xb5\x62" + body + bytes([a, b])


def pvt(second=0, fix_type=3, flags=1, valid=3):
    clock = second * 1000, 2024, 1, 31, 9, 30, second, valid, 20, -120_000
    place = 115_000_000, 481_000_000, 550_000, 503_000, 1500, 2500
    payload = struct.pack("<IHBBBBBBIiBBBBiiiiII", *clock, fix_type, flags, 0, 9, *place)
    return frame(0x07, payload.ljust(92, b"\0"))


def hpposllh(second=0):
    place = 115_000_000, 481_000_000, 550_000, 503_000, 0, 50, 4, 4, 140, 200
    return frame(0x14, struct.pack("<4xIiiiibbbbII", second * 1000, *place))


def test_ubx(read):
    broken = pvt(4)[:-1] + b"?"
    data = pvt() + hpposllh() + b"\xb5b\x02\x15junk\n" + pvt(1, 2) + pvt(2, 1) + pvt(3, flags=0)
    with pytest.warns(UserWarning, match="1 message with a bad checksum"):
        log = read(car_ubx=data + broken + pvt(5, valid=0) + pvt(6)[:50])
    assert log.origin == pytest.approx((48.10000005, 11.5, 550.0004), abs=1e-9)
    assert log.fixes["time"].tolist() == [NMEA_TIME, NMEA_TIME + 1]
    assert log.fixes["sigma_x"].tolist() == [0.014, 1.5]
    assert np.isnan(log.fixes["z"]).tolist() == [False, True]
    causes = "not from satellites", "no fix", "bad checksum", "no time"
    assert log._dropped["fixes"] == dict.fromkeys(causes, 1)


@pytest.mark.parametrize(
    "files",
    [
        {"car_ubx": b"\xb5b\x02\x15\0\0" + NMEA.encode()},
        {"car_ubx": pvt() + pvt(1)},
        {"car_log": NMEA},
        {"car_txt": NMEA},
        {"car_LLH": solution()},
    ],
    ids=lambda files: next(iter(files)),
)
def test_a_folder_reads_a_receivers_log_under_other_names(read, files):
    warnings.filterwarnings("ignore", ".*with no header")
    log = read(ranges=RANGES, notes_txt="It rained.\n", **files)
    assert (log.fixes["vehicle"].tolist(), log.fixes["time"][0]) == (["car", "car"], NMEA_TIME)
    assert log._sources[-1].endswith("notes.txt: left out: not a log's file")


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"ranges": RANGES.replace("van", "A1"), "stations": STATIONS}, "give --origin or --crs"),
        ({"ranges": RANGES.replace("17", "16")}, "give --shift"),
    ],
)
def test_a_stray_log_cannot_spoil_a_folder(read, files, message):
    with pytest.warns(UserWarning, match=f"old.log is left out.*{message}"):
        assert not len(read(old_log=NMEA, **files).fixes["time"])


def test_a_log_that_was_imported_in_place_counts_once(read, tmp_path):
    read(car_nmea=NMEA).save(tmp_path)
    (tmp_path / "gps.log").write_text(NMEA)
    assert mvcp.read_log(tmp_path).vehicles == ("car",)


@pytest.mark.parametrize("name", ["car_events.pos", "car_filtered.pos", "car_ppk.pos", "car.LLH"])
def test_a_side_file_is_no_further_vehicle(tmp_path, name):
    (tmp_path / "car.nmea").write_text(NMEA)
    (tmp_path / name).write_text("%  GPST  latitude(deg)\n" + solution())
    log = mvcp.read_log(tmp_path)
    assert (log.vehicles, len(log.fixes["time"])) == (("car",), 2)
    assert (log.fixes["sigma_x"][0] == 0.01) == (name in ("car_ppk.pos", "car.LLH"))


@pytest.mark.parametrize(
    "text",
    [
        solution(DMS),
        solution("  ".join(f"{axis:.4f}" for axis in pymap3d.geodetic2ecef(*PLACE))),
        f"% ref pos   : {DMS}\n%  GPST  e-baseline(m)\n" + solution("0.0000 0.0000 0.0000"),
    ],
)
def test_solutions_in_other_coordinates(read, text):
    warnings.filterwarnings("ignore", ".*with no header")
    fixes = read(car_pos=text, origin=PLACE).fixes
    assert [fixes[axis][0] for axis in "xyz"] == pytest.approx([0, 0, 0], abs=1e-3)


def test_a_baseline_with_no_header_is_refused(read):
    with pytest.raises(mvcp.InputError, match="looks like a baseline"):
        read(car_pos=solution("3.0000 2.0000 1.0000"))


def test_gst_holds_while_the_quality_does(read):
    gst = sentence("GNGST,093000.00,1.0,,,,1.5,1.5,3.0")
    later = "".join(gga(f"09300{n}.00", quality) for n, quality in ((1, 5), (2, 4), (3, 5)))
    fixes = read(car_nmea=gga(quality=5) + gst + later).fixes
    assert fixes["sigma_x"].tolist() == [1.5, 1.5, 0.02, 0.4]


def test_a_2d_fix_has_no_height(read):
    def gsa(mode):
        return sentence(f"GNGSA,A,{mode},01,02,03,,,,,,,,,,2.0,1.0,1.7")

    text = gga() + gsa(3) + gsa(1) + gga("093001.00") + gsa(2) + gga("093002.00")
    fixes = read(car_nmea=text + gga("093003.00") + gsa(3)).fixes
    assert np.isnan(fixes["z"]).tolist() == [False, True, True, False]
