"""Sheets from columns: those of a file, and those that a caller passes in."""

from collections.abc import Mapping
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._tables import Floats
from . import cells
from .limits import MAX_ROWS
from .schema import Match, is_above_sea, match_columns, scale_of
from .sheet import Ids, Sheet, warn
from .spec import SPECS, TEXT

# Unix times from 2001 to 2096, which no clock that counts seconds reaches a thousandfold.
_UNIX = (1e9, 4e9)
UNIX_UNITS = {"milli": 1e3, "micro": 1e6, "nano": 1e9}


def as_ids(values: NDArray[Any]) -> Ids:
    if values.dtype.kind in "iuf":
        distinct, codes = np.unique(values, return_inverse=True)
    else:
        items = values.tolist()
        seen = {item: code for code, item in enumerate(dict.fromkeys(items))}
        codes = np.fromiter(map(seen.__getitem__, items), np.int32, len(items))
        text = "".join(seen) if values.dtype.kind == "U" else " "
        if text.isascii() and text.isprintable() and " " not in text:  # nothing to clean
            return Ids(tuple(seen), codes.astype(np.int32, copy=False))
        distinct = np.fromiter(seen, object, len(seen))
    names = Ids.of(id_text(value) for value in distinct.tolist())
    return names[codes]


def id_text(value: Any) -> str:
    if isinstance(value, bytes):
        value = value.decode(errors="backslashreplace")
    if isinstance(value, str):
        return cells.identifier(value)
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return "" if cells.is_empty(str(value)) else str(value)


def _as_number(value: Any, column: str) -> float:
    if column == "time" and isinstance(value, date) and str(value) != "NaT":
        return cells.unix(value)
    return cells.value(column, cells.plain(str(value)))


def _as_floats(values: NDArray[Any], column: str, name: str) -> Floats:
    if values.dtype.kind in "iuf":
        return values.astype(np.float64)
    if values.dtype.kind in "mM" and column == "time":
        elapsed = values - np.datetime64(0, "s") if values.dtype.kind == "M" else values
        return np.asarray(elapsed / np.timedelta64(1, "s"), np.float64)
    floats = np.empty(len(values))
    for row, value in enumerate(values.tolist()):
        try:
            floats[row] = _as_number(value, column)
        except ValueError as error:
            raise InputError(f"{name}, row {row}: {column} {value!r} {error}.") from None
    return floats


def from_mapping(kind: str, table: Any, name: str | None = None) -> Sheet:
    """A sheet from a DataFrame, or a mapping of column names to arrays or single values."""
    name = name or kind
    if isinstance(table, np.ndarray) and table.dtype.names:
        table = {key: table[key] for key in table.dtype.names}
    if not isinstance(table, Mapping) and not hasattr(table, "columns"):
        raise InputError(
            f"{name} must be a DataFrame or a mapping of column names to arrays, "
            f"not a {type(table).__name__}. To read files, use mvcp.read_log."
        )
    if any(getattr(getattr(table, "index", None), "names", ())):
        table = table.reset_index(drop=set(table.index.names) <= set(table.columns))
    keys = list(table if isinstance(table, Mapping) else table.columns)
    matches = match_columns(kind, [str(key) for key in keys], name)
    arrays = {}
    for column, match in matches.items():
        values = table[keys[match.index]]
        if np.ma.isMaskedArray(values):
            values = values.tolist()  # None where masked
        try:
            # In a list of ids, one 2.5 must not turn 1 into 1.0.
            as_text = column in TEXT and isinstance(values, list)
            arrays[column] = np.asarray(values, object if as_text else None)
        except ValueError:
            raise InputError(f"{name}: column '{column}' must hold one value a row.") from None
    length = next((len(values) for values in arrays.values() if values.ndim), 1)
    if length > MAX_ROWS:
        raise InputError(f"{name}: more than {MAX_ROWS:,} rows. Split the log in time.")
    columns: dict[str, Any] = {}
    dated = False
    for column, values in arrays.items():
        if values.shape not in ((), (length,)):
            raise InputError(
                f"{name}: column '{column}' has shape {values.shape}, not ({length},). "
                "Give each column one value a row."
            )
        values = np.broadcast_to(values, length)
        dated |= values.dtype.kind in "mM" and column == "time"
        columns[column] = as_ids(values) if column in TEXT else _as_floats(values, column, name)
    columns.pop("date", None)
    return standardised(
        Sheet(kind, name, columns, keys=(kind, f"{kind}.csv")), matches, in_seconds=dated
    )


def standardised(sheet: Sheet, matches: dict[str, Match], *, in_seconds: bool = False) -> Sheet:
    """Bring a fresh sheet to metres, seconds and degrees, and to a sigma for each axis."""
    stated = {"time"} if in_seconds else set()
    for column in (sheet.columns.keys() & matches) - stated:
        if scale := scale_of(matches[column], sheet.name):
            stated.add(column)
            if scale != (1, 1):
                with np.errstate(over="ignore"):
                    sheet.columns[column] = sheet[column] * scale[0] / scale[1]
    if "time" in sheet.columns and "time" not in stated:
        unix_to_seconds(sheet)
    for shared in SPECS[sheet.kind].columns:
        if shared.stands_for and (values := sheet.columns.pop(shared.name, None)) is not None:
            sheet.columns |= {n: values for n in shared.stands_for if n not in sheet.columns}
    sheet.stated, sheet.above_sea = frozenset(stated), is_above_sea(matches)
    return sheet


def unix_unit(time: float) -> str | None:
    """The part of a second in which this is a Unix time, if any."""
    return next(
        (unit for unit, per in UNIX_UNITS.items() if _UNIX[0] <= time / per < _UNIX[1]), None
    )


def unix_to_seconds(sheet: Sheet) -> None:
    time = sheet["time"]
    for unit, per_second in UNIX_UNITS.items():
        inside = (time >= _UNIX[0] * per_second) & (time < _UNIX[1] * per_second)
        if 2 * np.count_nonzero(inside) > len(time):
            sheet.columns["time"] = time / per_second
            warn(f"{sheet.name}: times are read as Unix {unit}seconds, going by their size.")
