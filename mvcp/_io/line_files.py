"""Files of lines or of JSON records, as sheets."""

import json
import math
import re
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._errors import InputError
from .._log.sheet import Sheet, counted, warn
from .._log.spec import SPECS, TABLES
from .finder import Finder
from .line_reader import LineReader, NoTimeError
from .parsers import ABOVE_SEA, JsonLines, LineParser, Parsed, RecordParser
from .presets import Les
from .records import TimeOfDay
from .rows import Malformed, Row, RowBuffer
from .sites import IMPLIED, split_sites
from .stamps import host_stamp
from .text import blocks, decoded, head_of, is_whole, lines, warn_cut

SAMPLED_LINES = 200


def is_json(head: str) -> bool:
    """Whether a good part of the first lines hold objects, perhaps after a stamp or a topic."""
    sample = [line for line in head[:20_000].splitlines() if line.strip()]
    objects = sum(bool(re.match(r'[^"{#]*\{\s*"[^"]*"\s*:', line)) for line in sample)
    return opens_json(head) or 4 * objects > len(sample)


def opens_json(head: str) -> bool:
    return bool(re.match(r'[\[\s]*\{\s*"', head))


def _is_stamped(parser: LineParser, head: str, rate: float | None) -> bool:
    """Whether most lines have a stamp. A number that does not rise from line to line is none."""
    found: list[float | None] = []
    for line in head.splitlines():
        if len(found) == SAMPLED_LINES:
            break
        with suppress(Malformed, InputError), warnings.catch_warnings(action="ignore"):
            if (parsed := parser.parse(line)) and parsed.rows:
                found.append(host_stamp(line[: parsed.start]))
    stamps = [stamp for stamp in found if stamp is not None]
    steps = np.diff([stamp for stamp in stamps if not isinstance(stamp, TimeOfDay)])
    stuck = bool(rate and len(steps) and not steps.any())
    return 2 * len(stamps) > len(found) and 4 * int((steps < 0).sum()) <= len(steps) and not stuck


def _looks_cut(parser: LineParser, line: str, before: str) -> bool:
    """Whether a last line with no end may lack the last digits of a number."""
    if isinstance(parser, Les):  # the shell prints two decimals
        return "[" in line and not re.search(r"(\]|=-?\d+\.\d\d+)\s*$", line)
    if isinstance(parser, JsonLines):
        return "{" in line and not re.search(r"[}\]],?\s*$", line)
    ends = [re.search(r"\d+(\.\d*)?$", text.strip()[-40:]) for text in (line, before)]
    if not ends[0] or not before:
        return False
    return not ends[1] or len(ends[0][1] or "") < len(ends[1][1] or "")


def _rows_of_lines(path: Path, reader: LineReader) -> Iterator[tuple[int, Row]]:
    before, first_bad = "", ""
    for number, line in lines(path):
        if not is_whole(line) and _looks_cut(reader.parser, line, before):
            reader.dropped[warn_cut(path, number)] += 1
            continue
        try:
            rows = reader.feed(line)
        except NoTimeError:
            raise
        except InputError as error:
            text = str(error).removeprefix(f"{path}: ")
            raise InputError(f"{path}, line {number}: {text}") from None
        if reader.dropped["malformed"] and not first_bad:
            first_bad = f"{path}, line {number}: {reader.last_error or 'a range is garbled'}"
        before = line if rows else before
        yield from ((number, row) for row in rows)
    if first_bad:
        warn(f"{first_bad}; {counted(reader.dropped['malformed'], 'such row')} left out.")


def _documents(path: Path) -> list[Any] | None:
    """The values of a JSON file that spreads them over lines; None if it is not that."""
    head = head_of(path).lstrip()
    if not opens_json(head):
        return None
    decoder = json.JSONDecoder()
    with suppress(ValueError, RecursionError):
        value, end = decoder.raw_decode(head)
        if "\n" not in head[:end] and not _tables_in(value):
            return None
    text, values, end = decoded(b"".join(blocks(path))), [], 0
    try:
        while opening := re.compile(r"[^\s,]").search(text, end):
            value, end = decoder.raw_decode(text, opening.start())
            values.append(value)
    except (ValueError, RecursionError) as error:
        if re.search(r"(?m)^[ \t]*\{.*\},?\s*$", head):
            return None  # a record on each line, so the damage costs one line only
        raise InputError(f"{path}: the JSON is broken ({error}). Mend it there.") from None
    return values


def _tables_in(value: Any) -> dict[str, list[Any]]:
    """The lists of an object such as {"anchors": [...], "ranges": [...]}, if it is one."""
    kinds = {kind: kind for kind in TABLES} | {"anchors": "stations"}
    if not isinstance(value, dict) or not all(isinstance(part, list) for part in value.values()):
        return {}
    whole = value.keys() <= kinds.keys() and all(
        isinstance(record, dict) for part in value.values() for record in part
    )
    return {kinds[key]: part for key, part in value.items()} if whole and len(value) > 1 else {}


def _rows_of_documents(
    values: list[Any], reader: LineReader, records: RecordParser, path: Path
) -> Iterator[tuple[int, Row]]:
    parts = [part for value in values for part in _tables_in(value).values() or [value]]
    flat = (record for part in parts for record in (part if isinstance(part, list) else [part]))
    for number, record in enumerate(flat, 1):
        try:
            rows = reader.complete(Parsed(0, records.rows(record)))
        except Malformed as error:
            raise InputError(f"{path}, record {number}: {error}.") from None
        yield from ((number, row) for row in rows)


def _collect(path: Path, rows: Iterable[tuple[int, Row]], reader: LineReader) -> list[Sheet]:
    buffers: dict[tuple[str, bool, frozenset[str]], RowBuffer] = {}
    try:
        for number, row in rows:
            key = row.kind, "lat" in row.values, row.stated
            if key not in buffers:
                buffers[key] = RowBuffer(str(path))
            buffers[key].add(row.values, number)
    except NoTimeError as error:
        raise InputError(
            f"{path}: {error}. Give the lines a second, as in "
            f"`mvcp import {path} --rate 10 -o LOG`."
        ) from None
    sheets = []
    for (kind, _, stated), buffer in buffers.items():
        sheet = buffer.sheet(kind)
        sheet.form, sheet.stated, sheet.above_sea = reader.parser.form, stated, ABOVE_SEA in stated
        sheet.undated = reader.undated and SPECS[kind].timed
        sheet.columns = SPECS[kind].in_order(sheet.columns)
        sheets += split_sites(sheet)
    sheets.sort(key=lambda sheet: not SPECS[sheet.kind].timed)
    if sheets:
        sheets[0].dropped = +reader.dropped
    return sheets


def _finish(
    path: Path, sheets: list[Sheet], reader: LineReader, remarks: list[str], start: float | None
) -> list[Sheet]:
    if reader.other_lines:
        remarks = [*remarks, f"not read: {counted(reader.other_lines, 'other line')}"]
    if not sheets:
        raise InputError(
            f"{path}: as {reader.parser.form}, it holds no ranges, fixes or stations"
            f"{''.join(f'; {remark}' for remark in remarks)}. "
            "Say which field is which, as in --fields time=stamp,to=links[].A,range=links[].R, "
            "or name the groups of --pattern so."
        )
    sheets[0].remarks += tuple(remarks)
    timed = [sheet for sheet in sheets if SPECS[sheet.kind].timed]
    if start is not None and timed:
        first = 0.0 if reader.counted else min(np.fmin.reduce(sheet["time"]) for sheet in timed)
        for sheet in timed:
            sheet.columns["time"], sheet.undated = sheet["time"] - first + start, False
    for sheet in sheets:
        if sheet.kind == "stations" and timed:
            sheet.keys += (IMPLIED,)
            if len(sheet) > 1 and not np.ptp(np.nan_to_num(sheet.coordinates()), axis=0).any():
                warn(f"{path}: all anchors have the same position. Correct stations.csv.")
    return sheets


def read_lines(
    path: Path,
    make_parser: Callable[[], LineParser],
    ends: Sequence[str],
    rate: float | None = None,
    start: float | None = None,
) -> list[Sheet]:
    """`start` becomes the time of the first line."""
    stamped = _is_stamped(make_parser(), head_of(path), rate)
    # Among stamped lines, one that has lost its stamp gets no time, and is counted as such.
    pace = math.nan if stamped else rate
    reader = LineReader(make_parser(), ends, place=str(path), rate=pace, use_stamps=stamped)
    sheets = _collect(path, _rows_of_lines(path, reader), reader)
    remarks = reader.parser.remarks()
    if rate and not reader.counted:
        remarks.append("its own times are used, and not --rate")
    return _finish(path, sheets, reader, remarks, start)


def read_json(
    path: Path,
    finder: Finder,
    ends: Sequence[str],
    kind: str | None = None,
    rate: float | None = None,
    start: float | None = None,
) -> list[Sheet]:
    """JSON lines, or JSON that is spread over lines."""
    make_parser = partial(JsonLines, finder, str(path), kind)
    values = _documents(path)
    if values is None:
        return read_lines(path, make_parser, ends, rate, start)
    records = RecordParser(finder, str(path), kind)
    reader = LineReader(make_parser(), ends, place=str(path), rate=rate)
    sheets = _collect(path, _rows_of_documents(values, reader, records, path), reader)
    for sheet in sheets:
        sheet.unit = "record"
    return _finish(path, sheets, reader, records.remarks(), start)
