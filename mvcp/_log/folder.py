"""The names of a log folder's files."""

import re
from pathlib import Path

from .spec import TABLES

OPTIONS = "mvcp.toml"
OTHER = "other"
_TABLE = re.compile(rf"({'|'.join(TABLES)})(?:\.(?:csv|tsv|txt))+(?:\.gz)?")
_STAND_IN_SUFFIXES = (".csv", ".csv.gz", ".tsv", ".tsv.gz", ".txt", ".txt.gz", ".parquet", ".xlsx")
_RECEIVER = re.compile(r"[^.].*\.(nmea|pos)(?:\.gz)?")


def role_of(file: Path) -> str:
    """Going by its name: a kind of table, nmea, pos, the options, or other."""
    name = file.name.casefold()
    match = _TABLE.fullmatch(name) or _RECEIVER.fullmatch(name)
    return match[1] if match else OPTIONS if name == OPTIONS else OTHER


def stand_ins(kind: str) -> list[str]:
    """The names under which a table is read if it lacks the usual file, the preferred first."""
    stems = kind, *TABLES[kind].other_names
    return [stem + suffix for stem in stems for suffix in _STAND_IN_SUFFIXES]


def contents(folder: Path) -> dict[str, list[Path]]:
    """The folder's files by role."""
    roles: dict[str, list[Path]] = {}
    for file in sorted(folder.iterdir()):
        roles.setdefault(role_of(file), []).append(file)
    return roles


def is_part_of(file: Path, log: Path) -> bool:
    """Whether reading the log would read a file of this name."""
    places = {file.resolve(), file.parent.resolve() / file.name}
    others = {name for kind in TABLES for name in stand_ins(kind)}
    inside = [place for place in places if place.parent == log.resolve()]
    return log.resolve() in places or any(
        role_of(place) != OTHER or place.name.casefold() in others for place in inside
    )
