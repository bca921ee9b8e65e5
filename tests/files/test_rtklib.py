import pymap3d
import pytest

import mvcp
from tests.files.helpers import NMEA_TIME, gga, rmc

PLACE = (48.1173, 11.5, 550.0)
TAIL = "1 12 0.03 0.05 0.09 0.01 -0.01 0.02 0.0 9.9"
GEODETIC = "latitude(deg) longitude(deg) height(m) Q ns sdn(m) sde(m) sdu(m)"


def solution(time="2024/01/31 09:30:18.000", clock="GPST", columns=GEODETIC, position=PLACE):
    return (
        f"% program : RTKLIB\n%  {clock}  {columns}\n{time} {' '.join(map(str, position))} {TAIL}\n"
    )


@pytest.mark.parametrize(
    ("time", "clock", "unix"),
    [
        ("2024/01/31 09:30:18.000", "GPST", NMEA_TIME),
        ("2299 293418.000", "GPST", NMEA_TIME),
        ("2024/01/31 09:30:00.000", "UTC", NMEA_TIME),
        ("2024/01/31 18:30:00.000", "JST", NMEA_TIME),
        ("2016/01/01 00:00:17.000", "GPST", 1451606400),  # one leap second fewer
    ],
)
def test_time_is_brought_to_utc(read, time, clock, unix):
    assert read(car_pos=solution(time, clock)).fixes["time"].tolist() == [unix]


def test_north_comes_before_east(read):
    fix = read(car_pos=solution()).fixes
    assert [fix[f"sigma_{axis}"][0] for axis in "xyz"] == [0.05, 0.03, 0.09]


@pytest.mark.parametrize(
    "text",
    [
        solution(),
        solution().replace(" ", ",").replace("%,", "% ").replace("% ,", "% ").replace("31,", "31 "),
        solution(columns="x-ecef(m) y-ecef(m)", position=pymap3d.geodetic2ecef(*PLACE)),
        solution(columns="latitude(d'\") longitude", position=(48, 7, 2.28, 11, 30, 0, 550)),
        "% ref pos : 48.1173 11.5 540\n" + solution(columns="e-baseline(m)", position=(0, 0, 10)),
    ],
)
def test_each_form_of_position(read, text):
    fix = read(car_pos=text, origin=PLACE).fixes
    assert [fix[axis][0] for axis in "xyz"] == pytest.approx([0, 0, 0], abs=1e-4)


def test_a_last_line_cut_short(read):
    with pytest.warns(UserWarning, match="line 4: the last line is cut short"):
        assert len(read(car_pos=solution() + "2024/01/31 09:30:19.000 48.11").fixes["x"]) == 1


def test_a_garbled_line(read):
    with pytest.raises(mvcp.InputError, match=r"car.pos, line 4: .* not an RTKLIB solution"):
        read(car_pos=solution() + "no solution\n")


def test_one_antenna_is_not_counted_twice(read):
    log = read(car_pos=solution(), car_nmea=gga() + rmc() + gga("093001.00"))
    assert log.fixes["sigma_x"].tolist() == [0.05, 2.5]
    assert log._dropped["fixes"] == {"also in the .pos file": 1}
