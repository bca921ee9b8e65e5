"""RTKLIB's solution files, in each of its forms of time and position."""

import math
import re
from bisect import bisect_right
from collections import Counter
from dataclasses import dataclass
from datetime import date
from pathlib import Path

import numpy as np

from .._errors import InputError
from .._log.cells import DAY, moment, unix
from .._log.sheet import Sheet, warn
from .fixes import geodetic_fixes
from .nmea import SENTENCE, read_nmea
from .text import is_whole, lines, warn_cut

HEADER = re.compile(r"^%\s*(GPST|UTC|JST)\b.*?(latitude\(d'|latitude|x-ecef|e-baseline)", re.M)
# A line of a file with no header, such as Emlid's .LLH: the time, then ten or more numbers.
SOLUTION = re.compile(
    r"^(?:\d{4}/\d\d/\d\d \d\d:\d\d:\d\d(?:\.\d+)?|\d{4} +\d{1,6}\.\d+)(?: +-?\d+(?:\.\d+)?){2,6}"
    r" +-?\d+\.\d{4} +\d +\d\d?(?: +-?\d+\.\d{4}){6}",
    re.M,
)

_GPS_EPOCH = unix(date(1980, 1, 6))
# The months whose first second followed a leap second, since GPS time began (IERS Bulletin C).
_LEAP_MONTHS = (
    *(198107, 198207, 198307, 198507, 198801, 199001, 199101, 199207, 199307),
    *(199407, 199601, 199707, 199901, 200601, 200901, 201207, 201507, 201701),
)
_LEAPS_IN_GPS_TIME = [
    unix(date(*divmod(month, 100), 1)) + count for count, month in enumerate(_LEAP_MONTHS, 1)
]


@dataclass
class _Form:
    clock: str = "GPST"
    position: str = "latitude"
    base: tuple[float, ...] = ()
    declared: bool = False
    above_sea: bool = False

    def read_comment(self, line: str, place: str) -> None:
        if header := HEADER.match(line):
            self.clock, self.position, self.declared = header[1], header[2], True
        elif base := re.match(r"%\s*ref pos\s*:(.*)", line):
            self.base = tuple(map(float, re.findall(r"-?\d+\.?\d*", base[1])))
            if len(self.base) == 7:
                self.base = _degrees(*self.base[:3]), _degrees(*self.base[3:6]), self.base[6]
        elif "=Tokyo" in line:
            raise InputError(f"{place}: the datum is Tokyo. Have RTKLIB write WGS84.")
        elif "/geodetic" in line:
            self.above_sea = True

    def infer(self, fields: list[str], place: str) -> None:
        """With no header, tell the form of a position from how its numbers are written."""
        whole = [bool(re.fullmatch(r"-?\d+", field)) for field in fields[:7]]
        if whole == [True, True, False, True, True, False, False]:
            self.position = "latitude(d'"
        elif 6e6 < math.hypot(*map(float, fields[:3])) < 7e6:
            self.position = "x-ecef"
        elif all(re.fullmatch(r"-?\d+\.\d{4}", field) for field in fields[:3]):
            raise InputError(
                f"{place}: with no header and four decimals, this looks like a baseline. "
                "Have RTKLIB write the header, or latitude, longitude and height."
            )
        else:
            self.position = "latitude"


def _time(first: str, second: str, clock: str) -> float:
    if first.isdigit():
        time = _GPS_EPOCH + int(first) * 7 * DAY + float(second)
    else:
        time = moment(f"{first.replace('/', '-')} {second}")
    if clock == "GPST":
        return time - bisect_right(_LEAPS_IN_GPS_TIME, time)
    return time - 9 * 3600 if clock == "JST" else time


def _degrees(degrees: float, minutes: float, seconds: float) -> float:
    return math.copysign(abs(degrees) + minutes / 60 + seconds / 3600, degrees)


def _from_ecef(position: list[float], roots: list[float]) -> list[float]:
    import pymap3d

    lat, lon, height = pymap3d.ecef2geodetic(*position)
    xx, yy, zz, xy, yz, zx = (root * abs(root) for root in roots)
    rotation = np.array(pymap3d.uvw2enu(*np.eye(3), lat, lon))
    variances = np.diag(rotation @ [[xx, xy, zx], [xy, yy, yz], [zx, yz, zz]] @ rotation.T)
    return [lat, lon, height, *np.sqrt(abs(variances))]


def _fix(values: list[float], form: _Form, place: str) -> list[float] | None:
    """Latitude, longitude, height and sigma east, north and up; None if there is no solution."""
    if form.position == "latitude(d'":
        values = [_degrees(*values[:3]), _degrees(*values[3:6]), *values[6:]]
    position, (quality, _, *roots) = values[:3], values[3:11]
    roots += [math.nan] * (6 - len(roots))
    if quality in (0, 7):  # none, and dead reckoning
        return None
    if form.position == "x-ecef":
        return _from_ecef(position, roots)
    if form.position != "e-baseline":
        return [*position, roots[1], roots[0], roots[2]]
    if len(form.base) != 3:
        raise InputError(
            f"{place}: a baseline, with no '% ref pos' line above it to say from where. "
            "Have RTKLIB write latitude, longitude and height."
        )
    import pymap3d

    return [*pymap3d.enu2geodetic(*position, *form.base), *roots[:3]]


def read_pos(path: Path, vehicle: str) -> Sheet:
    form, width = _Form(), 0
    dropped: Counter[str] = Counter()
    rows: list[list[float]] = []
    numbers = []
    for number, line in lines(path):
        place = f"{path}, line {number}"
        if line.startswith(("%", "#")):
            form.read_comment(line, place)
            continue
        if not rows and SENTENCE.search(line):
            return read_nmea(path, vehicle)
        if not (fields := re.findall(r"[^\s,;]+", line)):
            continue
        if not is_whole(line) and len(fields) < width:
            dropped[warn_cut(path, number)] += 1
            continue
        width = len(fields)
        try:
            time = _time(fields[0], fields[1], form.clock)
            if not form.declared:
                form.infer(fields[2:], place)
            fix = _fix([float(field) for field in fields[2:]], form, place)
        except InputError:
            raise
        except (ValueError, IndexError, TypeError, OverflowError):
            raise InputError(
                f"{place}: {line.strip()[:40]!r} is not an RTKLIB solution: time, position, "
                "quality, satellites, sigmas. Mend or remove the line."
            ) from None
        if fix is None:
            dropped["no fix"] += 1
        else:
            rows.append([time, *fix])
            numbers.append(number)
    if not rows:
        warn(f"{path}: there is no solution in the file.")
    elif not form.declared:
        position = "ECEF" if form.position == "x-ecef" else "latitude, longitude and height"
        warn(f"{path}: with no header, this is read as GPS time, {position}.")
    sheet = geodetic_fixes(str(path), vehicle, rows, numbers, dropped)
    sheet.form, sheet.above_sea = "RTKLIB", form.above_sea and form.position.startswith("latitude")
    return sheet
