"""The columns of each table, and the names and units under which people write them."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from .._errors import InputError
from .sheet import GEODETIC, LOCAL, listed, warn

SIGMAS = ("sigma_x", "sigma_y", "sigma_z")
VELOCITY = ("vx", "vy", "vz")
COVARIANCE = ("cov_xx", "cov_xy", "cov_xz", "cov_yy", "cov_yz", "cov_zz")
TEXT = ("id", "from", "to", "vehicle", "status", "date")
OWNERS = ("from", "vehicle")
_ONE_VEHICLE = " If a file is all one vehicle's, convert it with `mvcp import --vehicle ID`."


class Layout(NamedTuple):
    required: tuple[str, ...]
    optional: tuple[str, ...] = ()


LAYOUTS = {
    "stations": Layout(("id", *LOCAL)),
    "ranges": Layout(("time", "from", "to", "range"), ("sigma", "date")),
    "fixes": Layout(("time", "vehicle", *LOCAL), (*SIGMAS, "sigma_xy", "sigma", "date")),
    "starts": Layout(("vehicle", *LOCAL, "sigma")),
    "truth": Layout(("time", "vehicle", *LOCAL), ("date",)),
    "tracks": Layout(("time", "vehicle", *LOCAL), (*VELOCITY, *COVARIANCE, "status", *GEODETIC)),
}

_MOVERS = "vehicle tag robot drone uav rover car agent node device"
_STATIONS = "station anchor beacon base"
_SIGMA = "sigma std stddev stdev sd standarddeviation uncertainty"


def _with_id(words: str) -> str:
    return " ".join(word + end for word in words.split() for end in ("", "id", "name", "address"))


def _sigma_of(words: str) -> str:
    return " ".join(f"{s}{word} {word}{s}" for s in _SIGMA.split() for word in words.split())


# Headers are compared in lower case, without their punctuation. Groups after a | count only when
# no header matches an earlier one.
_SYNONYMS = {
    "time": "timestamp stamp datetime unixtime utctime timeutc timestamputc unix utc epochtime"
    " | t ts sec secs seconds elapsed elapsedtime epoch",
    "date": "day",
    "id": f"{_with_id(_STATIONS)} | name label address node nodeid",
    "from": f"{_with_id('from source src initiator sender tx')} | {_with_id(_MOVERS)}"
    " | id1 ida node1 nodea",
    "to": f"{_with_id('to target dst dest destination responder receiver rx')}"
    f" | {_with_id(_STATIONS + ' neighbour neighbor peer')} | id2 idb node2 nodeb",
    "vehicle": f"{_with_id(_MOVERS)} | id name receiver",
    "range": "distance dist measuredrange measureddistance | rng d r",
    "sigma": f"{_SIGMA} {_sigma_of('range distance dist')}",
    "sigma_x": f"{_sigma_of('x e east lon')} sx",
    "sigma_y": f"{_sigma_of('y n north lat')} sy",
    "sigma_z": f"{_sigma_of('z u up v height alt vertical')} sz vacc verticalaccuracy",
    "sigma_xy": f"{_sigma_of('xy horizontal')} hacc horizontalaccuracy",
    "x": "east easting posx positionx xpos xposition px | e",
    "y": "north northing posy positiony ypos yposition py | n",
    "z": "up posz positionz zpos zposition pz | height altitude alt elevation | u h",
    "lat": "latitude",
    "lon": "longitude long lng",
    "height": "ellipsoidalheight ellipsoidheight hae | altitude alt elevation ele | h z",
}

# Each unit as (multiplier, divisor): dividing by 1000 gives back the decimal that was meant,
# and multiplying by 0.001 does not.
Scale = tuple[float, float]


def _units(*groups: tuple[str, float, float]) -> dict[str, Scale]:
    return {word: (times, over) for words, times, over in groups for word in words.split()}


_LENGTHS = _units(
    ("m metre metres meter meters", 1, 1),
    ("dm", 1, 10),
    ("cm centimetres centimeters", 1, 100),
    ("mm millimetres millimeters", 1, 1000),
    ("km", 1000, 1),
    ("ft feet foot", 0.3048, 1),
    ("in inch inches", 0.0254, 1),
)
_TIMES = _units(
    ("s sec secs second seconds", 1, 1),
    ("ms msec millis milliseconds", 1, 1e3),
    ("us μs usec micros microseconds", 1, 1e6),
    ("ns nsec nanos nanoseconds", 1, 1e9),
    ("min minutes", 60, 1),
    ("h hours", 3600, 1),
)
_ANGLES = _units(("deg degree degrees ° dd", 1, 1), ("rad radians", 180, math.pi), ("e7", 1, 1e7))
# Words in a header's brackets that say nothing of its scale.
_REMARKS = {"", "-", "utc", "unix", "iso", "iso8601", "epoch", "wgs84", "enu", "ellipsoidal"}


def units_of(column: str) -> dict[str, Scale]:
    if column == "time":
        return _TIMES
    if column in ("lat", "lon"):
        return _ANGLES
    return {} if column in (*TEXT, *VELOCITY, *COVARIANCE) else _LENGTHS


@dataclass(frozen=True)
class Match:
    """Where a standard column is in someone's table."""

    index: int
    header: str
    unit: str | None


def _squeezed(text: str) -> str:
    return re.sub(r"[^\w°]|_", "", text)


@lru_cache(4096)
def _reading(header: str, column: str) -> tuple[int, str | None] | None:
    """How well a header fits a column (0 is best), with its unit."""
    text = unicodedata.normalize("NFKC", header).casefold().strip()
    remark = None
    if bracket := re.fullmatch(r"(.+?)\s*(?:[(\[]([^()\[\]]*)[)\]]|/\s*(\w+))", text):
        text, remark = bracket[1], (bracket[2] or bracket[3] or "").strip()
    name = _squeezed(text)
    groups = [_squeezed(column), *_SYNONYMS.get(column, "").split("|")]
    for rank, group in enumerate(groups):
        for word in group.split():
            if name == word:
                return rank, remark
            if name.startswith(word):
                unit = name[len(word) :]
                unit = unit if unit in units_of(column) else unit.removeprefix("in")
                # A short name needs a break before its unit: "em" is not east in metres, and
                # "range_min" is not a range.
                if unit in units_of(column) and (len(word) > 2 or name != text):
                    return rank, unit
    return None


def _candidates(headers: Sequence[str], column: str) -> list[Match]:
    readings = [(_reading(header, column), index) for index, header in enumerate(headers)]
    fits = [(reading, index) for reading, index in readings if reading]
    best = min((rank for (rank, _), _ in fits), default=0)
    return [Match(index, headers[index], unit) for (rank, unit), index in fits if rank == best]


def _layout(kind: str, headers: Sequence[str]) -> Layout:
    layout = LAYOUTS[kind]
    angles = [angle for angle in ("lat", "lon") if _candidates(headers, angle)]
    # Metres win over degrees, but a lone "e" or "n" beside them is something else.
    axes = [header for header in headers if _squeezed(header.casefold()) not in ("e", "n")]
    if kind == "tracks" or not angles or (_candidates(axes, "x") and _candidates(axes, "y")):
        return layout
    swap = dict(zip(LOCAL, GEODETIC, strict=True))
    return layout._replace(required=tuple(swap.get(name, name) for name in layout.required))


def missing(kind: str, headers: Sequence[str]) -> list[str]:
    """The required columns that these headers lack."""
    lacks = [name for name in _layout(kind, headers).required if not _candidates(headers, name)]
    return [] if kind == "fixes" and lacks in (["z"], ["height"]) else lacks


def match_columns(
    kind: str, headers: Sequence[str], place: str, *, owned: bool = False
) -> dict[str, Match]:
    """Find each standard column among the headers. Others are left alone.

    An `owned` table is known to be one vehicle's, so it need not name it.
    """
    layout = _layout(kind, headers)
    found: dict[str, Match] = {}
    for column in (*layout.required, *layout.optional):
        # In tracks, `z` must not also be taken for `height`.
        taken = {match.index for match in found.values()}
        fits = [fit for fit in _candidates(headers, column) if fit.index not in taken]
        if len(fits) > 1:
            raise InputError(
                f"{place}: {listed(repr(fit.header) for fit in fits)} could each be the column "
                f"'{column}'. Name just one of them '{column}'."
            )
        if fits:
            found[column] = fits[0]
    if "time" not in found and "date" in found:
        found["time"] = found.pop("date")
    absent = [name for name in layout.required if name not in found]
    unnamed = "time" in found and bool(set(absent) & set(OWNERS))
    if owned and unnamed:
        absent = [name for name in absent if name not in OWNERS]
    if kind == "fixes" and absent in (["z"], ["height"]):
        warn(f"{place}: there is no column '{absent[0]}', so these are horizontal fixes.")
    elif absent:
        raise InputError(
            f"{place}: no column {listed(map(repr, absent))} among "
            f"{listed(map(repr, headers), 12) or 'none'}. "
            f"The columns of {kind} are {','.join(layout.required)}."
            + _ONE_VEHICLE
            * (unnamed and len(absent) == 1 and not owned and kind != "tracks")
        )
    return found


def scale_of(column: str, match: Match, place: str) -> Scale | None:
    """The stated unit's size, or None if none is stated."""
    units = units_of(column)
    if match.unit is None or not units:
        return None
    words = re.findall(r"[\w°]+", match.unit)
    if known := [
        units[word] for word in words if word in units and (word != "in" or not words[1:])
    ]:
        return known[0]
    if set(words) <= _REMARKS or (column == "time" and ":" in match.unit):
        return None
    shortest = {scale: word for word, scale in reversed(units.items())}
    raise InputError(
        f"{place}: the unit {match.unit!r} of column {match.header!r} is not known. "
        f"Use one of {', '.join(reversed(shortest.values()))}."
    )
