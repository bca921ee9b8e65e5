from functools import reduce

import numpy as np
from numpy.testing import assert_allclose

STATIONS = "id,x,y,z\nA1,0,0,2.5\n007,12.25,0,0.5\n1E10,12.25,8.5,2.5\nSüd,0,8.5,0.5\n"
RANGES = """\
time,from,to,range
0.125,tag,A1,3.125
0.25,tag,007,9.5
0.375,tag,1E10,11.75
0.5,tag,Süd,6.375
1.125,tag,A1,3.25
1.25,tag,cart,2.875
"""


def folder(path, **files):
    """Write a log folder. `ranges=...` is ranges.csv, and `car_nmea=...` is car.nmea."""
    path.mkdir(parents=True, exist_ok=True)
    for name, content in files.items():
        file = path / (name.replace("_", ".") if "_" in name else f"{name}.csv")
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path


def assert_same_table(actual, expected, atol=0.0):
    assert list(actual) == list(expected)
    for name, column in expected.items():
        if np.asarray(column).dtype.kind == "U":
            assert actual[name].tolist() == list(column)
        else:
            assert_allclose(actual[name], column, rtol=0, atol=atol, err_msg=name)


def sentence(body):
    return f"${body}*{reduce(int.__xor__, body.encode()):02X}\r\n"


def gga(clock="093000.00", quality=1, hdop="1.0", altitude="1000.0", separation="50.0", **more):
    place = more.get("place", "4807.0380,N,01131.0000,E")
    talker = more.get("talker", "GP")
    return sentence(
        f"{talker}GGA,{clock},{place},{quality},09,{hdop},{altitude},M,{separation},M,,"
    )


def rmc(clock="093000.00", date="310124", talker="GP"):
    return sentence(f"{talker}RMC,{clock},A,4807.0380,N,01131.0000,E,0.0,,{date},,,A")


# Of the default clock and date above.
NMEA_TIME = 1706693400.0
