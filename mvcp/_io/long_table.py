"""Reads a table of any length in bounded memory, if its rows are in order of time."""

import warnings
from collections.abc import Callable, Iterator
from itertools import chain
from pathlib import Path

from .._errors import InputError
from .._log.sheet import Sheet
from .._log.spec import TABLES
from .._log.store import NotInPartsError, store
from .csv_reader import TooLongError, read_csv, read_parts
from .finder import Finder
from .text import TextFile

PART_ROWS = 50_000  # at least; a table of one part stays in memory

OnRows = Callable[[int], object]  # is told of each number of rows that has been read


def _read(file: Path, kind: str, encoding: str | None, finder: Finder, tell: OnRows) -> Sheet:
    reading = read_parts(file, kind, encoding, finder=finder, rows=PART_ROWS)
    ahead = [next(reading)]
    if (second := next(reading, None)) is None:
        return ahead[0]
    ahead.append(second)
    del second

    def parts() -> Iterator[Sheet]:
        for part in chain((ahead.pop(0) for _ in range(2)), reading):
            tell(len(part))
            yield part

    return store(parts(), finder.stations)


def read_long(
    file: TextFile, kind: str, encoding: str | None, finder: Finder, tell: OnRows
) -> Sheet:
    """As `read_csv`, but a long table in order of time gives a stored sheet."""
    if not (TABLES[kind].timed and isinstance(file, Path) and file.is_file()):
        return read_csv(file, kind, encoding, finder=finder)
    try:
        with warnings.catch_warnings(record=True) as given:
            warnings.simplefilter("always")
            sheet = _read(file, kind, encoding, finder, tell)
    except NotInPartsError as error:
        why = str(error)
    else:
        # Each part gives the same warnings, but for their lines.
        distinct: dict[str, warnings.WarningMessage] = {}
        for each in given:
            distinct.setdefault(str(each.message).removeprefix(str(file)).partition(": ")[2], each)
        for each in distinct.values():
            warnings.warn(each.message, stacklevel=1)
        return sheet
    try:
        return read_csv(file, kind, encoding, finder=finder)
    except TooLongError as error:
        raise InputError(f"{error} It cannot be read in parts, since {why}.") from None
