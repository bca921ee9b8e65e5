"""The table of formats in which tracks are written."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import BinaryIO

from .._atomic import Create
from .._errors import InputError, require
from .._log.csv_writer import write_csv
from .._log.sheet import LOCAL
from .._log.spec import COVARIANCE, HEADING, VELOCITY
from .geojson import write_geojson
from .parquet import write_parquet
from .track_rows import TrackRows
from .tum import write_tum

# Tracks in one piece or more, in order of time. All have the same vehicles, origin and columns.
Pieces = Iterable[TrackRows]
# Opens its files through `create`, and returns their paths.
Writer = Callable[[Pieces, Path, Create], list[Path]]

# Micrometres and microseconds, and enough digits for a thin covariance to stay positive.
_PRECISION = {
    **dict.fromkeys(("time", *LOCAL, *VELOCITY, "height", *HEADING), 6),
    **dict.fromkeys(COVARIANCE, -12),
    **dict.fromkeys(("lat", "lon"), 11),
}


def write_tracks_csv(pieces: Pieces, stream: BinaryIO) -> None:
    for index, tracks in enumerate(pieces):
        write_csv(stream, len(tracks), tracks._columns, _PRECISION, header=not index)


def _one_file(write: Callable[[Pieces, BinaryIO], None]) -> Writer:
    def writer(pieces: Pieces, path: Path, create: Create) -> list[Path]:
        with create(path) as stream:
            write(pieces, stream)
        return [path]

    return writer


WRITERS: dict[str, Writer] = {
    ".csv": _one_file(write_tracks_csv),
    ".geojson": _one_file(write_geojson),
    ".parquet": _one_file(write_parquet),
    ".tum": write_tum,
}


def check_format(path: Path, *, has_origin: bool = True, others: tuple[str, ...] = ()) -> None:
    """Raise the error that writing would. `others` are extensions that the caller writes itself."""
    *most, last = known = (*WRITERS, *others)
    if path.suffix.lower() not in ("", *known):
        raise InputError(
            f"{path}: tracks cannot be written as {path.suffix}. Use {', '.join(most)} or {last}."
        )
    if path.suffix.lower() == ".parquet":
        require("pyarrow", "parquet")
    if path.suffix.lower() == ".geojson" and not has_origin:
        raise InputError(
            f"{path}: GeoJSON is in latitude and longitude, and nothing says where on Earth "
            "x,y,z are. Give the origin (--origin LAT,LON,HEIGHT), or write .csv."
        )


def reads_once(path: Path) -> bool:
    """Whether its writer goes through the pieces only once."""
    return path.suffix.lower() != ".tum"


def write_tracks(pieces: Pieces, path: Path, create: Create) -> list[Path]:
    """Write in the format of the path's extension, which was checked, and return the files."""
    return WRITERS[path.suffix.lower() or ".csv"](pieces, path, create)
