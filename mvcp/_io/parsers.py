"""The two general parsers of lines: JSON, and the user's regular expression.

A parser takes one line at a time and touches no file, so it serves a serial port as well.
"""

import json
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple, Protocol

from .._errors import InputError
from .._log.sheet import counted
from .._log.spec import TABLES
from .fields import Fields
from .finder import Finder
from .records import Plan, Steps, leaves, names_and_labels, path_text, with_indexed
from .rows import Malformed, Row

MAX_SHAPES = 1000
ABOVE_SEA = "above sea"  # among a row's `stated`


class Parsed(NamedTuple):
    start: int  # what comes before it in the line may be a time stamp
    rows: list[Row]
    dropped: Sequence[str] = ()  # a cause for each range of the line that is left out
    device_time: float | None = None  # for want of a stamp


class LineParser(Protocol):
    form: str  # the format's name, for people

    def parse(self, line: str) -> Parsed | None:
        """None for a line of another sort. Raises `Malformed` for a garbled one."""

    def remarks(self) -> list[str]:
        """What was passed over so far, and why."""


class RecordParser:
    """Rows from records, each read as the table that its keys fit."""

    def __init__(self, finder: Finder, place: str, kind: str | None = None) -> None:
        self._finder = replace(finder, supplied={*finder.supplied, "time", "owner"})
        self._place, self._kind = place, kind
        self._plans: dict[tuple[Steps, ...], Plan | str] = {}
        self._passed: Counter[str] = Counter()
        self._unused: dict[str, None] = {}

    def _kind_of(self, names: list[str], labels: list[str]) -> str:
        """The table, or else a phrase for records of this shape."""
        finder = self._finder
        strict = replace(finder, supplied=())
        told = self._kind or finder.fields_for(names)
        if not told and "cov_xx" in labels:
            return "of another estimate"
        for kind in [self._kind] if self._kind else ["ranges"]:
            if not finder.missing(kind, names, labels):
                return kind
        if self._kind:
            return f"without {', '.join(finder.missing(self._kind, names, labels))}"
        if names and all(name.startswith("start.") or name == "vehicle" for name in names):
            return "starts"
        timed = "time" not in strict.missing("truth", names, labels)
        if not timed and not strict.missing("stations", names, labels):
            return "stations"
        if not finder.missing("fixes", names, labels):
            # A kit's own solution is a bare x,y,z too.
            marks = r"(?i)lat(itude)?|vehicle|sigma.*"
            if told or any(re.fullmatch(marks, label) for label in labels):
                return "fixes"
            return "of bare positions, which may be estimates (--as NAME=fixes takes them)"
        return f"with the fields {', '.join(names[:12])}" if names else "with no fields"

    def _plan(self, shape: tuple[Steps, ...]) -> Plan | str:
        ways = with_indexed(shape, self._finder.fields)
        names, labels = names_and_labels(ways)
        kind = self._kind_of(names, labels)
        if kind not in TABLES and kind != self._kind:
            return kind
        if kind == "starts" and "vehicle" not in labels:
            plan = Plan.find(kind, [*ways, ("vehicle",)], self._finder, self._place)
            del plan.slots["vehicle"]
        else:
            plan = Plan.find(kind, ways, self._finder, self._place)
        used = {slot.steps for slot in plan.slots.values()}
        self._unused |= {path_text(way): None for way in shape if way not in used}
        return plan

    def rows(self, record: Any) -> list[Row]:
        shape = tuple(leaves(record))
        if shape not in self._plans:
            if len(self._plans) >= MAX_SHAPES:
                self._plans.clear()
            self._plans[shape] = self._plan(shape)
        plan = self._plans[shape]
        if isinstance(plan, str):
            self._passed[
                plan if plan in self._passed or len(self._passed) < 3 else "of other shapes"
            ] += 1
            return []
        stated = plan.stated | {ABOVE_SEA} if plan.above_sea else plan.stated
        return [Row(plan.kind, values, stated) for values in plan.rows(record)]

    def remarks(self) -> list[str]:
        remarks = [f"not read: {counted(n, 'record')} {shape}" for shape, n in self._passed.items()]
        return remarks + unused_remark(list(self._unused))


def unused_remark(names: Sequence[str]) -> list[str]:
    shown = ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")
    return [f"not used: {shown}"] if names else []


class JsonLines:
    """An object on each line, or a list of objects."""

    form = "JSON"
    OPENING = re.compile(r'(?:\[\s*)?\{\s*["}]')

    def __init__(self, finder: Finder, place: str, kind: str | None = None) -> None:
        self._records = RecordParser(finder, place, kind)
        self._decoder = json.JSONDecoder()

    def parse(self, line: str) -> Parsed | None:
        first = opening = self.OPENING.search(line)
        rows = []
        while opening:
            try:
                value, end = self._decoder.raw_decode(line, opening.start())
            except (ValueError, RecursionError):
                raise Malformed("it is not JSON") from None
            for record in value if isinstance(value, list) else [value]:
                rows += self._records.rows(record)
            opening = self.OPENING.search(line, end)
        return Parsed(first.start(), rows) if first else None

    def remarks(self) -> list[str]:
        return self._records.remarks()


def compile_pattern(text: str) -> re.Pattern[str]:
    try:
        pattern = re.compile(text)
    except (re.error, RecursionError, OverflowError) as error:
        raise InputError(f"--pattern is not a regular expression: {error}.") from None
    if not pattern.groupindex:
        raise InputError(r"--pattern needs a named group for each column, as in (?P<range>\S+).")
    return pattern


class PatternLines:
    """A row for each match, whose named groups are the columns."""

    form = "lines by --pattern"

    def __init__(
        self, pattern: re.Pattern[str], finder: Finder, place: str, kind: str | None = None
    ) -> None:
        self._pattern = pattern
        # The user named these groups, so they count as `--fields` would.
        self._records = RecordParser(replace(finder, fields=[Fields({})]), place, kind)

    def parse(self, line: str) -> Parsed | None:
        matches = [match for match in self._pattern.finditer(line.rstrip("\r\n")) if match[0]]
        if not matches:
            return None
        rows = [row for match in matches for row in self._records.rows(match.groupdict())]
        first = matches[0]
        starts = [first.start(name) for name in self._pattern.groupindex if first[name]]
        return Parsed(first.start() or min(starts, default=0), rows)

    def remarks(self) -> list[str]:
        return self._records.remarks()
