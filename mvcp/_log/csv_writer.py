"""CSV that spreadsheets open safely and that reads back as it was."""

import re
from collections.abc import Callable, Mapping
from typing import Any, BinaryIO

import numpy as np

from .._core.render import render
from .sheet import Ids

CHUNK_ROWS = 1 << 12
EXACT = 0
# A spreadsheet would run these as formulas. A leading apostrophe keeps them text.
FORMULA = re.compile(r"'*[=+\-@]")


def _cell(text: str) -> bytes:
    if FORMULA.match(text):
        text = "'" + text
    # Quotes also mark ids such as 007 and 1E10 as text.
    if not re.fullmatch(r"[^\W\d][\w.\-/:]*", text):
        text = '"' + text.replace('"', '""') + '"'
    return text.encode(errors="backslashreplace")


def write_csv(
    stream: BinaryIO,
    count: int,
    columns: Callable[[slice], Mapping[str, Any]],
    precision: Mapping[str, int] | None = None,
    *,
    header: bool = True,
) -> None:
    """Write `count` rows, fetched a slice at a time. Precisions are the styles of `render`."""
    empty = columns(slice(0, 0))
    styles: list[int | list[bytes]] = [
        [_cell(word) for word in column.names]
        if isinstance(column, Ids)
        else (precision or {}).get(name, EXACT)
        for name, column in empty.items()
    ]
    if header:
        stream.write(",".join(empty).encode() + b"\n")
    for start in range(0, count, CHUNK_ROWS):
        chunk = columns(slice(start, start + CHUNK_ROWS)).values()
        table = np.array([c.codes if isinstance(c, Ids) else c for c in chunk], np.float64)
        stream.write(render(table, styles, ord(",")))
