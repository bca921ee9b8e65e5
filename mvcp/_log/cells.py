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
_INVISIBLE = re.compile(r"\x1b\[[\d;]*m|[\x00\u200b\ufeff]")
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,'’ ])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d*)?")
_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_NAMED_MONTH = re.compile(rf"(\d\d?)[ -]({'|'.join(_MONTHS)})[a-z]*[ -](\d{{4}})", re.IGNORECASE)
_CLOCK = re.compile(r"(\d{1,2}):(\d{1,2})(?::(\d{1,2}(?:[.,]\d*)?))?\s*([ap]m)?", re.IGNORECASE)
_DATE = re.compile(r"(\d{1,4})([-/.])(\d{1,2})\2(\d{1,4})(?:,?[ T_]+(.+))?")
_PART = r"(\d+(?:[.,]\d+)?)"
# A small s marks seconds, and a capital one south.
_ANGLE = re.compile(
    rf"([NSEW])?\s*([-+]?){_PART}(?:\s*(?:[°od:]|deg)\s*|\s+|(?=[NSEW]?$))"
    rf"(?:{_PART}(?:\s*['′’m:]\s*|\s+|(?=[NSEW]?$))"
    rf"(?:{_PART}\s*(?:[\"”s]|['′’]{{2}})?)?)?\s*([NSEW])?"
)
_ZONE = re.compile(r"(.*?)\s*(?:Z|UTC|GMT)?(?:([-+])(\d\d):?(\d\d)?)?")


def plain(text: str) -> str:
    """Text with full-width digits, hard spaces and typographic minus signs made ordinary."""
    return unicodedata.normalize("NFKC", text).replace("−", "-").replace("\ufeff", "").strip()


def is_empty(text: str) -> bool:
    return text.casefold() in _EMPTY


def identifier(text: str) -> str:
    """An id without what its writer could not see: padding, colour codes, the form of accents."""
    if text.isalnum() and text.isascii():
        return text
    return unicodedata.normalize("NFC", _INVISIBLE.sub("", text)).strip()


class NotANumberError(ValueError):
    pass


def decimal_mark(text: str) -> str | None:
    """The point or comma in a number, if it can only be a decimal mark."""
    written = re.fullmatch(r"[-+−]?([\d.,'’\s]*)([.,])\d+(?:[eE][-+]?\d+)?", text)
    if not written or written[2] in written[1] or _AMBIGUOUS.fullmatch(text):
        return None
    return written[2]


def number(text: str, point: str | None = ".") -> float:
    """A number in any usual spelling. `point` is the file's decimal mark, if that is known."""
    if is_empty(text):
        return math.nan
    if (grouped := _AMBIGUOUS.fullmatch(text)) and grouped[1] != (point or grouped[1]):
        raise ValueError(
            f"is ambiguous: its '{grouped[1]}' could mark decimals or thousands. "
            "Write all numbers with one decimal mark, and no thousands separators"
        )
    if grouped := _GROUPED.fullmatch(text):
        text = text if _AMBIGUOUS.fullmatch(text) else text.replace(grouped[1], "")
    if "_" not in text:
        try:
            return float(text.replace(",", "."))
        except ValueError:
            pass
    raise NotANumberError("is not a number. Correct it, or leave the cell empty")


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


def clock_reading(text: str) -> float | None:
    """As `time_of_day`, but with seconds, since 12:30 could as well be minutes and seconds."""
    return time_of_day(text) if text.count(":") == 2 else None


def angle(text: str, hemispheres: str) -> float:
    """Degrees from the like of 48°07'12.5"N. `hemispheres` is "NS" or "EW"."""
    written = _ANGLE.fullmatch(text)
    parts = [part.replace(",", ".") for part in written.group(3, 4, 5) if part] if written else []
    if not written or any("." in part for part in parts[:-1]):
        raise NotANumberError("is not an angle. Write degrees, like 48.12014 or 48°07'12.5\"N")
    degrees, minutes, seconds = (*map(float, parts), 0.0, 0.0)[:3]
    letters = (written[1] or "") + (written[6] or "")
    if minutes >= 60 or seconds > 60 or len(letters + written[2]) > 1:
        raise ValueError("is not an angle: see to its minutes, its seconds and its one sign")
    if letters.upper() not in hemispheres:
        raise ValueError(
            "is in the wrong hemisphere for its column. See that lat,lon are not swapped"
        )
    negative = written[2] == "-" or letters.upper() == hemispheres[1]
    return (-1 if negative else 1) * (degrees + minutes / 60 + seconds / 3600)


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
    text = _NAMED_MONTH.sub(lambda m: f"{m[3]}-{_MONTHS.index(m[2].lower()) + 1}-{m[1]}", text)
    if written := _DATE.fullmatch(text):
        midnight = unix(_day(*written.group(1, 2, 3, 4)))
        zone = _ZONE.fullmatch(written[5] or "0:00")
        if zone and (seconds := time_of_day(zone[1])) is not None:
            ahead = int(zone[3] or 0) * 3600 + int(zone[4] or 0) * 60
            return midnight + seconds + (ahead if zone[2] == "-" else -ahead)
    raise ValueError(
        "is not a time. Write seconds, or a date and time like 2024-01-31T09:30:00.25Z"
    )


def written(column: str, text: str) -> float:
    """A cell that is no plain number: a date for a time, or degrees, minutes and seconds."""
    if column == "time":
        return moment(text)
    if column in ("lat", "lon"):
        return angle(text, "NS" if column == "lat" else "EW")
    return number(text)


def value(column: str, text: str) -> float:
    try:
        return number(text)
    except NotANumberError:
        return written(column, text)


def seconds(text: str) -> float:
    """A time written as a number or as a date."""
    return value("time", text)
