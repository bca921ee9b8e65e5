"""The log folder."""

import json
import re
import tomllib
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._errors import InputError
from .._log import Log
from .._log.cells import plain
from .._log.index import gather
from .._log.sheet import Sheet, listed, warn
from .._options import resolve
from .atomic import atomic_files
from .csv_reader import read_csv
from .csv_writer import write_csv
from .nmea import read_nmea
from .rtklib import read_pos
from .sources import Hints, is_bag, read_sources, stem
from .text import blocks, check_encoding, decoded

KINDS = ("stations", "ranges", "fixes", "starts", "truth")
OPTIONS = "mvcp.toml"
_TABLE = re.compile(rf"({'|'.join(KINDS)})(?:\.(?:csv|tsv|txt))+(?:\.gz)?")
_RECEIVER = re.compile(r"[^.].*\.(nmea|pos)(?:\.gz)?")
_LOOKALIKES = {
    "stations": "station|anchor|beacon",
    "ranges": "range|distance",
    "fixes": "fix|gps|gnss",
    "starts": "start",
}
# The first line of the options of a log that `Log.save` wrote, and may therefore replace.
_SAVED = "# A log saved by mvcp. These are options of `mvcp locate`; flags win.\n"


def _role(file: Path) -> str:
    """A kind of table, nmea, pos, the options, or other."""
    name = file.name.casefold()
    match = _TABLE.fullmatch(name) or _RECEIVER.fullmatch(name)
    return match[1] if match else OPTIONS if name == OPTIONS else "other"


def is_part_of(file: Path, log: Path) -> bool:
    """Whether reading the log would read a file of this name."""
    places = {file.resolve(), file.parent.resolve() / file.name}
    return log.resolve() in places or any(
        place.parent == log.resolve() and _role(place) != "other" for place in places
    )


def _contents(folder: Path) -> dict[str, list[Path]]:
    """The folder's files by role."""
    roles: dict[str, list[Path]] = {}
    for file in sorted(folder.iterdir()):
        roles.setdefault(_role(file), []).append(file)
    return roles


def _only(files: list[Path]) -> Path:
    if len(files) > 1:
        raise InputError(f"{listed(files)} are the same table. Keep one in the folder.")
    return files[0]


def _read_options(path: Path) -> dict[str, Any]:
    lines = [plain(line) for line in decoded(b"".join(blocks(path))).splitlines()]
    try:
        table = tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f'{path}: {error}. Write one option a line, like height = [0, 1.8] or method = "joint".'
        ) from None
    for name, value in table.items():
        try:
            resolve({name.replace("-", "_"): value})
        except InputError as error:
            line = next((n for n, text in enumerate(lines, 1) if name in text.split("#")[0]), 1)
            raise InputError(f"{path}, line {line}: {error}.") from None
    return {name.replace("-", "_"): value for name, value in table.items()}


def _read_receivers(roles: dict[str, list[Path]]) -> list[Sheet]:
    solved = {stem(file): read_pos(file, stem(file)) for file in roles.get("pos", [])}
    sheets = list(solved.values())
    for file in roles.get("nmea", []):
        sheet = read_nmea(file, stem(file))
        if twin := solved.get(stem(file)):
            # Two solutions from one antenna would count its errors twice.
            covered = (sheet["time"] >= twin["time"].min()) & (sheet["time"] <= twin["time"].max())
            sheet.drop(covered, "also in the .pos file")
        sheets.append(sheet)
    return sheets


def _read_folder(folder: Path, encoding: str | None) -> tuple[list[Sheet], dict[str, Any]]:
    roles = _contents(folder)
    others = [file for file in roles.pop("other", []) if not file.name.startswith(".")]
    if not roles.keys() - {OPTIONS}:
        raise InputError(
            f"{folder}: this is not a log folder: it has no ranges.csv, fixes.csv, *.nmea or "
            f"*.pos{', only ' if others else ''}{listed(file.name for file in others)}. "
            "Rename your files, or convert them with `mvcp import`."
        )
    for kind, words in _LOOKALIKES.items():
        pattern = re.compile(rf"({words}).*\.(csv|tsv|txt|xlsx?|ods)", re.IGNORECASE)
        if kind not in roles and (alike := [f for f in others if pattern.fullmatch(f.name)]):
            warn(f"{alike[0]} is not read. If it holds the {kind}, save it as {kind}.csv.")
    options = _read_options(_only(roles[OPTIONS])) if OPTIONS in roles else {}
    tables = [read_csv(_only(roles[kind]), kind, encoding) for kind in KINDS if kind in roles]
    return tables + _read_receivers(roles), options


def read_log(
    path: str | PathLike[str],
    *,
    origin: Sequence[float] | None = None,
    encoding: str | None = None,
) -> Log:
    """Read a log folder, or a single file such as a receiver's log.

    What is doubtful gives a warning, and what cannot be used raises `InputError`.

    Args:
        path: The folder or file.
        origin: Latitude, longitude and height of the east-north-up frame's origin. By default it
            comes from `mvcp.toml`, or else from geodetic data.
        encoding: The code page of CSV files that are not Unicode; by default Windows-1252.
    """
    source, encoding = Path(path), check_encoding(encoding)
    if source.is_dir() and not is_bag(source):
        sheets, options = _read_folder(source, encoding)
    else:
        sheets, options = read_sources([source], Hints(encoding=encoding)), {}
    return Log._from_sheets(sheets, origin=origin, options=options)


def read_truth(path: str | PathLike[str], encoding: str | None = None) -> Sheet:
    """A truth file, or that of a log folder. A receiver's log serves as its vehicle's truth."""
    file = Path(path)
    if file.is_dir():
        file = _only(_contents(file).get("truth", [file / "truth.csv"]))
    if receiver := _RECEIVER.fullmatch(file.name.casefold()):
        return (read_pos if receiver[1] == "pos" else read_nmea)(file, stem(file))
    return read_csv(file, "truth", encoding)


def _toml(options: Mapping[str, Any]) -> str:
    def written(value: Any) -> str:
        if isinstance(value, tuple):
            return f"[{', '.join(map(written, value))}]"
        return repr(value) if isinstance(value, float) else json.dumps(value)

    return "".join(f"{name} = {written(value)}\n" for name, value in options.items())


def _write_sheet(stream: BinaryIO, sheet: Sheet) -> None:
    names = [n for n in sheet.columns if not (n.startswith("sigma") and np.isnan(sheet[n]).all())]
    # A unit that was stated to settle a doubt about the values has to be stated again.
    headers = {name: f"{name}_m" if name in sheet.doubted else name for name in names}
    write_csv(stream, len(sheet), lambda rows: {headers[n]: sheet[n][rows] for n in names})


def _write(log: Log, folder: Path, options: str | None) -> None:
    with atomic_files() as create:
        for kind in filter(log._count, KINDS):
            # Geodetic rows stay geodetic, unless they share their file with local ones.
            mixed = len({s.geodetic for s in log._sheets if s.kind == kind and len(s)}) > 1
            if mixed and log.origin is None:
                raise InputError(f"some {kind} are in lat,lon and some in x,y,z. Give the origin.")
            sheet = gather(log._sheets, kind, log.origin if mixed else None)
            with create(folder / f"{kind}.csv") as stream:
                _write_sheet(stream, sheet)
        if options is not None:
            with create(folder / OPTIONS) as stream:
                stream.write(options.encode())


def write_log(log: Log, path: str | PathLike[str]) -> None:
    """Write a whole log. Of what the folder holds, only a log that was saved so is replaced."""
    folder = Path(path)
    roles = _contents(folder) if folder.is_dir() else {}
    present = [file for role, files in roles.items() if role != "other" for file in files]
    saved = OPTIONS in roles and roles[OPTIONS][0].read_bytes().startswith(_SAVED.encode())
    ours = {OPTIONS, *(f"{kind}.csv" for kind in KINDS)} if saved else set()
    if foreign := [file.name for file in present if file.name not in ours]:
        raise InputError(
            f"{folder} holds {listed(foreign)} of another log, which would be lost or mixed in. "
            "Choose another folder."
        )
    _write(log, folder, _SAVED + _toml(log.options))
    for kind in KINDS:
        if not log._count(kind):
            (folder / f"{kind}.csv").unlink(missing_ok=True)


def add_to_folder(log: Log, folder: Path, *, replace: bool) -> None:
    """Write the tables that the log has, and leave the folder's other files alone."""
    names = [f"{kind}.csv" for kind in filter(log._count, KINDS)] + [OPTIONS] * bool(log.options)
    if not replace and (taken := [name for name in names if (folder / name).exists()]):
        raise InputError(
            f"{folder} already holds {listed(taken)}. Import all sources in one command; "
            "--force replaces these files."
        )
    _write(log, folder, _toml(log.options) or None)
