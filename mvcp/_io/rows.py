"""Rows that come one at a time, and the sheets that they add up to."""

import math
from array import array
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._errors import InputError
from .._log.limits import MAX_ROWS
from .._log.sheet import Ids, Sheet


class Row(NamedTuple):
    """A row of a table, under the standard column names and in metres, seconds and degrees."""

    kind: str
    values: dict[str, Any]  # a parser leaves out the time and the ids that its line does not give
    stated: frozenset[str] = frozenset()  # columns whose unit is certain


class Malformed(ValueError):
    """A line or a record that is of the format, but garbled."""


class RowBuffer:
    """Columns that grow by rows. A column that a row lacks is empty there."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._columns: dict[str, array[Any]] = {}
        self._codes = {"": 0}
        self._lines = array("i")

    def __len__(self) -> int:
        return len(self._lines)

    def add(self, values: Mapping[str, Any], line: int) -> None:
        if len(self) >= MAX_ROWS:
            raise InputError(f"{self.name}: more than {MAX_ROWS:,} rows. Split the log in time.")
        for name, value in values.items():
            is_text = isinstance(value, str)
            if name not in self._columns:
                blank = array("i", [0]) if is_text else array("d", [math.nan])
                self._columns[name] = blank * len(self)
            code = self._codes.setdefault(value, len(self._codes)) if is_text else value
            self._columns[name].append(code)
        self._lines.append(line)
        if len(values) < len(self._columns):
            for column in self._columns.values():
                if len(column) < len(self):
                    column.append(0 if column.typecode == "i" else math.nan)

    def sheet(self, kind: str) -> Sheet:
        names = tuple(self._codes)
        columns = {
            name: Ids(names, np.array(column, np.int32))
            if column.typecode == "i"
            else np.array(column)
            for name, column in self._columns.items()
        }
        return Sheet(kind, self.name, columns, np.array(self._lines, np.int32))
