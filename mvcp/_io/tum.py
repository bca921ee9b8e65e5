"""TUM trajectories, as `evo` reads them: time x y z qx qy qz qw, a file for each vehicle."""

import hashlib
import re
import sys
from collections import Counter
from collections.abc import Collection, Iterable
from contextlib import ExitStack
from pathlib import Path
from typing import BinaryIO
from urllib.parse import quote

import numpy as np
from numpy.typing import NDArray

from .._atomic import Create
from .._core.render import render
from .._log.csv_writer import CHUNK_ROWS
from .track_rows import TrackRows

LONGEST_ID = 100  # bytes; a file's whole name may have 255
OPEN_FILES = 200  # macOS allows 256


def file_parts(ids: Collection[str]) -> dict[str, str]:
    """Each id as part of a file's name, distinct even where letter case is ignored."""
    unsafe = re.compile(r"[^\w\-.]", 0 if sys.getfilesystemencoding() == "utf-8" else re.ASCII)
    parts = {
        name: unsafe.sub(lambda m: quote(m[0], "", errors="backslashreplace"), name) for name in ids
    }
    uses = Counter(part.casefold() for part in parts.values())
    for name, part in parts.items():
        if uses[part.casefold()] > 1 or len(part.encode()) > LONGEST_ID:
            digest = hashlib.sha256(name.encode(errors="backslashreplace")).hexdigest()[:8]
            parts[name] = f"{part.encode()[:LONGEST_ID].decode(errors='ignore')}~{digest}"
    return parts


def _write_rows(tracks: TrackRows, rows: NDArray[np.intp], stream: BinaryIO) -> None:
    known = rows[np.isfinite(tracks.position[rows]).all(axis=1)]
    for start in range(0, len(known), CHUNK_ROWS):
        chunk = known[start : start + CHUNK_ROWS]
        table = np.zeros((8, len(chunk)))
        table[0], table[1:4] = tracks.time[chunk], tracks.position[chunk].T
        # Of the attitude, only a heading is reported.
        half = 0.0 if tracks.yaw is None else np.nan_to_num(tracks.yaw[chunk]) / 2
        table[6], table[7] = np.sin(half), np.cos(half)
        stream.write(render(table, [6] * 8, ord(" ")))


def write_tum(pieces: Iterable[TrackRows], path: Path, create: Create) -> list[Path]:
    """Goes through the pieces several times."""
    ids = sorted({name for tracks in pieces for name in tracks._rows_by_vehicle()}) or [""]
    files = {
        name: path.with_stem(f"{path.stem}-{part}") if len(ids) > 1 else path
        for name, part in file_parts(ids).items()
    }
    for start in range(0, len(ids), OPEN_FILES):
        with ExitStack() as stack:
            group = ids[start : start + OPEN_FILES]
            streams = {name: stack.enter_context(create(files[name])) for name in group}
            for tracks in pieces:
                rows_of = tracks._rows_by_vehicle()
                for name in streams.keys() & rows_of.keys():
                    _write_rows(tracks, rows_of[name], streams[name])
    return list(files.values())
