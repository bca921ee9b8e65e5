"""Writes a log folder as the rows come. It is whole after each epoch."""

import io
from collections.abc import Mapping
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np

from .._atomic import atomic_write
from .._errors import InputError
from .._log.csv_writer import write_csv
from .._log.folder import OPTIONS, OTHER, contents
from .._log.save import _toml
from .._log.sheet import Sheet, listed
from .inlet import Packet
from .setup import Setup
from .sheets import sheet_of

RAW = "received.lines"


def _csv(sheet: Sheet, names: list[str]) -> bytes:
    blank, stream = np.full(len(sheet), np.nan), io.BytesIO()
    write_csv(
        stream, len(sheet), lambda rows: {n: sheet.columns.get(n, blank)[rows] for n in names}
    )
    return stream.getvalue()


class _GrowingTable:
    """A file appears with its first rows, and is written anew if a row brings another column."""

    def __init__(self, path: Path, first: Sheet) -> None:
        self._path, self._names = path, list(first.columns)
        with atomic_write(path) as stream:
            stream.write(_csv(first, self._names))
        self.stream: BinaryIO = path.open("ab")

    def append(self, sheet: Sheet) -> None:
        if more := [name for name in sheet.columns if name not in self._names]:
            self._widen(more)
        self.stream.write(_csv(sheet, self._names).partition(b"\n")[2])
        self.stream.flush()

    def _widen(self, more: list[str]) -> None:
        self.stream.close()
        self._names += more
        with atomic_write(self._path) as new, self._path.open("rb") as old:
            old.readline()
            new.write(",".join(self._names).encode() + b"\n")
            new.writelines(line[:-1] + b"," * len(more) + b"\n" for line in old)
        self.stream = self._path.open("ab")


class Recorder:
    """Beside the tables, `RAW` has every line after its time of arrival and its topic."""

    def __init__(self, folder: Path, setup: Setup, options: Mapping[str, Any]) -> None:
        self._folder, self._setup, self._options = folder, setup, options
        self._tables: dict[str, _GrowingTable] = {}
        self._version = -1
        folder.mkdir(parents=True, exist_ok=True)
        roles = contents(folder)
        taken = [f.name for r, files in roles.items() for f in files if r != OTHER or f.name == RAW]
        if taken:
            raise InputError(f"{folder} already holds {listed(taken)}. Record to another folder.")
        self._raw: BinaryIO | None = None

    def keep(self, packet: Packet) -> None:
        if self._raw is None:
            self._raw = (self._folder / RAW).open("ab")
        head = f"[{packet.arrival:.6f}] {packet.topic}".rstrip().encode(errors="replace") + b" "
        self._raw.write(b"".join(head + line + b"\n" for line in packet.text.splitlines() if line))
        self._raw.flush()

    def write(self, sheets: tuple[Sheet, ...]) -> None:
        if self._version != self._setup.version:
            self._write_setup()
        for sheet in sheets:
            if sheet.kind in self._tables:
                self._tables[sheet.kind].append(sheet)
            else:
                self._tables[sheet.kind] = _GrowingTable(self._folder / f"{sheet.kind}.csv", sheet)

    def _write_setup(self) -> None:
        setup = self._setup
        self._version = setup.version
        options = {**self._options, **({"origin": setup.origin} if setup.origin else {})}
        with atomic_write(self._folder / OPTIONS) as stream:
            stream.write(f"# Recorded by mvcp live, with these options.\n{_toml(options)}".encode())
        for kind, rows in setup.rows.items():
            if rows:
                sheet = sheet_of(kind, [*rows.values()])
                with atomic_write(self._folder / f"{kind}.csv") as stream:
                    stream.write(_csv(sheet, list(sheet.columns)))

    def close(self) -> None:
        for stream in (self._raw, *(table.stream for table in self._tables.values())):
            if stream:
                stream.close()
