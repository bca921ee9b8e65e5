"""Files of tracks."""

from os import PathLike
from pathlib import Path

import numpy as np

from .._errors import InputError
from .._log.clean import check_rows
from .._log.frame import recover_origin
from .._log.schema import COVARIANCE, VELOCITY
from .._log.sheet import GEODETIC, LOCAL
from .._tracks import Tracks
from .atomic import atomic_write
from .csv_reader import read_csv
from .csv_writer import write_csv

# Micrometres and microseconds, and enough digits for a thin covariance to stay positive.
_PRECISION = {
    **dict.fromkeys(("time", *LOCAL, *VELOCITY, "height"), 6),
    **dict.fromkeys(COVARIANCE, -12),
    **dict.fromkeys(("lat", "lon"), 11),
}


def write_tracks(tracks: Tracks, path: str | PathLike[str]) -> None:
    with atomic_write(path) as stream:
        write_csv(stream, len(tracks), tracks._columns, _PRECISION)


def read_tracks(path: str | PathLike[str]) -> Tracks:
    """Read a tracks.csv. Only `time`, `vehicle`, `x`, `y` and `z` are required."""
    sheet = read_csv(Path(path), "tracks")
    check_rows(sheet)
    position = sheet.stack(LOCAL)
    origin = recover_origin(position, sheet.stack(GEODETIC)) if sheet.geodetic else None
    upper = sheet.stack(COVARIANCE)
    for index in (1, 2, 4):
        if COVARIANCE[index] not in sheet.columns:
            upper[:, index] = np.where(np.isnan(upper[:, 0]), np.nan, 0)
    try:
        return Tracks(
            sheet["time"],
            sheet["vehicle"],
            position,
            velocity=sheet.stack(VELOCITY),
            covariance=upper[:, [[0, 1, 2], [1, 3, 4], [2, 4, 5]]],
            status=sheet.columns.get("status", "ok"),
            origin=origin,
        )
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
