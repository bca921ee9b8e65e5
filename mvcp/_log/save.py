"""Writes a log folder."""

import json
import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._atomic import atomic_files
from .._errors import InputError
from .csv_writer import write_csv
from .folder import OPTIONS, OTHER, contents, role_of
from .frame import Origin
from .index import gather
from .schema import missing
from .sheet import Sheet, listed
from .spec import TABLES

# The first line of the options of a log that `Log.save` wrote, and may therefore replace.
_SAVED = "# A log saved by mvcp. These are options of `mvcp locate`; flags win.\n"


def _toml(options: Mapping[str, Any]) -> str:
    def written(value: Any) -> str:
        if isinstance(value, tuple):
            return f"[{', '.join(map(written, value))}]"
        if isinstance(value, Mapping):
            return f"{{{', '.join(f'{json.dumps(k)} = {written(v)}' for k, v in value.items())}}}"
        return repr(value) if isinstance(value, float) else json.dumps(value)

    return "".join(f"{name} = {written(value)}\n" for name, value in options.items())


def _write_sheet(stream: BinaryIO, sheet: Sheet) -> None:
    names = [n for n in sheet.columns if not (n.startswith("sigma") and np.isnan(sheet[n]).all())]
    # A unit that was stated to settle a doubt about the values has to be stated again.
    headers = {name: f"{name}_m" if name in sheet.doubted else name for name in names}
    if sheet.above_sea and sheet.geodetic:
        headers["height"] = "height_msl"
    write_csv(stream, len(sheet), lambda rows: {headers[n]: sheet[n][rows] for n in names})


def _files(sheets: Sequence[Sheet]) -> dict[str, str]:
    """The file of each table that has rows."""
    filled = {sheet.kind for sheet in sheets if len(sheet)}
    return {kind: f"{kind}.csv" for kind in TABLES if kind in filled}


def _write(folder: Path, sheets: Sequence[Sheet], origin: Origin | None, options: str) -> None:
    with atomic_files() as create:
        for kind, name in _files(sheets).items():
            # Geodetic rows stay geodetic, unless they share their file with local ones.
            mixed = len({s.geodetic for s in sheets if s.kind == kind and len(s)}) > 1
            if mixed and origin is None:
                raise InputError(f"some {kind} are in lat,lon and some in x,y,z. Give the origin.")
            with create(folder / name) as stream:
                _write_sheet(stream, gather(sheets, kind, origin if mixed else None))
        if options:
            with create(folder / OPTIONS) as stream:
                stream.write(options.encode())


def _is_unrelated(file: Path) -> bool:
    """Whether a file only shares its name with a table that release 0.1 did not read."""
    spec = TABLES.get(role_of(file))
    if spec is None or not spec.skip_unfit:
        return False
    if not file.is_file():
        return True
    with file.open(errors="replace") as stream:
        return bool(missing(spec.name, re.split(r"[,;\t|]", stream.readline(10_000))))


def save_folder(
    folder: Path, sheets: Sequence[Sheet], origin: Origin | None, options: Mapping[str, Any]
) -> None:
    """Write a whole log. Of what the folder holds, only a log that was saved so is replaced."""
    roles = contents(folder) if folder.is_dir() else {}
    written = _files(sheets).values()
    present = [file for role, files in roles.items() if role != OTHER for file in files]
    unrelated = [file for file in present if _is_unrelated(file)]
    saved = OPTIONS in roles and roles[OPTIONS][0].read_bytes().startswith(_SAVED.encode())
    ours = {OPTIONS, *(f"{kind}.csv" for kind in TABLES)} if saved else set()
    foreign = [
        f.name for f in present if (f.name in written if f in unrelated else f.name not in ours)
    ]
    if foreign:
        raise InputError(
            f"{folder} holds {listed(foreign)} of another log, which would be lost or mixed in. "
            "Choose another folder."
        )
    _write(folder, sheets, origin, _SAVED + _toml(options))
    for file in present:
        if file.name not in (*written, OPTIONS) and file not in unrelated:
            file.unlink()


def add_to_folder(
    folder: Path,
    sheets: Sequence[Sheet],
    origin: Origin | None,
    options: Mapping[str, Any],
    *,
    replace: bool,
) -> None:
    """Write the tables that have rows, and leave the folder's other files alone."""
    names = [*_files(sheets).values(), *[OPTIONS] * bool(options)]
    if not replace and (taken := [name for name in names if (folder / name).exists()]):
        raise InputError(
            f"{folder} already holds {listed(taken)}. Import all sources in one command; "
            "--force replaces these files."
        )
    _write(folder, sheets, origin, _toml(options))
