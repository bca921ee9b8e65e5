"""Turns lines into whole rows, one line at a time, with times and ids filled in."""

import math
from collections import Counter
from collections.abc import Sequence

from .._errors import InputError
from .._log.cells import DAY
from .._log.columns import UNIX_UNITS, unix_unit
from .._log.sheet import warn
from .._log.spec import SPECS
from .parsers import LineParser, Parsed
from .records import TimeOfDay
from .rows import Malformed, Row
from .stamps import host_stamp

_SURELY_SECONDS = 1e10  # no Unix time in a smaller unit is below this
_TIMED = frozenset(kind for kind, spec in SPECS.items() if spec.timed)


def _defaults(ends: Sequence[str]) -> dict[str, tuple[tuple[str, str], ...]]:
    """For each table, the ids of a row that names none."""
    defaults = {kind: tuple(zip(spec.ids, ends, strict=False)) for kind, spec in SPECS.items()}
    return defaults | {"stations": ()}


class NoTimeError(InputError):
    """A line has no time, and nothing gives it one."""


class LineReader:
    """A row's time is the first there is of: its own, the stamp before its line, the caller's
    `now`, the device's counter, and the line's number over `rate`.

    Attributes:
        dropped: Rows that were left out, by cause. A garbled line counts as one.
        other_lines: Lines that are not of the format.
        undated: Times count from an unknown midnight.
        counted: Times come from `rate`.
    """

    def __init__(
        self,
        parser: LineParser,
        ends: Sequence[str],
        *,
        place: str = "input",
        rate: float | None = None,
        use_stamps: bool = True,
    ) -> None:
        """`ends` are the vehicle, and perhaps the radio it ranges to, of rows that name none."""
        self.parser, self._defaults, self._place = parser, _defaults(ends), place
        self._rate, self._use_stamps = rate, use_stamps
        self.dropped: Counter[str] = Counter()
        self.last_error = ""
        self.other_lines = 0
        self.undated = self.counted = False
        self._epochs = 0
        self._clock: float | None = None
        self._units: set[str] = set()

    def feed(self, line: str, now: float | None = None) -> list[Row]:
        try:
            parsed = self.parser.parse(line)
        except Malformed as error:
            parsed, self.last_error = Parsed(0, [], ["malformed"]), str(error)
        if parsed is None:
            self.other_lines += bool(line.strip())
            return []
        stamp = host_stamp(line[: parsed.start]) if self._use_stamps and parsed.start else None
        return self.complete(parsed, now if stamp is None else stamp)

    def complete(self, parsed: Parsed, stamp: float | None = None) -> list[Row]:
        """Fill in what the rows of one line or record lack."""
        if parsed.dropped:
            self.dropped.update(parsed.dropped)
        line_time = None
        for kind, values, stated in parsed.rows:
            for column, end in self._defaults[kind]:
                if column not in values:
                    values[column] = end
            if "time" in values:
                values["time"] = self._seconds(values["time"], "time" in stated)
            elif kind in _TIMED:
                if line_time is None:
                    time = parsed.device_time if stamp is None else stamp
                    line_time = self._by_rate() if time is None else self._seconds(time, False)
                values["time"] = line_time
        self._epochs += "repeated" not in parsed.dropped
        return parsed.rows

    def _by_rate(self) -> float:
        if self._rate is None:
            raise NoTimeError(f"{self.parser.form} has no time stamps")
        self.counted = not math.isnan(self._rate)
        return self._epochs / self._rate

    def _seconds(self, time: float, scaled: bool) -> float:
        if isinstance(time, TimeOfDay):
            days = 0 if self._clock is None else round((self._clock - time) / DAY)
            self._clock, self.undated = time + days * DAY, True
            return self._clock
        if (
            scaled
            or abs(time) < _SURELY_SECONDS
            or not math.isfinite(time)
            or not (unit := unix_unit(time))
        ):
            return time
        if unit not in self._units:
            self._units.add(unit)
            warn(f"{self._place}: times are read as Unix {unit}seconds, going by their size.")
        return time / UNIX_UNITS[unit]
