"""A receiver's NMEA 0183 sentences, one line at a time."""

import math
import time

from .._log.cells import DAY
from .._log.sheet import GEODETIC
from .._log.spec import SIGMAS
from .nmea import READ, Epoch, Held, fix_of, midnight_of, seconds_of
from .parsers import Parsed
from .rows import Row

_COLUMNS = ("time", *GEODETIC, *SIGMAS)


class NmeaLines:
    """A fix is given once its epoch has the sentences that the last two both had, or has ended.

    Until a sentence gives the date, it is the one that suits this machine's clock.
    """

    form = "NMEA"

    def __init__(self) -> None:
        self._epoch, self._given = Epoch(math.nan, 0), True
        self._held = Held()
        self._before: set[str] = set()
        self._expected: set[str] = set()
        self._checked = False
        self._last: float | None = None
        self._separation = 0.0

    def parse(self, line: str) -> Parsed | None:
        import pynmea2

        if not (matches := list(READ.finditer(line))):
            return None
        rows: list[Row] = []
        dropped: list[str] = []
        for found in matches:
            if found[2]:
                self._epoch.mode = max(self._epoch.mode, int(found[2]))
                continue
            try:
                sentence = pynmea2.parse(found[0], check=self._checked)
            except pynmea2.ParseError:
                dropped.append("bad checksum")
                continue
            self._checked |= bool(found[1])
            if (seconds := seconds_of(sentence)) is None:
                dropped += ["no fix"] * (sentence.sentence_type == "GGA")
                continue
            if seconds != self._epoch.seconds:
                self._give(rows, dropped)
                self._begin(seconds)
            self._epoch.sentences[sentence.sentence_type] = sentence
            if self._expected and self._expected <= self._epoch.sentences.keys():
                self._give(rows, dropped)
        return Parsed(0, rows, dropped)

    def _begin(self, seconds: float) -> None:
        ended = self._epoch
        self._held.update(ended, self._held.quality)  # a GST or GSA may have followed the fix
        self._expected, self._before = self._before & {*ended.sentences}, {*ended.sentences}
        self._epoch, self._given = Epoch(seconds, 0), False

    def _give(self, rows: list[Row], dropped: list[str]) -> None:
        if self._given:
            return
        self._given, epoch = True, self._epoch
        try:
            fix = fix_of(epoch, self._held)
        except ValueError:
            fix = "malformed"
        if isinstance(fix, str):
            dropped += [fix] if fix else []
            return
        lat, lon, altitude, separation, *sigmas = fix
        if not math.isnan(separation):
            self._separation = separation
        values = self._time(epoch), lat, lon, altitude + self._separation, *sigmas
        rows.append(Row("fixes", dict(zip(_COLUMNS, values, strict=True)), frozenset(_COLUMNS)))

    def _time(self, epoch: Epoch) -> float:
        midnight = midnight_of(epoch)
        # Some receivers turn the date a moment before or after the time.
        turning = self._last is not None and min(epoch.seconds, DAY - epoch.seconds) < 2
        if math.isnan(midnight) or turning:
            near = time.time() if self._last is None else self._last
            midnight = DAY * round((near - epoch.seconds) / DAY)
        self._last = midnight + epoch.seconds
        return self._last

    def flush(self) -> Parsed:
        """The last fix, once no more lines will come."""
        rows: list[Row] = []
        dropped: list[str] = []
        self._give(rows, dropped)
        return Parsed(0, rows, dropped)

    def remarks(self) -> list[str]:
        return []
