"""An epoch's rows as columns, put in the frame and tidied as a log's are."""

from collections.abc import Collection
from dataclasses import replace
from typing import Any

import numpy as np

from .._log.clean import tidy
from .._log.echoes import ECHO_SECONDS
from .._log.frame import Origin, to_local
from .._log.sheet import GEODETIC, LOCAL, Ids, Sheet, merge
from .._log.spec import TABLES
from .setup import Values, columns_of


def _ids(texts: list[str]) -> Ids:
    codes = {text: code for code, text in enumerate(dict.fromkeys(texts))}
    return Ids(tuple(codes), np.fromiter(map(codes.__getitem__, texts), np.int32, len(texts)))


def sheet_of(kind: str, rows: list[Values]) -> Sheet:
    """With the columns of the table alone, and of its position in any case."""
    spec, lists = TABLES[kind], columns_of(rows)
    if spec.in_world:
        lists = {name: [np.nan] * len(rows) for name in LOCAL} | lists
    columns = {
        name: _ids(values) if name in spec.ids else np.array(values, np.float64)
        for name, values in lists.items()
        if name in spec.by_name
    }
    return Sheet(kind, kind, spec.in_order(columns))


def is_place(values: Values) -> bool:
    """Whether a geodetic row is on the globe. Receivers write 0,0 while they have no fix."""
    lat, lon = values["lat"], values.get("lon", np.nan)
    return bool(abs(lat) <= 90 and -180 <= lon <= 360 and (lat or lon))


def put_in_frame(rows: list[Values], origin: Origin) -> None:
    """Give geodetic rows an x, y and z."""
    if geodetic := [row for row in rows if "lat" in row]:
        points = np.array([[row.pop(name, np.nan) for name in GEODETIC] for row in geodetic])
        for row, point in zip(geodetic, to_local(points, origin).tolist(), strict=True):
            row.update(zip(LOCAL, point, strict=True))


def table_of(sheet: Sheet) -> dict[str, Any]:
    """As `Fleet` and `Log` take it."""
    return {n: c.text() if isinstance(c, Ids) else c for n, c in sheet.columns.items()}


class Tidier:
    """Remembers the last ranges, since the other end's copy of one may come an epoch later."""

    def __init__(self) -> None:
        self._ranges: Sheet | None = None

    def tidied(self, sheet: Sheet, stations: Collection[str]) -> Sheet:
        """A copy, whose `dropped` counts what it lacks."""
        parts = [replace(sheet, columns=dict(sheet.columns), dropped=type(sheet.dropped)())]
        if sheet.kind == "ranges" and (last := self._ranges) is not None:
            recent = last["time"] >= sheet["time"].min() - ECHO_SECONDS
            if recent.any() and not last["to"].present().isdisjoint(sheet["from"].names):
                columns = {name: column[recent] for name, column in last.columns.items()}
                parts.append(Sheet(sheet.kind, sheet.name, columns))
        whole = merge(parts)
        whole.lines = np.arange(len(whole))
        tidy(whole, stations)
        if len(parts) > 1:
            whole.keep(whole.lines < len(sheet))
        if sheet.kind == "ranges":
            self._ranges = whole
        return whole
