"""CSV as people save it, read a block at a time."""

import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._core.scan import scan
from .._errors import InputError
from .._log import cells
from .._log.columns import standardised
from .._log.index import empty
from .._log.limits import MAX_RADIOS, MAX_ROWS, ROWS_AN_ID
from .._log.sheet import Ids, Sheet, warn
from .._log.spec import SPECS, TEXT
from .._tables import Floats
from .archive import BLOCK_BYTES
from .csv_header import Header, read_header, split
from .csv_ids import name_ids
from .finder import Finder
from .parquet import count_rows
from .parsers import unused_remark
from .text import TextFile, blocks, decoded, form_of, warn_cut
from .wide import PREFIX, melt

# The vehicle of a table that has a column for each station, until the other files are known.
UNNAMED = "\0"
LOOK_BACK = 20_000  # bytes of lines that a last one with no end is compared with


class TooLongError(InputError):
    def __init__(self, name: object) -> None:
        super().__init__(f"{name}: more than {MAX_ROWS:,} rows. Split the log in time.")


def _decimals(cell: str) -> int:
    """The digits after the decimal mark; less than none if there is no mark, or no cell."""
    fraction = re.search(r"[.,](\S*)$", cell)
    return len(fraction[1]) if fraction else -1 if cell else -2


class _Reader:
    def __init__(self, name: str, header: Header) -> None:
        self.name, self.header, matches = name, header, header.matches
        self.numeric = [column for column in matches if column not in TEXT]
        self.texts = [column for column in matches if column in TEXT]
        self.slots = np.full(header.width, -1, np.int32)
        for slot, column in enumerate(self.numeric + self.texts):
            self.slots[matches[column].index] = slot
        # Sigmas, and the ranges of single stations, may be left off at the end of a row.
        optional = ("sigma", PREFIX)
        self.needed = 1 + max(m.index for key, m in matches.items() if not key.startswith(optional))
        self.parts: dict[str, list[NDArray[Any]]] = {name: [] for name in (*matches, "line")}
        self.names = {b"": 0}
        self.line = header.lines + 1
        self.rows = 0  # since the last sheet
        self.open_row = b""  # one whose quotation runs into the next block
        self.short_row: tuple[int, int] | None = None  # its line and fields; only the last may be
        self.written_times: set[str] = set()  # "clock" and "date", as they are met

    def feed(self, block: bytes) -> None:
        text = self.open_row + block
        room = np.count_nonzero(np.frombuffer(text, np.uint8) <= ord("\r")) + 1  # line ends
        numbers = np.empty((len(self.numeric), room))
        codes, shapes = np.empty((len(self.texts), room), np.int32), np.empty((3, room), np.int32)
        marks = ord(self.header.delimiter), ord(self.header.point)
        time_slot = self.numeric.index("time") if "time" in self.numeric else -1
        rows, used, passed, dated, odd = scan(
            text, *marks, self.slots, time_slot, numbers, codes, shapes, self.names
        )
        lines, fields, filled = shapes[:, :rows]
        lines = np.add(lines, self.line, dtype=np.int32 if self.line < 2**30 else np.int64)
        self.line += passed
        if dated:
            self.written_times.add("date")
        self.open_row = text[used:]
        if len(self.open_row) > BLOCK_BYTES:
            self.refuse_open_row()
        keep = self._whole_rows(lines, fields, filled)
        for column, values, (odd_rows, texts) in zip(self.numeric, numbers, odd, strict=True):
            if odd_rows:
                self._read_odd(column, values, odd_rows, texts, lines, keep)
        columns = zip((*self.numeric, *self.texts, "line"), (*numbers, *codes, lines), strict=True)
        kept = slice(None) if keep.all() else keep
        for column, values in columns:
            self.parts[column].append(values[:rows][kept].copy())
        self.rows += rows
        if self.rows > MAX_ROWS:
            raise TooLongError(self.name)
        if len(self.names) > MAX_RADIOS + 1:
            raise InputError(
                f"{self.name}: more than {MAX_RADIOS:,} different ids. See that the header "
                "names the columns in their order."
            )

    def refuse_open_row(self) -> None:
        raise InputError(f'{self.name}, line {self.line}: a " is never closed. Close or remove it.')

    def _whole_rows(
        self, lines: NDArray[np.int32], fields: NDArray[np.int32], filled: NDArray[np.int32]
    ) -> NDArray[np.bool_]:
        width = self.header.width
        if (filled > width).any():
            row = int(np.argmax(filled > width))
            raise InputError(
                f"{self.name}, line {lines[row]}: {filled[row]} cells under {width} column names. "
                "If numbers have decimal commas, separate the cells with semicolons; "
                "else name every column, or mend the line."
            )
        whole = fields >= self.needed
        followed = self.short_row is not None and len(lines) > 0
        if not self.short_row and not whole.all():
            row = int(np.argmin(whole))
            self.short_row, followed = (lines[row], fields[row]), row + 1 < len(lines)
        if followed:
            self.refuse_short_row()
        return whole

    def refuse_short_row(self) -> None:
        line, fields = self.short_row or (0, 0)
        raise InputError(
            f"{self.name}, line {line}: only {fields} of {self.header.width} cells. "
            "Complete the line, or remove it."
        )

    def _read_odd(
        self,
        column: str,
        values: Floats,
        rows: list[int],
        texts: list[bytes],
        lines: NDArray[np.int32],
        keep: NDArray[np.bool_],
    ) -> None:
        header = self.header.matches[column].header
        known: dict[bytes, float] = {}
        for row, text in zip(rows, texts, strict=True):
            if text not in known:
                cell = cells.plain(decoded(text))
                # A logger that restarts writes its header again.
                keep[row] &= cell.lstrip("#% ") != cells.plain(header)
                if not keep[row]:
                    continue
                try:
                    known[text] = self._value(column, cell)
                except ValueError as error:
                    raise InputError(
                        f"{self.name}, line {lines[row]}: {cell[:60]!r} in column {header!r} "
                        f"{error}."
                    ) from None
            values[row] = known[text]

    def _value(self, column: str, cell: str) -> float:
        try:
            return cells.number(cell, self.header.point)
        except cells.NotANumberError:
            if column != "time":
                return cells.written(column, cell)
        seconds = cells.clock_reading(cell)
        self.written_times.add("date" if seconds is None else "clock")
        return cells.moment(cell) if seconds is None else seconds

    def looks_cut(self, last: bytes, before: bytes) -> bool:
        """Whether a last line with no end falls short of the lines before it."""
        delimiter = self.header.delimiter
        fields = split(decoded(last), delimiter)
        if not any(fields) or last.startswith((b"#", b"`")):
            return False
        if len(fields) < self.needed or last.count(b'"') % 2:
            return True
        rows = [split(decoded(line), delimiter) for line in before.splitlines()[1:]]
        rows = [row for row in rows if len(row) >= self.needed and any(row)]
        if rows and len(fields) < min(map(len, rows)):
            return True
        index, cell = len(fields) - 1, fields[-1]
        earlier = [row[index] for row in rows if index < len(row)]
        if index >= self.header.width or self.slots[index] < 0:
            return False
        if self.slots[index] >= len(self.numeric):
            return cell.encode() not in self.names and any(e.startswith(cell) for e in earlier)
        if re.search(r"(^|[eE])[-+]$|\d[eE]$", cell):
            return True
        if len(earlier) < 4:
            return False
        if all(e.isdigit() for e in earlier):
            return len(cell) < min(map(len, earlier))
        return _decimals(cell) < min(map(_decimals, earlier))

    def sheet(self, kind: str, encoding: str | None) -> Sheet:
        """The rows since the last call."""
        columns = {}
        for name, parts in self.parts.items():
            columns[name] = np.concatenate(parts) if parts[1:] else parts[0]
            parts.clear()
        self.rows = 0
        sheet = Sheet(kind, self.name, columns, columns.pop("line"))
        name_ids(sheet, list(self.names), self.texts, encoding)
        if "clock" in self.written_times:
            _date_the_clock(sheet)
        sheet.columns.pop("date", None)
        standardised(sheet, self.header.matches, in_seconds=bool(self.written_times))
        melt(sheet)
        return sheet


def _date_the_clock(sheet: Sheet) -> None:
    """Times of day get their date from the date column, else keep rising past midnight."""
    time, dates = sheet["time"], sheet.columns.get("date")
    if dates is None:
        sheet.undated = True
        known = np.unique(time[np.isfinite(time)])
        if len(known) > 1 and np.diff(known).max() > cells.DAY / 2:
            evening = known[np.argmax(np.diff(known)) + 1]
            time[time < evening] += cells.DAY
        return
    midnights = np.full(len(dates.names), np.nan)
    for code in np.unique(dates.codes):
        try:
            midnights[code] = cells.moment(dates.names[code]) if dates.names[code] else np.nan
        except ValueError as error:
            place = sheet.where(np.argmax(dates.codes == code))
            raise InputError(f"{place}: the date {dates.names[code]!r} {error}.") from None
    time += midnights[dates.codes]


def read_parts(
    path: TextFile,
    kind: str,
    encoding: str | None = None,
    ends: Sequence[str] = (),
    finder: Finder | None = None,
    rows: float = math.inf,
) -> Iterator[Sheet]:
    """As `read_csv`, in one sheet or more. All but the last have at least so many rows."""
    stream = blocks(path)
    first = next(stream, b"")
    if not first.strip():
        if any(block.strip() for block in stream):
            raise InputError(f"{path}: it begins with nothing but blank lines. Remove them.")
        warn(f"{path}: the file is empty.")
        yield replace(empty(kind), name=str(path), form="empty")
        return
    header = read_header(first, kind, str(path), finder or Finder())
    reader, spec, form = _Reader(str(path), header), SPECS[kind], form_of(path)

    def part() -> Sheet:
        sheet = reader.sheet(kind, encoding)
        for column, end in zip(spec.ids, ends or [UNNAMED], strict=False):
            sheet.columns.setdefault(column, Ids.repeat(end, len(sheet)))
        sheet.columns = spec.in_order(sheet.columns)
        sheet.form, sheet.remarks = form, tuple(unused_remark(header.unused))
        return sheet

    # Loggers write tables with times. The others are typed, and a lost row would matter.
    logged = "time" in header.matches
    stream, before, cut = chain([first[header.size :]], stream), b"", None
    del first
    for block in stream:
        if logged and not block.endswith((b"\n", b"\r")) and reader.looks_cut(block, before):
            cut = reader.line
        else:
            if reader.rows >= max(rows, ROWS_AN_ID * len(reader.names)):
                yield part()
            reader.feed(block)
        before = block[-LOOK_BACK:]
    if reader.open_row and not cut:
        reader.refuse_open_row()
    if reader.short_row and (cut or not logged):
        reader.refuse_short_row()
    cut = reader.short_row[0] if reader.short_row else cut
    sheet = part()
    if cut:
        sheet.dropped = Counter({warn_cut(path, cut): 1})
    yield sheet


def read_csv(
    path: TextFile,
    kind: str,
    encoding: str | None = None,
    ends: Sequence[str] = (),
    finder: Finder | None = None,
) -> Sheet:
    """One table of a log, or tracks.

    `encoding` is used only if the text is not Unicode, and `ends` only where no column gives
    the vehicle, or the radio that it ranges to.
    """
    if form_of(path) == "Parquet" and count_rows(Path(str(path))) > MAX_ROWS:
        raise TooLongError(path)
    (sheet,) = read_parts(path, kind, encoding, ends, finder)
    return sheet
