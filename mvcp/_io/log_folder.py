"""The log folder."""

import json
import tomllib
from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._errors import InputError
from .._log import Log
from .._log.index import gather
from .._log.sheet import Sheet
from .._options import resolve
from .atomic import atomic_files
from .csv_reader import read_csv
from .csv_writer import write_csv
from .text import blocks

KINDS = ("stations", "ranges", "fixes", "starts", "truth")
OPTIONS = "mvcp.toml"


def _read_options(path: Path) -> dict[str, Any]:
    try:
        table = tomllib.loads(b"".join(blocks(path)).decode(errors="replace"))
        options = {name.replace("-", "_"): value for name, value in table.items()}
        resolve(options)
    except (tomllib.TOMLDecodeError, InputError) as error:
        raise InputError(f"{path}: {error}") from None
    return options


def read_log(path: str | PathLike[str], *, origin: Sequence[float] | None = None) -> Log:
    """Read a log folder."""
    folder = Path(path)
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder.")
    files = {kind: folder / f"{kind}.csv" for kind in KINDS}
    sheets = [read_csv(file, kind) for kind, file in files.items() if file.exists()]
    options = _read_options(folder / OPTIONS) if (folder / OPTIONS).exists() else {}
    return Log._from_sheets(sheets, origin=origin, options=options)


def read_truth(path: str | PathLike[str]) -> Sheet:
    file = Path(path)
    return read_csv(file / "truth.csv" if file.is_dir() else file, "truth")


def _toml(options: Mapping[str, Any]) -> str:
    def written(value: Any) -> str:
        if isinstance(value, tuple):
            return f"[{', '.join(map(written, value))}]"
        return repr(value) if isinstance(value, float) else json.dumps(value)

    lines = [f"{name} = {written(value)}\n" for name, value in options.items()]
    return "# Options of `mvcp locate` for this log. Flags win.\n" + "".join(lines)


def _write_sheet(stream: BinaryIO, sheet: Sheet) -> None:
    names = [
        name
        for name in sheet.columns
        if not (name.startswith("sigma") and np.isnan(sheet[name]).all())
    ]
    write_csv(stream, len(sheet), lambda rows: {name: sheet[name][rows] for name in names})


def write_log(log: Log, path: str | PathLike[str]) -> None:
    folder = Path(path)
    with atomic_files() as create:
        for kind in KINDS:
            # Geodetic rows stay geodetic, unless they share their file with local ones.
            frames = {sheet.geodetic for sheet in log._sheets if sheet.kind == kind and len(sheet)}
            if frames:
                sheet = gather(log._sheets, kind, log.origin if len(frames) > 1 else None)
                _write_sheet(create(folder / f"{kind}.csv"), sheet)
        create(folder / OPTIONS).write(_toml(log.options).encode())
    for kind in KINDS:
        if not log._count(kind):
            (folder / f"{kind}.csv").unlink(missing_ok=True)
