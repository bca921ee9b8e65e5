"""Finds a table among a source's headers or keys, with the help of what the user gave."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

from .._errors import InputError
from .._log.schema import Match, is_header_of, match_columns, missing
from .._log.spec import SPECS, TABLES
from . import wide
from .fields import Fields, find

_RANGES, _STATIONS = TABLES["ranges"].by_name, TABLES["stations"].by_name
_ANY_ID = re.compile(r"id|addr(ess)?|name|mac", re.IGNORECASE)


def _container(name: str) -> str:
    """The list whose items hold a field, as in `links[]`; empty for a field of the record."""
    return name[: name.rfind("[]") + 2] if "[]" in name else ""


def _having(column: str, labels: Sequence[str]) -> list[int]:
    return [at for at, label in enumerate(labels) if is_header_of(label, _RANGES[column])]


def _heads_times(labels: Sequence[str]) -> bool:
    """Whether there is a column of times. Among numbers, a lone T is an id in a row of values."""
    heads = [labels[at] for at in _having("time", labels) or _having("date", labels)]
    return any(len(head) > 2 for head in heads) if any(map(str.isdigit, labels)) else bool(heads)


@dataclass(frozen=True)
class Finder:
    """Names are headers, or the paths of a record's fields. Labels are what they are matched by.

    Attributes:
        fields: The first that fits is followed. Columns that it leaves open go by usual names.
        stations: Ids that may head columns of ranges.
        supplied: Columns that the caller can fill in. "owner" is the table's first id.
        named: The user named the vehicle, so a bare `id` is not needed for that.
        with_sites: Look for the stations' positions beside ranges.
    """

    fields: Sequence[Fields] = ()
    stations: Collection[str] = ()
    supplied: Collection[str] = ()
    named: bool = False
    with_sites: bool = False

    def fields_for(self, names: Sequence[str]) -> Fields | None:
        return next((fields for fields in self.fields if fields.fit(names)), None)

    def _as_told(
        self, kind: str, names: Sequence[str], labels: list[str]
    ) -> dict[str, tuple[int, str | None]]:
        """Relabel by `--fields`. Returns the place and unit of each station's column, if any."""
        fields, columns = self.fields_for(names), {}
        paths = fields.paths if fields else {}
        for key in paths:
            for column in SPECS[kind].by_name.values():
                if is_header_of(key, column):
                    labels[:] = ["" if is_header_of(text, column) else text for text in labels]
        for key, path in paths.items():
            stated = wide.split_unit(key)[1]
            for at, station in find(path, names).items():
                unit = stated or wide.split_unit(names[at])[1]
                if station:
                    labels[at] = ""
                    columns[wide.split_unit(station)[0]] = at, unit
                elif stated or not unit:
                    labels[at] = key
                else:
                    labels[at] = f"{key} ({unit})"
        return columns

    def _relabelled(
        self, kind: str, names: Sequence[str], given: Sequence[str] | None
    ) -> tuple[list[str], dict[str, tuple[int, str | None]]]:
        """The labels, then one for each column that is filled in; and the stations' columns."""
        labels, spec = list(given or names), SPECS[kind]
        columns = self._as_told(kind, names, labels)
        filled = [spec.ids[0] if name == "owner" else name for name in self.supplied]
        if kind == "ranges":
            lengths = _having("range", labels)
            timed = "time" in filled or _heads_times(labels)
            if timed and len(lengths) != 1 and not columns and not _having("to", labels):
                # Where each station's record has a `range`, the record's name is the station's.
                heads = [".".join(names[at].split(".")[-2:]) for at in lengths] or labels
                for at, station in wide.station_columns(heads, self.stations).items():
                    place = lengths[at] if lengths else at
                    columns.setdefault(station, (place, wide.split_unit(heads[at])[1]))
                    labels[place] = ""
            inner = _container(names[lengths[0]]) if len(lengths) == 1 else None
            ids = [at for at, label in enumerate(labels) if _ANY_ID.fullmatch(label)]
            beside = [at for at in ids if _container(names[at]) == inner]
            if beside and not columns and not _having("to", labels):
                labels[beside[0]] = "to"
            outer = [at for at in ids if labels[at] != "to" and not _container(names[at])]
            if (columns or inner) and outer and not self.named and not _having("from", labels):
                labels[outer[0]] = "from"
            if columns:
                filled += ["from", "to", "range"]
            elif inner and names[lengths[0]] == inner:
                filled.append("to")  # by the place in a list of ranges
        if spec.timed:
            columns_of = spec.by_name
            for name in dict.fromkeys(name for name in filled if name in columns_of):
                if not any(is_header_of(label, columns_of[name]) for label in labels):
                    labels.append(name)
        return labels, columns

    def missing(
        self, kind: str, names: Sequence[str], labels: Sequence[str] | None = None
    ) -> list[str]:
        return missing(kind, self._relabelled(kind, names, labels)[0])

    def match(
        self,
        kind: str,
        names: Sequence[str],
        place: str,
        labels: Sequence[str] | None = None,
        *,
        quiet: bool = False,
    ) -> dict[str, Match]:
        """The columns that the source has. Those of single stations begin with `wide.PREFIX`."""
        labels, columns = self._relabelled(kind, names, labels)
        found = match_columns(kind, labels, place, names, quiet=quiet)
        found = {key: match for key, match in found.items() if match.index < len(names)}
        for station, (at, unit) in columns.items():
            found[wide.PREFIX + station] = Match(_RANGES["range"], at, names[at], unit)
        if self.with_sites and "range" in found and "to" in found:
            found |= _sites(names, labels, found)
        return {key: replace(match, header=names[match.index]) for key, match in found.items()}


def _sites(
    names: Sequence[str], labels: Sequence[str], found: dict[str, Match]
) -> dict[str, Match]:
    """Coordinates beside ranges, which may be those of the station in each row."""
    taken = {match.index for match in found.values()}
    inner = _container(names[found["to"].index])
    free = [
        re.sub(r"(?i)^(anchor|station|beacon)[ _.]?", "", label)
        if at not in taken
        and _container(name) == inner
        and not is_header_of(label, _STATIONS["id"])
        else ""
        for at, (name, label) in enumerate(zip(names, labels, strict=False))
    ]
    try:
        sites = match_columns("stations", [*free, "id"], "")
    except InputError:
        return {}
    return {key: match for key, match in sites.items() if key not in ("id", "sigma")}
