"""Mistakes of unit, spelling and clock that show only in the values."""

import numpy as np
import pytest

import mvcp
from tests.files.helpers import gga, rmc

SITES = np.array([[0, 0, 2.5], [12, 0, 0.5], [12, 8, 2.5], [0, 8, 0.5]])


def stations(sites=SITES, header="id,x,y,z"):
    return header + "\n" + "".join(f"A{n},{x},{y},{z}\n" for n, (x, y, z) in enumerate(sites))


def ranges(scale=1, header="time,from,to,range", start=0.0, tag=(2, 3, 1)):
    lengths = np.linalg.norm(SITES - tag, axis=1) * scale
    rows = (f"{start + row / 10},tag,A{row % 4},{lengths[row % 4]:.3f}\n" for row in range(40))
    return header + "\n" + "".join(rows)


@pytest.mark.parametrize(("scale", "unit"), [(1000, "mm"), (100, "cm")])
def test_ranges_in_a_smaller_unit(read, scale, unit):
    with pytest.raises(mvcp.InputError, match=f"ranges.csv, line .* range_{unit}"):
        read(stations=stations(), ranges=ranges(scale))
    log = read(stations=stations(), ranges=ranges(scale, f"time,from,to,range_{unit}"))
    assert log.ranges["range"][0] == pytest.approx(3.905, abs=1e-3)


def test_millimetres_between_vehicles_with_fixes(read):
    fixes = "time,vehicle,x,y,z\n" + "".join(f"{t},a,{t},0,0\n{t},b,{t},20,0\n" for t in range(9))
    rows = "time,from,to,range\n" + "".join(f"{t},a,b,2000{t}\n" for t in range(9))
    with pytest.raises(mvcp.InputError, match="look like millimetres"):
        read(fixes=fixes, ranges=rows)


def test_a_tag_far_from_its_stations_is_no_mistake(read):
    assert read(stations=stations(), ranges=ranges(tag=(900, 400, 50))).vehicles == ("tag",)


def test_stations_in_millimetres(read):
    with pytest.warns(UserWarning, match="x_mm"):
        read(stations=stations(SITES * 1000), ranges=ranges())


def test_stations_in_degrees(read):
    degrees = SITES * [1.3e-5, 9e-6, 1] + [11.576124, 48.137154, 500]
    with pytest.raises(mvcp.InputError, match=r"stations.csv, line 2: .*degrees.* lat,lon,height"):
        read(stations=stations(degrees), ranges=ranges())


def test_fixes_in_degrees(read):
    rows = "".join(
        f"{t},car,{48.137 + t * 1e-5},{11.576 + t * 2e-5},{500 + t / 9}\n" for t in range(9)
    )
    with pytest.raises(mvcp.InputError, match=r"fixes.csv, line 2: .*look like degrees"):
        read(fixes="time,vehicle,x,y,z\n" + rows)
    assert read(fixes="time,vehicle,x_m,y_m,z_m\n" + rows).fixes["x"][0] == 48.137


def test_a_northing_of_millions_is_kept_exactly(read):
    far = SITES + np.array([368_123.125, 3_948_996.001, 40])
    assert (
        read(stations=stations(far), ranges=ranges()).stations["y"].tolist() == far[:, 1].tolist()
    )


def test_a_station_spelled_two_ways(read):
    with pytest.warns(UserWarning, match="'a1' in the ranges .* stations have 'A1'"):
        read(stations=stations(), ranges=ranges().replace("A1", "a1"))


@pytest.mark.parametrize(("start", "stray"), [(0, "1e18"), (1.7e9, "0"), (0, "-1e300")])
def test_one_stray_time_is_refused_by_its_line(read, start, stray):
    with pytest.raises(mvcp.InputError, match=r"ranges.csv, line 42: the time .* far from the"):
        read(ranges=ranges(start=start) + f"{stray},tag,A0,4\n")


def test_a_nearer_stray_gives_a_warning(read):
    with pytest.warns(UserWarning, match=r"line 42: .* 24\.0 hours from most others"):
        read(ranges=ranges() + "86400,tag,A0,4\n")


@pytest.mark.parametrize("start", [0, 1706693400 + 3600])
def test_clocks_that_do_not_overlap(read, start):
    with pytest.raises(mvcp.InputError, match=r"clocks of .* do not overlap.*2024-01-31 09:30:00"):
        read(ranges=ranges(start=start), tag_nmea=gga() + rmc())


def test_a_gap_the_size_of_the_leap_seconds_gives_a_warning(read):
    with pytest.warns(UserWarning, match="do not overlap"):
        read(ranges=ranges(start=1706693400 + 18), tag_nmea=gga() + rmc())


def test_a_spreadsheets_count_of_days(read):
    rows = "".join(f"{45322.4 + n / 86400},a,b,1\n" for n in range(5))
    with pytest.raises(mvcp.InputError, match="count of days"):
        read(ranges="time,from,to,range\n" + rows)
