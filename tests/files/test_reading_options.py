"""Projections, heights above sea level, shifted clocks, and other ways to write a place."""

import numpy as np
import pytest

import mvcp
from tests.files.helpers import NMEA_TIME, RANGES, folder, gga, rmc

# On its central meridian, 9° east, UTM zone 32 has the easting 500 km and the scale 0.9996.
UTM = "id,Easting,Northing,z\nA1,500000,5000000,400\nA2,500099.96,5000000,400\n"
FIX = gga(place="4509.2086,N,00900.0000,E", altitude="352", separation="48") + rmc()
SEA = "id,lat,lon,height_msl\nA1,45.15,9,352\n"


@pytest.mark.parametrize("crs", ["32632", '"EPSG:32632"'])
def test_projected_coordinates_become_true_metres(read, crs):
    log = read(stations=UTM, car_nmea=FIX, mvcp_toml=f"crs = {crs}\n")
    assert log.stations["x"] == pytest.approx([0, 100], abs=0.01)
    assert [log.fixes[axis][0] for axis in "xyz"] == pytest.approx([0, 0, 0], abs=0.2)


def test_a_saved_log_is_not_corrected_twice(tmp_path):
    stations = {"id": ["A1"], "x": 5e5, "y": 5e6, "z": 400}
    ranges = {"time": 1, "from": "T", "to": "A1", "range": 3}
    mvcp.Log(stations, ranges, crs=32632, shift={"ranges": 2}).save(tmp_path)
    log = mvcp.read_log(tmp_path)
    assert (log.origin[1], log.ranges["time"][0], log.options) == (pytest.approx(9), 3, {})


def test_a_projection_in_feet():
    feet = {"id": ["A", "B"], "x": [6.5e6, 6.5e6 + 100], "y": 1.8e6, "z": 0}
    metres = {"id": feet["id"], "x_m": np.array(feet["x"]) * 1200 / 3937, "y_m": 548641.097, "z": 0}
    logs = [mvcp.Log(table, crs=2229) for table in (feet, metres)]
    assert logs[0].origin == pytest.approx(logs[1].origin, abs=1e-7)
    assert logs[0].stations["x"][1] == pytest.approx(30.48, abs=0.01)


@pytest.mark.parametrize("origin", [None, (45.15, 9, 400)])
def test_map_coordinates_beside_a_receiver_ask_for_their_projection(read, origin):
    with pytest.raises(mvcp.InputError, match="--crs"):
        _ = read(stations=UTM, car_nmea=FIX, origin=origin)._tables


def test_local_coordinates_in_a_projection_are_doubted(read):
    with pytest.warns(UserWarning, match="outside the area of EPSG:32632"):
        read(stations="id,x,y,z\nA1,3,4,2\n", mvcp_toml="crs = 32632")


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("crs = 4326", "not a projection"),
        ("crs = 'flat'", "not known"),
        ("geoid = 470", "line 1: geoid must be a number"),
        ("shift = 18", "line 1: shift takes seconds by file"),
        ("[shift]\nrover = 18", "shift names rover, but times are in .*ranges.csv"),
        ("height = " + "[" * 5000, "nested too deeply"),
        ("rate = 1" + "0" * 400, "line 1: rate"),
    ],
    ids=lambda text: text[:16],
)
def test_wrong_options(read, toml, message):
    with pytest.raises(mvcp.InputError, match=message):
        read(stations=UTM, ranges=RANGES, mvcp_toml=toml)


@pytest.mark.parametrize(
    "files",
    [
        {"stations": SEA, "car_nmea": FIX},
        {"stations": SEA.replace("height_msl", "Altitude (m AMSL)"), "mvcp_toml": "geoid = 48"},
        {"car_nmea": gga(altitude="352", separation=""), "mvcp_toml": "geoid = 48"},
        {
            "car_pos": "% (lat/lon/height=WGS84/geodetic)\n%  UTC latitude(deg)\n"
            "2024/01/31 09:30:00 45.15 9 352 1 9 0.1 0.1 0.2\n",
            "mvcp_toml": "geoid = 48",
        },
    ],
)
def test_heights_above_sea_level_are_brought_to_the_ellipsoid(read, files):
    assert read(**files).origin[2] == 400


def test_with_no_separation_the_remedy_is_named_and_stays_open(read, tmp_path):
    with pytest.warns(UserWarning, match="--geoid METRES"):
        read(stations=SEA).save(tmp_path)
    assert mvcp.read_log(tmp_path, geoid=48).origin[2] == 400


@pytest.mark.parametrize("key", ["car", "car.nmea", '"car.nmea"'])
def test_a_shift_brings_a_file_to_the_others_clock(tmp_path, key):
    toml = f"[shift]\n{key} = {-NMEA_TIME}\n"
    path = folder(tmp_path, ranges=RANGES, car_nmea=FIX, mvcp_toml=toml)
    assert mvcp.read_log(path).fixes["time"].tolist() == [0]
    assert mvcp.read_log(path, shift={"car": 1 - NMEA_TIME}).fixes["time"].tolist() == [1]


@pytest.mark.parametrize(
    "place",
    [
        "33°30'36\"S,70°45'18\"W",
        "33° 30′ 36.0″ S,70º 45’ 18'' W",
        "S33 30.6,W070 45.3",
        "-33:30:36,-70d45m18s",
        "33.51 S,-70.755°",
    ],
)
def test_degrees_minutes_and_seconds(read, place):
    log = read(stations=f"id,lat,lon,height\nA1,{place},5\n")
    assert log.origin == pytest.approx((-33.51, -70.755, 5), abs=1e-12)


@pytest.mark.parametrize(
    ("lat", "message"),
    [("11°30'E", "not swapped"), ("48°61'N", "not an angle"), ("48.5 30", "not an angle")],
)
def test_a_wrong_angle(read, lat, message):
    with pytest.raises(mvcp.InputError, match=f"line 2.*{message}"):
        read(stations=f"id,lat,lon,height\nA1,{lat},11,5\n")


def test_stations_with_no_heights_mean_a_plane(read):
    flat = {"stations": "id,x,y\nA1,0,0\n007,12,0\n", "ranges": RANGES}
    with pytest.warns(UserWarning, match="the plane z = 0"):
        log = read(**flat)
    assert (log.stations["z"].tolist(), log.options) == ([0, 0], {"height": (0, 0)})
    with pytest.warns(UserWarning, match=r"at z = 0\.$"):
        assert read(**flat, heights="time,vehicle,z\n1,tag,2\n").options == {}


def test_two_ids_with_one_crc_32(read):
    with pytest.raises(mvcp.InputError, match="'buckeroo' and 'plumless' have the same CRC-32"):
        read(ranges="time,from,to,range\n0,plumless,buckeroo,3\n")
