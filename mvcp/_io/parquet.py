"""Parquet files. They are read as CSV, or as JSON lines if they have nested columns."""

import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any, BinaryIO

from .._errors import InputError, require
from .._log.limits import MAX_ROWS
from .._log.sheet import Ids
from .track_rows import TrackRows

MAGIC = b"PAR1"
BLOCK_ROWS = 1 << 16
GROUP_ROWS = 1 << 19


def _as_csv(batch: Any, *, header: bool) -> bytes:
    arrow, csv = require("pyarrow", "parquet"), require("pyarrow.csv", "parquet")
    names, columns = [], []
    for name, column in zip(batch.schema.names, batch.columns, strict=True):
        if arrow.types.is_dictionary(column.type):
            column = column.dictionary_decode()
        if arrow.types.is_duration(column.type):
            name, column = f"{name} ({column.type.unit})", column.cast(arrow.int64())
        elif arrow.types.is_timestamp(column.type):
            column = column.cast(arrow.timestamp(column.type.unit))  # in UTC
        names.append(name)
        columns.append(column)
    sink = arrow.BufferOutputStream()
    csv.write_csv(arrow.table(columns, names), sink, csv.WriteOptions(include_header=header))
    return bytes(sink.getvalue())


def parquet_blocks(path: Path) -> Iterator[bytes]:
    arrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")
    try:
        with parquet.ParquetFile(path) as file:
            if file.metadata.num_rows > MAX_ROWS:
                raise InputError(f"{path}: more than {MAX_ROWS:,} rows. Split the log in time.")
            schema = file.schema_arrow
            nested = any(map(arrow.types.is_nested, schema.types))
            if not file.metadata.num_rows and not nested:
                yield _as_csv(arrow.RecordBatch.from_pylist([], schema), header=True)
            for index, batch in enumerate(file.iter_batches(BLOCK_ROWS)):
                if nested:
                    rows = (json.dumps(row, default=str) + "\n" for row in batch.to_pylist())
                    yield "".join(rows).encode()
                else:
                    yield _as_csv(batch, header=not index)
    except (arrow.ArrowException, OSError, UnicodeError) as error:
        why = " ".join(str(error).split())
        raise InputError(f"{path}: the Parquet file cannot be read ({why}).") from None


def write_parquet(tracks: TrackRows, stream: BinaryIO) -> None:
    """The columns of tracks.csv, unrounded."""
    arrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")

    def table(rows: slice) -> Any:
        return arrow.table(
            {
                name: arrow.array(column.names, arrow.string()).take(column.codes)
                if isinstance(column, Ids)
                else column
                for name, column in tracks._columns(rows).items()
            }
        )

    with parquet.ParquetWriter(stream, table(slice(0)).schema) as writer:
        for start in range(0, len(tracks), GROUP_ROWS):
            writer.write_table(table(slice(start, start + GROUP_ROWS)))
