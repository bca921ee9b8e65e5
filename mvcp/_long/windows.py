"""Cuts a log into windows of time that each hold a bounded number of rows."""

import math
from bisect import bisect_right
from collections import Counter
from collections.abc import Callable, Iterator

from .._log import Log
from .._log.index import to_tables
from .._log.limits import ROWS_AN_ID
from .._log.sheet import Sheet, merge
from .._log.spec import MEASUREMENTS, TABLES
from .._log.survey import dropped_from, for_estimator
from .._replay import Window
from .._schedule import Schedule
from .._tables import Floats

WINDOW_ROWS = 30_000  # of each table, and of the tracks


class Cursor:
    """A place in a sheet, with some of the rows after it."""

    def __init__(self, sheet: Sheet) -> None:
        self._parts = sheet.parts()
        self.rows = sheet.take(slice(0))
        self.dropped = Counter(sheet.stored.dropped if sheet.stored else ())

    def read_until(self, enough: Callable[[Floats], bool]) -> None:
        """Read on until the times of `rows` are enough, or the sheet ends."""
        while not enough(self.rows["time"]) and (part := next(self._parts, None)) is not None:
            self.dropped += part.dropped
            part = part.take(slice(None))
            self.rows = merge([self.rows, part]) if len(self.rows) else part

    def take(self, count: int) -> Sheet:
        passed, self.rows = self.rows.take(slice(count)), self.rows.take(slice(count, None))
        return passed


class Windows:
    """Once it has been gone through, `dropped` counts the rows that were left out."""

    def __init__(self, log: Log, schedule: Schedule, longest: float = math.inf) -> None:
        """No window is longer than so many seconds, unless it is a single epoch or has no rows."""
        self._log, self._schedule = log, schedule
        self._epochs = max(int(min(longest * schedule.epoch_rate, len(schedule.epochs))), 1)
        self._rows = max(WINDOW_ROWS, ROWS_AN_ID * (len(log.vehicles) + log._count("stations")))
        self.dropped = dropped_from([])

    def _last_epoch(self, cursors: list[Cursor], first: int) -> int:
        schedule = self._schedule
        idle = schedule.first[schedule.heard & (schedule.last >= first)].min() - first
        last = first + max(int(idle), 0) + self._epochs - 1
        for cursor in cursors:
            cursor.read_until(lambda time: len(time) > self._rows)
            if len(cursor.rows) > self._rows:
                last = min(last, math.floor(cursor.rows["time"][self._rows] * schedule.epoch_rate))
        most = schedule.rows(first - 1) + self._rows
        return first + max(bisect_right(range(first, last + 1), most, key=schedule.rows) - 1, 0)

    def _rows_until(self, cursor: Cursor, epoch: int | None) -> Sheet:
        def count(time: Floats) -> int:
            return len(time) if epoch is None else self._schedule.count_until(time, epoch)

        cursor.read_until(lambda time: count(time) < len(time))
        return cursor.take(count(cursor.rows["time"]))

    def __iter__(self) -> Iterator[Window]:
        log, epochs = self._log, self._schedule.epochs
        setup = [sheet for sheet in log._sheets if not TABLES[sheet.kind].timed]
        cursors = [Cursor(sheet) for sheet in log._sheets if sheet.kind in MEASUREMENTS]
        dropped, first, until = dropped_from([]), epochs.start, None
        while first < epochs.stop:
            last = self._last_epoch(cursors, first)
            first, until = last + 1, last if last + 1 < epochs.stop else None
            sheets = setup + [self._rows_until(cursor, until) for cursor in cursors]
            for kind, counts in dropped_from(sheets).items():
                dropped[kind] += counts
            yield Window(to_tables(for_estimator(sheets), log.vehicles, log.origin), until)
        for cursor in cursors:
            dropped[cursor.rows.kind] += cursor.dropped
        self.dropped = dropped


def rows_of(log: Log, *kinds: str) -> int:
    """Roughly, since it may count rows that are left out."""
    return sum(s.stored.rows if s.stored else len(s) for s in log._sheets if s.kind in kinds)


def in_memory(log: Log) -> Log:
    """The same log with all its rows at hand."""
    if not any(sheet.stored for sheet in log._sheets):
        return log
    sheets = [merge(list(sheet.parts())) for sheet in log._sheets]
    for whole, sheet in zip(sheets, log._sheets, strict=True):
        if sheet.stored:
            whole.dropped, whole.keys = whole.dropped + sheet.stored.dropped, sheet.keys
    return log._of_tidy_sheets(sheets, log.options)
