"""From lines of any known format to rows. One source may mix formats."""

from collections.abc import Callable, Iterator

from .._errors import InputError
from .._io.hints import Hints
from .._io.line_reader import LineReader
from .._io.nmea import SENTENCE
from .._io.nmea_lines import NmeaLines
from .._io.parsers import JsonLines, LineParser, PatternLines
from .._io.presets import Preset, preset_for
from .._io.rows import Row
from .._io.table_files import finder_for
from .implied import ImpliedStations
from .notes import Notes
from .recent import Recent
from .records import CsvLines, for_any_table

UNREAD_LINES = 20  # after this many with no row, the user is told


class Decoder:
    """Each topic has a reader for each format that it has shown."""

    def __init__(
        self,
        hints: Hints,
        kind: str | None,
        place: str,
        vehicle_of: Callable[[str], str],
        notes: Notes,
        *,
        use_stamps: bool = True,
    ) -> None:
        self._hints, self._kind, self._place = hints, kind, place
        self._vehicle_of, self._notes, self._use_stamps = vehicle_of, notes, use_stamps
        self._finder = finder_for((), hints)
        self._json = for_any_table(JsonLines(self._finder, place, kind))
        self._pattern = hints.pattern and for_any_table(
            PatternLines(hints.pattern, self._finder, place, kind)
        )
        self._readers: Recent[str, list[LineReader]] = Recent()
        self._has_receiver = False
        self._forms: set[str] = set()
        self._implied = ImpliedStations()
        self._unread = 0

    def _parsers_for(self, line: str) -> Iterator[LineParser]:
        """Those that may read it, the likeliest first."""
        if self._pattern:
            yield self._pattern
        if preset := preset_for(line):
            yield preset(self._hints.vehicle)
        elif SENTENCE.search(line):
            yield NmeaLines()
        elif JsonLines.OPENING.search(line):
            yield self._json

    def _table_under(self, header: str) -> CsvLines | None:
        if len(header) > 2000 or max(map(header.count, ",;\t")) == 0 or header[0] in "$!0123456789":
            return None
        try:
            table = CsvLines(header, self._finder, self._place, self._kind)
        except ValueError:
            return None
        return table if table.fits else None

    def _reader(self, parser: LineParser, topic: str) -> LineReader:
        ends = [self._hints.vehicle or self._vehicle_of(topic)]
        return LineReader(parser, ends, place=self._place, use_stamps=self._use_stamps)

    def rows(self, line: str, topic: str, arrival: float) -> list[Row]:
        readers = self._readers.get(topic, arrival) or self._readers.put(topic, [])
        for reader in readers:
            if (rows := self._feed(reader, line, arrival, readers)) is not None:
                return rows
        for parser in self._parsers_for(line):
            if any(reader.parser.form == parser.form for reader in readers):
                continue
            reader = self._reader(parser, topic)
            readers.append(reader)
            self._has_receiver |= isinstance(parser, NmeaLines)
            if (rows := self._feed(reader, line, arrival, readers)) is not None:
                return rows
        if table := self._table_under(line):
            readers[:] = [reader for reader in readers if reader.parser.form != table.form]
            readers.append(self._reader(table, topic))
        elif not (line.startswith("$") and self._has_receiver):  # such as GSV
            self._notes.drop("lines", "of no known format")
            self._count_unread(line)
        return []

    def _feed(
        self, reader: LineReader, line: str, arrival: float, readers: list[LineReader]
    ) -> list[Row] | None:
        """None if the line is not of the reader's format."""
        others = reader.other_lines
        try:
            rows = reader.feed(line, arrival)
        except InputError as error:
            if isinstance(reader.parser, Preset):
                # An anchor has moved, or this line is garbled. The next line shows which.
                readers.remove(reader)
                self._notes.drop("lines", "with an anchor elsewhere")
            else:
                self._notes.drop("lines", "unreadable", warning=f"lines are left out: {error}")
            return []
        if reader.other_lines > others:
            return None
        if garbled := bool(reader.dropped):
            for cause, count in reader.dropped.items():
                self._notes.drop("lines", cause, count)
            if reader.dropped["malformed"]:
                why = reader.last_error or "a value is garbled"
                self._notes.warn(f"{line[:80]!r} is not read in full: {why}", "malformed")
            reader.dropped.clear()
        if not self._use_stamps:
            for row in rows:
                row.values.update({"time": arrival} if "time" in row.values else {})
        if not rows:
            if not garbled and not isinstance(reader.parser, NmeaLines):
                self._notes.drop("lines", "with no measurement")
            self._count_unread(line)
        elif reader.parser.form not in self._forms:
            self._forms.add(reader.parser.form)
            self._notes.say(f"reading {reader.parser.form}")
        return self._implied.split(rows)

    def _count_unread(self, line: str) -> None:
        self._unread += 1
        if self._unread == UNREAD_LINES and not self._forms:
            self._notes.warn(self.advice(f"no measurement so far, in lines like {line[:80]!r}"))

    def advice(self, problem: str) -> str:
        remarks = self._json.remarks() + (self._pattern.remarks() if self._pattern else [])
        if self._has_receiver:
            return f"{problem}. The receiver has no fix."
        return (
            f"{'; '.join([problem, *remarks])}. Name JSON's keys with --fields, describe other "
            "lines with --pattern, or check --baud."
        )

    def last_rows(self) -> Iterator[list[Row]]:
        """The fixes whose sentences were still coming in when the source ended."""
        for reader in (reader for readers in self._readers.values() for reader in readers):
            if isinstance(reader.parser, NmeaLines):
                yield reader.complete(reader.parser.flush())
