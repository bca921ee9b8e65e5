"""A row order that does not depend on the order in which the rows came."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .sheet import Ids, Sheet


def _argsort(key: NDArray[Any]) -> NDArray[np.intp]:
    # Later keys settle the ties, so the quicker sort will do.
    return np.arange(len(key)) if (key[1:] >= key[:-1]).all() else np.argsort(key)


def _sort_order(keys: Sequence[NDArray[Any]]) -> NDArray[np.intp]:
    """As `np.lexsort` with the main key first, but a later key sorts only the tied rows."""
    order = _argsort(keys[0])
    tied = np.ones(max(len(order) - 1, 0), bool)  # whether each row ties with the next
    for previous, key in pairwise(keys):
        values = previous[order]
        tied &= (values[1:] == values[:-1]) | (np.isnan(values[1:]) & np.isnan(values[:-1]))
        del values
        if not tied.any():
            break
        follows = np.append(False, tied)
        involved = follows | np.append(tied, False)
        group = np.cumsum(~follows[involved])
        rows = order[involved]
        if key.dtype.kind == "i":
            group <<= 32
            group += key[rows]
            order[involved] = rows[_argsort(group)]
        else:
            order[involved] = rows[np.lexsort((key[rows], group))]
    return order


def sort_rows(sheet: Sheet) -> None:
    """Sort by every column in turn, with ids in the order of their text."""
    keys = [
        column.index_in(sorted(column.names)) if isinstance(column, Ids) else column
        for column in sheet.columns.values()
    ]
    order = _sort_order(keys)
    del keys
    if (order[1:] < order[:-1]).any():
        sheet.keep(order)


def repeats(sheet: Sheet, columns: Sequence[str] | None = None) -> NDArray[np.bool_]:
    """Which rows of a sorted sheet equal the row before."""
    same = np.ones(len(sheet), bool)
    same[:1] = False
    for name in columns or sheet.columns:
        values = sheet[name].codes if isinstance(sheet[name], Ids) else sheet[name]
        same[1:] &= (values[1:] == values[:-1]) | (np.isnan(values[1:]) & np.isnan(values[:-1]))
    return same
