"""Parquet files. They are read as CSV, or as JSON lines if they have nested columns."""

import json
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import chain
from pathlib import Path
from typing import Any, BinaryIO

from .._errors import InputError, require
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


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    arrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")
    try:
        with parquet.ParquetFile(path) as file:
            yield file
    except (arrow.ArrowException, OSError, UnicodeError) as error:
        why = " ".join(str(error).split())
        raise InputError(f"{path}: the Parquet file cannot be read ({why}).") from None


def count_rows(path: Path) -> int:
    with _opened(path) as file:
        return int(file.metadata.num_rows)


def parquet_blocks(path: Path) -> Iterator[bytes]:
    arrow = require("pyarrow", "parquet")
    with _opened(path) as file:
        schema = file.schema_arrow
        nested = any(map(arrow.types.is_nested, schema.types))
        if not file.metadata.num_rows and not nested:
            yield _as_csv(arrow.RecordBatch.from_pylist([], schema), header=True)
        # A group at a time, since a reader of all groups keeps what it has read.
        groups = (file.iter_batches(BLOCK_ROWS, [group]) for group in range(file.num_row_groups))
        for index, batch in enumerate(chain.from_iterable(groups)):
            if nested:
                rows = (json.dumps(row, default=str) + "\n" for row in batch.to_pylist())
                yield "".join(rows).encode()
            else:
                yield _as_csv(batch, header=not index)


def write_parquet(pieces: Iterable[TrackRows], stream: BinaryIO) -> None:
    """The columns of tracks.csv, unrounded."""
    arrow, parquet = require("pyarrow", "parquet"), require("pyarrow.parquet", "parquet")

    def table(tracks: TrackRows, rows: slice) -> Any:
        return arrow.table(
            {
                name: arrow.array(column.names, arrow.string()).take(column.codes)
                if isinstance(column, Ids)
                else column
                for name, column in tracks._columns(rows).items()
            }
        )

    with ExitStack() as stack:
        writer = None
        for tracks in pieces:
            if writer is None:
                schema = table(tracks, slice(0)).schema
                # Trying a dictionary on numbers takes longer than writing them.
                words = ["vehicle", "status"]
                writer = stack.enter_context(
                    parquet.ParquetWriter(stream, schema, use_dictionary=words)
                )
            for start in range(0, len(tracks), GROUP_ROWS):
                writer.write_table(table(tracks, slice(start, start + GROUP_ROWS)))
