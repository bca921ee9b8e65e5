"""Estimates as JSON lines, with the columns of tracks.csv."""

import json
from functools import lru_cache

import numpy as np

from .._core.render import render
from .._io.tracks import _PRECISION
from .._log.sheet import Ids
from .._track_table import TrackTable


@lru_cache(8)
def _quoted(names: tuple[str, ...]) -> list[bytes]:
    return [json.dumps(name).encode() for name in names]


def json_lines(tracks: TrackTable) -> bytes:
    """A number that is not known is null."""
    columns = tracks._columns()
    table = np.zeros((2 * len(columns) + 1, len(tracks)))
    styles: list[int | list[bytes]] = []
    for index, (name, column) in enumerate(columns.items()):
        is_text = isinstance(column, Ids)
        table[2 * index + 1] = column.codes if is_text else column
        styles.append([f'{", " if index else "{"}"{name}": '.encode()])
        styles.append(_quoted(column.names) if is_text else _PRECISION.get(name, 6))
    table[np.isinf(table)] = np.nan
    # Keys and values alternate as the cells of a row, with NULs between, which JSON never holds.
    return render(table, [*styles, [b"}"]], 0).replace(b"\0\0", b"null").replace(b"\0", b"")
