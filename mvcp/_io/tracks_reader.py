"""Reads files of tracks."""

from os import PathLike
from pathlib import Path

import numpy as np

from .._errors import InputError
from .._log.clean import check_rows
from .._log.frame import recover_origin
from .._log.sheet import GEODETIC, LOCAL, Ids, Sheet
from .._log.spec import COVARIANCE, VELOCITY
from .._tracks import STATUSES, Tracks
from .csv_reader import read_csv
from .text import check_encoding


def _statuses(sheet: Sheet) -> Ids | str:
    if "status" not in sheet.columns:
        return "ok"
    written = sheet["status"]
    statuses = Ids.of(name.casefold() or "ok" for name in written.names)[written.codes]
    if (strange := statuses.index_in(STATUSES) < 0).any():
        row = np.argmax(strange)
        raise InputError(
            f"{sheet.where(row)}: the status {written.names[written.codes[row]]!r} is not known. "
            f"Use one of {', '.join(STATUSES)}."
        )
    return statuses


def read_tracks(path: str | PathLike[str], *, encoding: str | None = None) -> Tracks:
    """Read a tracks.csv. Only `time`, `vehicle`, `x`, `y` and `z` are required.

    `encoding` is the code page of a file that is not Unicode; by default Windows-1252.
    """
    if Path(path).suffix.lower() in (".geojson", ".tum"):
        raise InputError(f"{path}: tracks are read from CSV only. Write them with -o tracks.csv.")
    sheet = read_csv(Path(path), "tracks", check_encoding(encoding))
    check_rows(sheet)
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
        status=_statuses(sheet),
        origin=origin,
    )
