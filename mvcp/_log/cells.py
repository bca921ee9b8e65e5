"""The meaning of one cell that is not a plain number."""

import math
import re
import unicodedata
from datetime import UTC, date, datetime

DAY = 86400.0
_EMPTY = {
    "",
    "-",
    "--",
    "–",
    "—",
    "na",
    "n/a",
    "#n/a",
    "<na>",
    "nan",
    "-nan",
    "nat",
    "null",
    "none",
}
_CLOCK = re.compile(r"(\d{1,2}):(\d{1,2})(?::(\d{1,2}(?:[.,]\d*)?))?\s*([ap]m)?", re.IGNORECASE)
_DATE = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?:,?[ T_]+(.+))?")
_ZONE = re.compile(r"(.*?)\s*(?:Z|UTC|GMT)?(?:([-+])(\d\d):?(\d\d)?)?")


def plain(text: str) -> str:
    """Text with full-width digits, hard spaces and typographic minus signs made ordinary."""
    return unicodedata.normalize("NFKC", text).replace("−", "-").strip()


def is_empty(text: str) -> bool:
    return text.casefold() in _EMPTY


def number(text: str) -> float:
    if is_empty(text):
        return math.nan
    if "_" not in text:
        try:
            return float(text)
        except ValueError:
            pass
    raise ValueError("is not a number. Correct it, or leave the cell empty")


def time_of_day(text: str) -> float | None:
    """Seconds from midnight, if the text is a clock reading."""
    clock = _CLOCK.fullmatch(text)
    if not clock:
        return None
    hours, minutes = int(clock[1]), int(clock[2])
    seconds = float((clock[3] or "0").replace(",", "."))
    if clock[4]:
        hours = hours % 12 + (12 if clock[4].lower() == "pm" else 0)
    if hours > 24 or minutes > 59 or seconds >= 61:
        return None
    return hours * 3600 + minutes * 60 + seconds


def unix(moment: datetime | date) -> float:
    """Unix time. A moment with no zone is in UTC, whatever the computer's own zone."""
    if not isinstance(moment, datetime):
        moment = datetime(moment.year, moment.month, moment.day)
    return (moment if moment.tzinfo else moment.replace(tzinfo=UTC)).timestamp()


def _day(first: str, mark: str, second: str, third: str) -> date:
    a, b, c = int(first), int(second), int(third)
    if len(first) == 4:
        fields = a, b, c
    elif len(third) == 4 and (mark == "." or a > 12 or a == b):
        fields = c, b, a
    elif len(third) == 4 and b > 12:
        fields = c, a, b
    else:
        raise ValueError("could be day first or month first. Write dates as 2024-01-31")
    try:
        return date(*fields)
    except ValueError:
        raise ValueError("is not a date on the calendar. Correct it") from None


def moment(text: str) -> float:
    """Unix time from a date, with or without a time and a zone."""
    try:
        return unix(datetime.fromisoformat(text))
    except ValueError:
        pass
    if written := _DATE.fullmatch(text):
        midnight = unix(_day(*written.group(1, 2, 3, 4)))
        zone = _ZONE.fullmatch(written[5] or "0:00")
        if zone and (seconds := time_of_day(zone[1])) is not None:
            ahead = int(zone[3] or 0) * 3600 + int(zone[4] or 0) * 60
            return midnight + seconds + (ahead if zone[2] == "-" else -ahead)
    raise ValueError(
        "is not a time. Write seconds, or a date and time like 2024-01-31T09:30:00.25Z"
    )
