"""An estimate as the GGA, RMC and GST sentences of a receiver."""

import math
from datetime import UTC, datetime

import numpy as np

from .._log.frame import to_geodetic
from .._report.ellipses import principal_axes
from .._track_table import TrackTable

KNOT = 1852 / 3600  # m/s
SATELLITES = "12"  # there are none, but autopilots ask for six or more
UERE = 2.5  # metres on each axis for an HDOP of 1, as a plain receiver has


def _angle(degrees: float, digits: int, signs: str) -> tuple[str, str]:
    whole, minutes = divmod(round(abs(degrees) * 60e7), 60 * 10**7)
    return f"{whole:0{digits}d}{minutes / 1e7:010.7f}", signs[degrees < 0]


def _stamp(time: float) -> tuple[str, str]:
    seconds, milliseconds = divmod(round(time * 1000), 1000)
    moment = datetime.fromtimestamp(seconds, UTC)
    return f"{moment:%H%M%S}.{milliseconds:03d}".removesuffix("0"), f"{moment:%d%m%y}"


def _text(**sentences: tuple[str, ...]) -> bytes:
    import pynmea2

    made = (getattr(pynmea2, kind)("GP", kind, fields) for kind, fields in sentences.items())
    return "".join(sentence.render(newline=True) for sentence in made).encode()


def no_fix(time: float) -> bytes:
    clock, date = _stamp(time)
    return _text(
        GGA=(clock, "", "", "", "", "0", "00", "99.9", "", "M", "", "M", "", ""),
        RMC=(clock, "V", "", "", "", "", "", "", date, "", "", "N"),
        GST=(clock, *[""] * 7),
    )


def fix(tracks: TrackTable, row: int, time: float, geoid: float) -> bytes:
    """`time` is Unix time, and `geoid` is the metres of sea level above the ellipsoid."""
    assert tracks.origin is not None
    clock, date = _stamp(time)
    lat, lon, height = to_geodetic(tracks.position[row : row + 1], tracks.origin)[0].tolist()
    place = (*_angle(lat, 2, "NS"), *_angle(lon, 3, "EW"))
    east, north, up = np.sqrt(tracks.covariance[row].diagonal()).tolist()
    major, minor, angle = (float(a[0]) for a in principal_axes(tracks.covariance[row : row + 1]))
    hdop = min(max(math.hypot(east, north) / math.sqrt(2) / UERE, 0.1), 99.9)
    vx, vy, _ = np.nan_to_num(tracks.velocity[row]).tolist()
    course = round(math.degrees(math.atan2(vx, vy)), 1) % 360
    # To a reader, a sigma of 0 means that none is stated.
    sigmas = [f"{max(sigma, 0.001):.3f}" for sigma in (major, minor, north, east, up)]
    heights = f"{height - geoid:.3f}", "M", f"{geoid:.3f}", "M"
    motion = f"{math.hypot(vx, vy) / KNOT:.3f}", f"{course:.1f}"
    bearing = f"{round(90 - math.degrees(angle), 1) % 180:.1f}"
    return _text(
        GGA=(clock, *place, "1", SATELLITES, f"{hdop:.1f}", *heights, "", ""),
        RMC=(clock, "A", *place, *motion, date, "", "", "A"),
        GST=(clock, "", *sigmas[:2], bearing, *sigmas[2:]),
    )
