"""Finds a table's columns, and their units, among the headers that people write."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

from .._errors import InputError
from .sheet import listed, warn
from .spec import AS_GEODETIC, SEA_LEVEL, SPECS, Column, Form, Spec
from .units import Scale

_ONE_VEHICLE = " If a file is all one vehicle's, convert it with `mvcp import --vehicle ID`."
# Words in a header's brackets that say nothing of its scale.
_REMARKS = {"", "-", "utc", "unix", "iso", "iso8601", "epoch", "wgs84", "enu", "ellipsoidal"}
_REMARKS |= set(SEA_LEVEL)


@dataclass(frozen=True)
class Match:
    """Where a standard column is in someone's table."""

    column: Column
    index: int
    header: str
    unit: str | None


def _squeezed(text: str) -> str:
    return re.sub(r"[^\w°]|_", "", text)


@lru_cache(1 << 15)
def _reading(header: str, column: Column) -> tuple[int, str | None] | None:
    """How well a header fits a column (0 is best), with its unit."""
    text = unicodedata.normalize("NFKC", header).casefold().strip()
    remark = None
    if bracket := re.fullmatch(r"(.+?)\s*(?:[(\[]([^()\[\]]*)[)\]]|/\s*(\w+))", text):
        text, remark = bracket[1], (bracket[2] or bracket[3] or "").strip()
    name = _squeezed(text)
    groups, units = [_squeezed(column.name), *column.aliases.split("|")], column.units or {}
    for rank, group in enumerate(groups):
        for word in group.split():
            if name == word:
                return rank, remark
            if name.startswith(word):
                unit = name[len(word) :]
                unit = unit if unit in units else unit.removeprefix("in")
                # A short name needs a break before its unit: "em" is not east in metres, and
                # "range_min" is not a range.
                if unit in units and (len(word) > 2 or name != text):
                    return rank, unit
    return None


def is_header_of(header: str, column: Column) -> bool:
    return _reading(header, column) is not None


def _candidates(headers: Sequence[str], column: Column) -> list[Match]:
    readings = [(_reading(header, column), index) for index, header in enumerate(headers)]
    fits = [(reading, index) for reading, index in readings if reading]
    best = min((rank for (rank, _), _ in fits), default=0)
    return [Match(column, at, headers[at], unit) for (rank, unit), at in fits if rank == best]


def _forms(spec: Spec, headers: Sequence[str]) -> Sequence[Form]:
    """The table's forms, in the sort of coordinates that these headers have."""
    columns = spec.by_name
    if not spec.in_world or not any(_candidates(headers, columns[n]) for n in ("lat", "lon")):
        return spec.forms
    # Metres win over degrees, but a lone "e" or "n" beside them is something else.
    axes = [header for header in headers if _squeezed(header.casefold()) not in ("e", "n")]
    if _candidates(axes, columns["x"]) and _candidates(axes, columns["y"]):
        return spec.forms
    return [
        form._replace(required=tuple(AS_GEODETIC.get(name, name) for name in form.required))
        for form in spec.forms
    ]


def missing(kind: str, headers: Sequence[str]) -> list[str]:
    """The required columns that these headers lack, for the form that they come nearest."""
    spec = SPECS[kind]
    lacks = [
        [name for name in form.required if not _candidates(headers, spec.by_name[name])]
        for form in _forms(spec, headers)
    ]
    return min(lacks, key=len)


def _find(spec: Spec, names: Sequence[str], headers: Sequence[str], place: str) -> dict[str, Match]:
    found: dict[str, Match] = {}
    for name in names:
        # In tracks, `z` must not also be taken for `height`.
        taken = {match.index for match in found.values()}
        fits = [fit for fit in _candidates(headers, spec.by_name[name]) if fit.index not in taken]
        if len(fits) > 1:
            raise InputError(
                f"{place}: {listed(repr(fit.header) for fit in fits)} could each be the column "
                f"'{name}'. Name just one of them '{name}'."
            )
        if fits:
            found[name] = fits[0]
    if "time" not in found and (date := found.pop("date", None)):
        found = {"time": Match(spec.by_name["time"], date.index, date.header, date.unit), **found}
    return found


def match_columns(
    kind: str,
    headers: Sequence[str],
    place: str,
    written: Sequence[str] | None = None,
    *,
    quiet: bool = False,
) -> dict[str, Match]:
    """Find each standard column among the headers. Others are left alone.

    `written` are the headers as the source has them, if the caller has changed them.
    """
    spec = SPECS[kind]
    forms, owner = _forms(spec, headers), spec.ids[0] if spec.timed else None
    lacks = []
    for form in forms:
        found = _find(spec, [*dict.fromkeys((*form.required, *spec.optional))], headers, place)
        lacks.append([name for name in form.required if name not in found])
        if not lacks[-1]:
            if form.warning and not quiet:
                absent = listed(map(repr, lacks[0]))
                warn(f"{place}: there is no column {absent}, so {form.warning}.")
            return found
    unnamed = min(lacks, key=len) == [owner] and kind != "tracks"
    raise InputError(
        f"{place}: no column {listed(map(repr, lacks[0]))} among "
        f"{listed(map(repr, written or headers), 12) or 'none'}. "
        f"The columns of {kind} are {','.join(forms[0].required)}." + _ONE_VEHICLE * unnamed
    )


def is_above_sea(matches: Mapping[str, Match]) -> bool:
    """Whether the header of the heights, or its unit, says that they are above sea level."""
    match = matches.get("height") or matches.get("z")
    return bool(match and re.search("|".join(SEA_LEVEL), f"{match.header} {match.unit}".lower()))


def scale_of(match: Match, place: str) -> Scale | None:
    """The stated unit's size, or None if none is stated."""
    units = match.column.units
    if match.unit is None or not units:
        return None
    words = re.findall(r"[\w°]+", match.unit)
    if known := [
        units[word] for word in words if word in units and (word != "in" or not words[1:])
    ]:
        return known[0]
    if set(words) <= _REMARKS or (match.column.name == "time" and ":" in match.unit):
        return None
    shortest = {scale: word for word, scale in reversed(units.items())}
    raise InputError(
        f"{place}: the unit {match.unit!r} of column {match.header!r} is not known. "
        f"Use one of {', '.join(reversed(shortest.values()))}."
    )
