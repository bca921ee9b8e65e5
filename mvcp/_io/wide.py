"""Tables of ranges that have a column for each station."""

import re
from collections.abc import Collection, Sequence

import numpy as np

from .._log.cells import identifier, plain
from .._log.sheet import Ids, Sheet
from .._log.units import METRES

# The key of such a column among a table's matches is this, and then the station's id.
PREFIX = "range to "

_WORD = r"(?:ranging\.)?(?:ranges?|distances?|dist|dis)"
_ID = r"(?:[a-z]*[ _\-]?\d[\da-f]*|0x[\da-f]+)"
_WITH_WORD = (
    re.compile(rf"{_WORD}[ _.\-]?(?:to[ _\-]?)?(.+)", re.IGNORECASE),
    re.compile(rf"(.+?)[ _.\-]{_WORD}", re.IGNORECASE),
    re.compile(r"[dr]_?(\d+)", re.IGNORECASE),
    re.compile(r"[dr]_(.+)", re.IGNORECASE),
)
_LIKE_A_STATION = re.compile(
    r"(?:a|an|anc|anchor|b|bs|beacon|s|station)[ _\-]?\d+|0x[\da-f]+|(?=.*\d)[\da-f]{4}|\d{1,5}",
    re.IGNORECASE,
)


def split_unit(header: str) -> tuple[str, str | None]:
    """A header without its unit of length, and that unit."""
    found = re.fullmatch(r"(.+?)(?:\s*[(\[](\w+)[)\]]|[_/ ](\w\w?))", header)
    unit = found and (found[2] or found[3]).casefold()
    return (found[1], unit) if found and unit in METRES else (header, None)


def _station(name: str, stations: Collection[str]) -> str | None:
    """The station that a header names outright, or beside a word for range."""
    if name in stations:
        return name
    for form in _WITH_WORD:
        found = form.fullmatch(name)
        if found and (found[1] in stations or re.fullmatch(_ID, found[1], re.IGNORECASE)):
            return found[1]
    return None


def station_columns(headers: Sequence[str], stations: Collection[str]) -> dict[int, str]:
    """The station of each header that looks like a column of ranges to it."""
    names = [split_unit(identifier(plain(header)))[0] for header in headers]
    if any(re.fullmatch(r"-?\d+[.,]\d+", name) for name in names):
        return {}  # a row of values
    found = {at: id_ for at, name in enumerate(names) if (id_ := _station(name, stations))}
    if all(names[at] == id_ for at, id_ in found.items()):
        alike = {at: name for at, name in enumerate(names) if _LIKE_A_STATION.fullmatch(name)}
        found |= alike if found or len(alike) > 1 else {}
    return dict(sorted(found.items()))


def melt(sheet: Sheet) -> None:
    """Give each cell that holds a range a row of its own."""
    keys = [key for key in sheet.columns if key.startswith(PREFIX)]
    if not keys:
        return
    cells = np.column_stack([sheet.columns.pop(key) for key in keys])
    rows, stations = np.nonzero(~np.isnan(cells))
    sheet.keep(rows)
    sheet.columns["to"] = Ids.of(key.removeprefix(PREFIX) for key in keys)[stations]
    sheet.columns["range"] = cells[rows, stations]
    if sheet.stated.issuperset(keys):
        sheet.stated |= {"range"}
