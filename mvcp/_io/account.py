"""What each file and topic was read as, or why it was left out."""

from collections import Counter
from collections.abc import Sequence

from .._log.sheet import Sheet, counted, listed, warn
from .._log.spec import TABLES


class Account:
    def __init__(self) -> None:
        self.topics: list[str] = []  # and worksheets, whether read or not
        self.pattern_used = False
        self._read: list[str] = []
        self._left_out: dict[str, list[str]] = {}  # places by reason

    def leave_out(self, place: object, why: str, *, likely_wanted: bool = False) -> None:
        """Note a source that is not read. One that the user may well miss gets a warning."""
        if likely_wanted:
            warn(f"{place} is left out: {why}.")
        else:
            self._left_out.setdefault(why, []).append(str(place))

    def note(self, sheets: Sequence[Sheet]) -> None:
        self._read[:0] = describe(sheets)

    def note_other(self, place: object, what: str) -> None:
        self._read.append(f"{place}: {what}")

    def left_out(self, file: str | None = None) -> list[str]:
        """Those that had no warning, by reason: all, or the parts of one file."""
        lines = []
        for why, places in self._left_out.items():
            if places := [p for p in places if not file or f"{p}:".startswith(f"{file}:")]:
                lines.append(f"{_joined(places)}: left out: {why}")
        return lines

    def lines(self) -> list[str]:
        return self._read + self.left_out()


def _joined(places: Sequence[str]) -> str:
    """The places, with a file's name once for all its topics."""
    file = places[0].partition(":")[0] + ":"
    return ", ".join([places[0], *(place.removeprefix(file) for place in places[1:])])


def describe(sheets: Sequence[Sheet]) -> list[str]:
    """A line for each source."""
    sources: dict[str, list[Sheet]] = {}
    for sheet in sheets:
        sources.setdefault(sheet.name, []).append(sheet)
    return [_line(name, parts) for name, parts in sources.items()]


def _rows(sheet: Sheet) -> str:
    spec = TABLES[sheet.kind]
    rows = counted(sheet.stored.rows if sheet.stored else len(sheet), spec.row)
    owners = sheet[spec.ids[0]].present() if spec.timed else set()
    return f"{rows} of {min(owners)}" if len(owners) == 1 else rows


def _line(name: str, sheets: Sequence[Sheet]) -> str:
    dropped = sum((sheet.dropped for sheet in sheets), Counter[str]())
    remarks = [f"{count:,} {cause}" for cause, count in dropped.items()]
    remarks = [f"left out: {', '.join(remarks)}"] * bool(remarks)
    remarks += dict.fromkeys(remark for sheet in sheets for remark in sheet.remarks)
    rows = listed(map(_rows, [sheet for sheet in sheets if len(sheet)] or sheets[:1]))
    return "; ".join([f"{name}: {sheets[0].form}, {rows}", *remarks])
