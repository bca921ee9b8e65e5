"""Files of tracks."""

from os import PathLike
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .._errors import InputError
from .._log.clean import check_rows
from .._log.frame import recover_origin
from .._log.schema import COVARIANCE, VELOCITY
from .._log.sheet import GEODETIC, LOCAL, Ids, Sheet
from .._tracks import STATUSES, Tracks
from .atomic import Create
from .csv_reader import read_csv
from .csv_writer import write_csv
from .geojson import write_geojson
from .text import check_encoding
from .tum import write_tum

# Micrometres and microseconds, and enough digits for a thin covariance to stay positive.
_PRECISION = {
    **dict.fromkeys(("time", *LOCAL, *VELOCITY, "height"), 6),
    **dict.fromkeys(COVARIANCE, -12),
    **dict.fromkeys(("lat", "lon"), 11),
}


def check_format(path: Path, *, has_origin: bool = True) -> None:
    if path.suffix.lower() not in ("", ".csv", ".geojson", ".tum"):
        raise InputError(
            f"{path}: tracks cannot be written as {path.suffix}. Use .csv, .geojson or .tum."
        )
    if path.suffix.lower() == ".geojson" and not has_origin:
        raise InputError(
            f"{path}: GeoJSON is in latitude and longitude, and nothing says where on Earth "
            "x,y,z are. Give the origin (--origin LAT,LON,HEIGHT), or write .csv."
        )


def write_tracks_csv(tracks: Tracks, stream: BinaryIO) -> None:
    write_csv(stream, len(tracks), tracks._columns, _PRECISION)


def write_tracks(tracks: Tracks, path: Path, create: Create) -> list[Path]:
    """Write in the format of the path's extension, and return the files."""
    check_format(path, has_origin=tracks.origin is not None)
    if path.suffix.lower() == ".tum":
        return write_tum(tracks, path, create)
    with create(path) as stream:
        if path.suffix.lower() == ".geojson" and tracks.origin:
            write_geojson(tracks, tracks.origin, stream)
        else:
            write_tracks_csv(tracks, stream)
    return [path]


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
