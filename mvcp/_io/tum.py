"""TUM trajectories, as `evo` reads them: time x y z qx qy qz qw, a file for each vehicle."""

import hashlib
import re
import sys
from collections import Counter
from collections.abc import Collection
from pathlib import Path
from urllib.parse import quote

import numpy as np

from .._atomic import Create
from .._core.render import render
from .._log.csv_writer import CHUNK_ROWS
from .track_rows import TrackRows

LONGEST_ID = 100  # bytes; a file's whole name may have 255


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


def write_tum(tracks: TrackRows, path: Path, create: Create) -> list[Path]:
    rows_of = tracks._rows_by_vehicle() or {"": np.empty(0, np.intp)}
    files = []
    for rows, part in zip(rows_of.values(), file_parts(rows_of).values(), strict=True):
        files.append(path.with_stem(f"{path.stem}-{part}") if len(rows_of) > 1 else path)
        known = rows[np.isfinite(tracks.position[rows]).all(axis=1)]
        with create(files[-1]) as stream:
            for start in range(0, len(known), CHUNK_ROWS):
                chunk = known[start : start + CHUNK_ROWS]
                table = np.zeros((8, len(chunk)))
                table[0], table[1:4] = tracks.time[chunk], tracks.position[chunk].T
                # Of the attitude, only a heading is reported.
                half = 0.0 if tracks.yaw is None else np.nan_to_num(tracks.yaw[chunk]) / 2
                table[6], table[7] = np.sin(half), np.cos(half)
                stream.write(render(table, [6] * 8, ord(" ")))
    return files
