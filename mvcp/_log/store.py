"""Checks and tidies a long table a part at a time, with the same result as for the whole."""

from collections import Counter
from collections.abc import Collection, Iterable
from dataclasses import replace

import numpy as np

from .._errors import InputError
from .._spool import Spool
from .clean import check_rows, lacking, tidy, warn_lacking
from .limits import MAX_ROWS
from .outline import Outline
from .sheet import Sheet, Stored, end_to_end
from .spec import SPECS

DISORDER = 1.0  # seconds back in time, from which a clock may have wrapped or restarted
ECHOES = 1.0  # seconds in which a range's copies are looked for, with room to spare


class NotInPartsError(Exception):
    """Only the whole table can tell what its rows mean. The message says why."""


class _Store:
    def __init__(self, stations: Collection[str]) -> None:
        self.stations = stations
        self.spool, self.outline = Spool[Sheet](), Outline()
        self.waiting: list[Sheet] = []  # rows that later ones may yet precede or repeat
        self.latest = -np.inf
        self.dropped = Counter[str]()
        self.lacks: dict[str, tuple[str, int]] = {}  # by column: the first place, and the count

    def check(self, part: Sheet) -> None:
        if part.undated:
            raise NotInPartsError("its times have no date")
        for column in ("time", *SPECS[part.kind].ids):
            if (absent := lacking(part, column)).any():
                place, count = self.lacks.get(column, (part.where(np.argmax(absent)), 0))
                self.lacks[column] = place, count + int(absent.sum())
                part.keep(~absent)
        try:
            check_rows(part)
        except InputError as error:
            raise NotInPartsError(str(error).rstrip(".")) from None
        self.dropped += part.dropped
        latest = np.maximum.accumulate(np.append(self.latest, part["time"]))
        if (late := part["time"] <= latest[:-1] - DISORDER).any():
            raise NotInPartsError(f"the time goes back at {part.where(np.argmax(late))}")
        self.latest = latest[-1]

    def add(self, part: Sheet) -> None:
        self.check(part)
        self.waiting.append(part.take(slice(None)))
        held = sum(map(len, self.waiting))
        if held > MAX_ROWS:
            raise NotInPartsError("its times do not move on")
        # However dense the rows, each is gone over only a few times.
        if held >= 2 * len(self.waiting[0]) or len(self.waiting) == 1:
            self.flush(self.latest - DISORDER)

    def flush(self, complete: float) -> None:
        """No row is still to come before that time."""
        rows = end_to_end(self.waiting)
        self.waiting.clear()
        early = rows["time"] < complete
        later = rows.take(~early)
        rows.keep(early)
        tidy(rows, self.stations, complete - ECHOES)
        self.dropped += rows.dropped
        final = int(np.searchsorted(rows["time"], complete - ECHOES))
        self.waiting.append(end_to_end([rows.take(np.arange(final, len(rows))), later]))
        if final:
            part = rows.take(slice(final))
            self.outline.add(part)
            self.spool.append(replace(part, lines=None))


def store(parts: Iterable[Sheet], stations: Collection[str]) -> Sheet:
    """A stored sheet, from the parts of a file as they were read."""
    kept, count, unread = _Store(stations), 0, Counter[str]()
    for part in parts:
        count, unread = count + len(part), unread + part.dropped
        kept.add(part)
    kept.flush(np.inf)
    if kept.outline.sheet is None:
        raise NotInPartsError("no row can be used")
    for column, (place, rows) in kept.lacks.items():
        kept.dropped[warn_lacking(place, column, rows)] += rows
    return replace(
        kept.outline.sheet, dropped=unread, stored=Stored(kept.spool, count, kept.dropped)
    )
