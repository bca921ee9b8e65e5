"""The names of a log folder's files."""

import re
from pathlib import Path

from .spec import TABLES

OPTIONS = "mvcp.toml"
OTHER = "other"
_TABLE = re.compile(rf"({'|'.join(TABLES)})(?:\.(?:csv|tsv|txt))+(?:\.gz)?")
_RECEIVER = re.compile(r"[^.].*\.(nmea|pos)(?:\.gz)?")


def role_of(file: Path) -> str:
    """Going by its name: a kind of table, nmea, pos, the options, or other."""
    name = file.name.casefold()
    match = _TABLE.fullmatch(name) or _RECEIVER.fullmatch(name)
    return match[1] if match else OPTIONS if name == OPTIONS else OTHER


def contents(folder: Path) -> dict[str, list[Path]]:
    """The folder's files by role."""
    roles: dict[str, list[Path]] = {}
    for file in sorted(folder.iterdir()):
        roles.setdefault(role_of(file), []).append(file)
    return roles


def is_part_of(file: Path, log: Path) -> bool:
    """Whether reading the log would read a file of this name."""
    places = {file.resolve(), file.parent.resolve() / file.name}
    return log.resolve() in places or any(
        place.parent == log.resolve() and role_of(place) != OTHER for place in places
    )
