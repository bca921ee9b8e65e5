"""The Parquet files by which windows go to a cluster's workers, and outcomes come back."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import require
from .._replay import Estimates, Outcome
from .._tables import TIMED, Record, Tables


@dataclass(frozen=True)
class Fates:
    fate: NDArray[np.uint8]
    residual: NDArray[np.float32] | None  # of ranges


def _write(path: Path, record: Any) -> None:
    arrow, parquet = require("pyarrow", "cluster"), require("pyarrow.parquet", "cluster")

    def column(array: NDArray[Any]) -> Any:
        values = arrow.array(array.ravel())
        for width in array.shape[:0:-1]:
            values = arrow.FixedSizeListArray.from_arrays(values, width)
        return values

    table = arrow.table({name: column(a) for name, a in vars(record).items() if a is not None})
    parquet.write_table(table, path, use_dictionary=False, write_statistics=False)


def _read(path: Path, kind: type[Record]) -> Record:
    arrow, parquet = require("pyarrow", "cluster"), require("pyarrow.parquet", "cluster")

    def array(values: Any) -> NDArray[Any]:
        if not arrow.types.is_fixed_size_list(values.type):
            return np.asarray(values)
        inner = array(values.flatten())
        return inner.reshape(len(values), values.type.list_size, *inner.shape[1:])

    with parquet.ParquetFile(path) as file:
        table = file.read(use_threads=False)
    arrays = {name: array(table[name].combine_chunks()) for name in table.column_names}
    return kind(**dict.fromkeys(kind.__annotations__) | arrays)


def write_tables(folder: Path, tables: Tables, kinds: list[str]) -> None:
    folder.mkdir(parents=True)
    for kind in kinds:
        _write(folder / f"{kind}.parquet", getattr(tables, kind))


def read_tables(folder: Path, setup: Tables, kinds: list[str]) -> Tables:
    """`setup` has all but the measurements."""
    read = {k: _read(folder / f"{k}.parquet", type(getattr(setup, k))) for k in kinds}
    return replace(setup, **read)


def kinds_in(tables: Tables) -> list[str]:
    return [kind for kind in TIMED if len(getattr(tables, kind).time)]


def write_outcome(folder: Path, outcome: Outcome) -> None:
    folder.mkdir(parents=True)
    _write(folder / "tracks.parquet", outcome.estimates)
    for kind in kinds_in(outcome.tables):
        residual = outcome.residual if kind == "ranges" else None
        _write(folder / f"{kind}.parquet", Fates(outcome.fates[kind], residual))


def read_estimates(folder: Path) -> Estimates:
    return _read(folder / "tracks.parquet", Estimates)


def read_fates(folder: Path, kind: str) -> Fates:
    return _read(folder / f"{kind}.parquet", Fates)
