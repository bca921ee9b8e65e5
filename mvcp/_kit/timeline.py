"""Puts the stamps of all senders on one clock, and says up to when the measurements are in."""

import math
from dataclasses import dataclass
from itertools import groupby

from .._io.rows import Row
from .._log.limits import MAX_TIME
from .._log.spec import SPECS
from .notes import Notes
from .recent import Recent

SAME_CLOCK = 10.0  # seconds: stamps that are nearer than this are taken to be of one clock
JUMP = 1.0  # seconds: a stamp that leaps by more is believed only once the next line agrees
DRIFT = 2e-4  # the most by which a sender's crystal is taken to run slow
BURST = 100  # lines of one sender that arrive together: they were not measured just now
DEFAULT_WAIT = 0.05  # seconds, for lines with stamps
_SENDER = {kind: spec.ids[0] for kind, spec in SPECS.items()}


@dataclass(slots=True)
class _Sender:
    """The clock of one table's rows from one radio."""

    last: float  # its latest stamp
    offset: float = 0.0  # from its stamps to the timeline
    burst: int = 0  # lines with no stamp that arrived with the last
    behind: float = math.nan  # a stamp far before `last`, if the previous line had one


class Timeline:
    """The clock is that of the first measurement: its stamp's, or this machine's if it has none.

    Only on this machine's clock does time pass without lines. Another clock may be a replay's.
    """

    def __init__(self, wait: float | None, notes: Notes) -> None:
        self._given_wait, self._notes = wait, notes
        self._wait = wait or 0.0
        self._senders: Recent[tuple[str, str], _Sender] = Recent()
        self._newest, self._arrival = -math.inf, 0.0  # the latest time, and when it came
        self._lead = 0.0  # of the timeline over this machine's clock, by a sender that is on it
        self._lead_seen = -math.inf
        self._last_offset = 0.0
        self._suspect: list[Row] = []
        self.on_system_clock = False

    def horizon(self, now: float) -> float:
        """The time before which no more measurements are expected."""
        if self.on_system_clock:
            return max(self._newest, min(now, self._present(now))) - self._wait
        return self._newest - self._wait

    def _present(self, now: float) -> float:
        return self._newest + max(now - self._arrival, 0)

    def place(self, rows: list[Row], arrival: float) -> list[Row]:
        """One line's measurements with their times on the timeline, and any that it confirms."""
        placed = []
        for _, together in groupby(rows, _origin):
            placed += self._place([*together], arrival)
        return placed

    def _place(self, rows: list[Row], arrival: float) -> list[Row]:
        """Rows of one sender and one stamp."""
        kind, stamp = rows[0].kind, rows[0].values["time"]
        if not abs(stamp) < MAX_TIME:
            self._notes.drop(kind, "no time", len(rows))
            return []
        if stamp != arrival and self._given_wait is None:
            self._wait = DEFAULT_WAIT
        if self._newest == -math.inf:
            self._newest, self._arrival = stamp, arrival
            self.on_system_clock = abs(stamp - arrival) < SAME_CLOCK
        sender = self._sender((kind, rows[0].values[_SENDER[kind]]), stamp, arrival)
        if stamp < sender.last - JUMP and not self._restarted(sender, rows[0], arrival):
            self._notes.drop(kind, "late", len(rows))
            return []
        sender.behind = math.nan
        sender.burst = sender.burst + 1 if stamp == arrival == sender.last else 0
        if sender.burst == BURST:
            self._notes.warn(
                "many lines with no stamp came at once, and are all given that time. "
                "For a stored file, use `mvcp import FILE --rate HZ`."
            )
        if sender.offset:
            self._follow_drift(sender, stamp, arrival)
            for row in rows:
                row.values["time"] = round(stamp + sender.offset, 6)
        time = rows[0].values["time"]
        if (
            self._suspect
            and _origin(self._suspect[0]) == _origin(rows[0])
            and len(self._suspect) < 1000
        ):
            self._suspect += rows  # one wrong stamp may serve several lines
            return []
        confirmed = self._settle(time, arrival) if self._suspect else []
        if time > self._present(arrival) + JUMP:
            self._suspect = rows
            return confirmed
        sender.last = max(sender.last, stamp)
        if time > self._newest:
            self._newest, self._arrival = time, arrival
            if not sender.offset:
                self._lead, self._lead_seen = time - arrival, arrival
        return confirmed + rows

    def _sender(self, key: tuple[str, str], stamp: float, arrival: float) -> _Sender:
        if (sender := self._senders.get(key, arrival)) is None:
            sender = self._senders.put(key, _Sender(-math.inf))
            near = self._newest - SAME_CLOCK < stamp < self._present(arrival) + SAME_CLOCK
            if not near and not self._confirms(stamp):
                self._align(sender, stamp, arrival)
                self._notes.warn(
                    f"the {key[0]} of {key[1]} are stamped by another clock than the first lines. "
                    "Such stamps are aligned by when they arrive.",
                    "another clock",
                )
        return sender

    def _align(self, sender: _Sender, stamp: float, arrival: float) -> None:
        """Senders behind one gateway share a clock, so a known offset is tried first."""
        present = self._present(arrival)
        fitting = (o for o in (0.0, self._last_offset) if abs(stamp + o - present) < JUMP)
        sender.offset = self._last_offset = next(fitting, present - stamp)
        sender.last = stamp

    def _restarted(self, sender: _Sender, row: Row, arrival: float) -> bool:
        """Whether this is the second rising stamp in a row from long before the sender's last."""
        stamp, before = row.values["time"], sender.behind
        sender.behind = stamp
        if not before < stamp < before + SAME_CLOCK:
            return False
        self._align(sender, stamp, arrival)
        self._lead_seen = -math.inf
        self._notes.warn(
            f"the clock of {row.values[_SENDER[row.kind]]} has gone back, as after a reset. "
            "Its stamps are shifted to follow on.",
            "reset",
        )
        return True

    def _follow_drift(self, sender: _Sender, stamp: float, arrival: float) -> None:
        """The quickest line shows the offset best, so it falls at once and rises slowly."""
        if arrival - self._lead_seen < SAME_CLOCK:
            seen = arrival + self._lead - stamp
            if seen > sender.offset - JUMP:
                sender.offset = min(seen, sender.offset + DRIFT * max(stamp - sender.last, 0))

    def _confirms(self, time: float) -> bool:
        return bool(self._suspect) and time > self._suspect[0].values["time"] - JUMP

    def _settle(self, time: float, arrival: float) -> list[Row]:
        """The rows that leapt ahead, if the next line's time shows that the leap was a gap."""
        confirmed, rows, self._suspect = self._confirms(time), self._suspect, []
        if confirmed:
            self._newest, self._arrival = rows[0].values["time"], arrival
            return rows
        warning = "some stamps are over 1 s ahead of the others, and are left out. "
        warning += "If the senders' clocks differ, use --ignore-stamps."
        self._notes.drop(rows[0].kind, "early", len(rows), warning)
        return []

    def last_rows(self) -> list[Row]:
        """Rows that leapt ahead when no line follows. They count unless the leap is long."""
        time = self._suspect[0].values["time"] if self._suspect else math.inf
        near = time < self._newest + SAME_CLOCK
        return self._settle(time if near else -math.inf, self._arrival) if self._suspect else []


def _origin(row: Row) -> tuple[str, str, float]:
    """Its table, its sender and its stamp."""
    kind, values, _ = row
    return kind, values[_SENDER[kind]], values["time"]
