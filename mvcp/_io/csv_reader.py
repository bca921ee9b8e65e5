"""CSV as people save it."""

from pathlib import Path

import numpy as np

from .._core.scan import scan
from .._log.columns import standardised
from .._log.schema import TEXT, match_columns
from .._log.sheet import Ids, Sheet
from .text import blocks


def read_csv(path: Path, kind: str) -> Sheet:
    head, _, body = b"".join(blocks(path)).partition(b"\n")
    headers = head.decode().strip().split(",")
    matches = match_columns(kind, headers, str(path))
    numeric = [name for name in matches if name not in TEXT]
    order = numeric + [name for name in matches if name in TEXT]
    slots = np.full(len(headers), -1, np.int32)
    slots[[matches[name].index for name in order]] = range(len(order))
    room = body.count(b"\n") + 1
    numbers = np.empty((len(numeric), room))
    codes, shapes = np.empty((len(order) - len(numeric), room), np.int32), np.empty((3, room), "i4")
    names = {b"": 0}
    rows, *_ = scan(body, ord(","), ord("."), slots, numbers, codes, shapes, names, 2)
    words = tuple(name.decode() for name in names)
    found = dict(zip(order, [*numbers, *(Ids(words, row) for row in codes)], strict=True))
    columns = {name: found[name][:rows] for name in matches}
    return standardised(Sheet(kind, str(path), columns, shapes[0, :rows]), matches)
