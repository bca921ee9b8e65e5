"""The time stamps that terminals and loggers put before a line."""

import re
from contextlib import suppress

from .._log import cells
from .records import TimeOfDay

_CLOCK = re.compile(
    r"(?<![\d:])(\d{1,2}:\d\d:\d\d)(?:[.,:](\d{1,9}))?(?!:?\d)"
    r"(?P<half> ?[ap]m\b)?(?P<zone>Z|[-+]\d\d:?\d\d)?",
    re.IGNORECASE,
)
_DATE = re.compile(r"(\d{1,4}[-/.]\d\d?[-/.]\d{1,4}),?[ T_]+$")
_SECONDS = re.compile(
    r"\W*(?:[A-Z]+\W+)?\[\s*(\d+\.\d+)[\] ]"  # [12.5], as after the [INFO] of ROS
    r"|[\s\[(]*(\d{10}(?:\d{3}){0,3}(?:\.\d+)?|\d+\.\d+)[\s\]),:;>|]"
)


def host_stamp(prefix: str) -> float | None:
    """The time that the text before a line's content gives, if any."""
    prefix = prefix[:200]
    if clock := _CLOCK.search(prefix):
        reading = f"{clock[1]}.{clock[2] or 0}{clock['half'] or ''}"
        if date := _DATE.search(prefix, 0, clock.start()):
            with suppress(ValueError):  # day first or month first: the time of day still holds
                return cells.moment(f"{date[1]} {reading}{clock['zone'] or ''}")
        seconds = cells.time_of_day(reading)
        return None if seconds is None else TimeOfDay(seconds)
    found = _SECONDS.match(prefix)
    return float(found[1] or found[2]) if found else None
