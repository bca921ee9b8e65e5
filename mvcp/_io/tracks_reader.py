"""Reads files of tracks."""

from os import PathLike
from pathlib import Path

import numpy as np

from .._errors import InputError
from .._log.clean import check_rows
from .._log.frame import recover_origin
from .._log.sheet import GEODETIC, LOCAL, Ids, Sheet, merge
from .._log.spec import COVARIANCE, VELOCITY
from .._tracks import STATUSES, Tracks
from .csv_reader import read_csv
from .finder import Finder
from .line_files import is_json, read_json
from .names import stem
from .text import check_encoding, head_of


def _statuses(sheet: Sheet) -> Ids:
    if "status" not in sheet.columns:
        return Ids.repeat("ok", len(sheet))
    written = sheet["status"]
    statuses = Ids.of(name.casefold() or "ok" for name in written.names)[written.codes]
    if (strange := statuses.index_in(STATUSES) < 0).any():
        row = np.argmax(strange)
        raise InputError(
            f"{sheet.where(row)}: the status {written.names[written.codes[row]]!r} is not known. "
            f"Use one of {', '.join(STATUSES)}."
        )
    return statuses


def _read_sheet(path: Path, encoding: str | None) -> Sheet:
    if path.suffix.lower() in (".geojson", ".tum"):
        raise InputError(f"{path}: tracks are not read from this format. Use -o tracks.csv.")
    if path.is_file() and is_json(head_of(path)):
        sheet = merge(read_json(path, Finder(), [stem(path)], "tracks"))
    else:
        sheet = read_csv(path, "tracks", encoding)
    check_rows(sheet)
    return sheet


def read_tracks(
    path: str | PathLike[str], *more: str | PathLike[str], encoding: str | None = None
) -> Tracks:
    """Read tracks from CSV, Parquet, or the JSON lines of `mvcp node`; several files as one.

    Only `time`, `vehicle`, `x`, `y` and `z` are required. `encoding` is the code page of a file
    that is not Unicode; by default Windows-1252.
    """
    sheets = [_read_sheet(Path(file), check_encoding(encoding)) for file in (path, *more)]
    for sheet in sheets:
        sheet.columns["status"] = _statuses(sheet)
    sheet = merge(sheets)
    position = sheet.stack(LOCAL)
    origin = recover_origin(position, sheet.stack(GEODETIC)) if sheet.geodetic else None
    upper = sheet.stack(COVARIANCE)
    for index in (1, 2, 4):
        if COVARIANCE[index] not in sheet.columns:
            upper[:, index] = np.where(np.isnan(upper[:, 0]), np.nan, 0)
    return Tracks(
        sheet["time"],
        sheet["vehicle"],
        position,
        velocity=sheet.stack(VELOCITY),
        covariance=upper[:, [[0, 1, 2], [1, 3, 4], [2, 4, 5]]],
        status=sheet["status"],
        origin=origin,
        yaw=sheet.columns.get("yaw"),
        sigma_yaw=sheet.columns.get("sigma_yaw"),
    )
