"""Records of any table in one stream, where no file's name says which table they are of."""

import csv
from typing import Any, TypeVar

from .._io.finder import Finder
from .._io.parsers import JsonLines, Parsed, PatternLines, RecordParser
from .._io.records import Plan, leaves
from .._io.rows import Malformed, Row
from .._log.spec import TABLES
from .recipes import Recipe, flatten

MOST_LAYOUTS = 200
LARGEST_RECIPE = 500  # values

Parser = TypeVar("Parser", JsonLines, PatternLines)


class AnyRecords(RecordParser):
    """Beside ranges, fixes and stations, a table is known by the exact names of its columns."""

    def __init__(self, finder: Finder, place: str, kind: str | None = None) -> None:
        super().__init__(finder, place, kind)
        self._recipes: dict[tuple[Any, ...], Recipe] = {}

    def rows(self, record: Any) -> list[Row]:
        layout: list[Any] = []
        values: list[Any] = []
        try:
            flatten(record, layout, values)
            if recipe := self._recipes.get(key := tuple(layout)):
                return recipe.rows(values)
        except (ValueError, TypeError, OverflowError, RecursionError):
            return super().rows(record)  # which says what is wrong
        rows = super().rows(record)
        plan = self._plans[tuple(leaves(record))]
        if rows and isinstance(plan, Plan) and len(layout) + len(values) < LARGEST_RECIPE:
            if len(self._recipes) >= MOST_LAYOUTS:
                self._recipes.clear()
            self._recipes[key] = Recipe(plan, rows[0].stated, record)
        return rows

    def _kind_of(self, names: list[str], labels: list[str]) -> str:
        kind = super()._kind_of(names, labels)
        if self._kind or kind in ("ranges", "starts") or "cov_xx" in labels:
            return kind
        fields = self._finder.fields_for(names)
        given = {*labels, *(fields.paths if fields else ())}
        # A position has a z too, so a table must explain more of the record than a fix would.
        most = len(given & {"x", "y", "z", "lat", "lon", "height"}) + (kind == "stations")
        most = most if kind in TABLES or given & {"x", "lat"} else 0
        for spec in TABLES.values():
            for form in spec.forms if spec.skip_unfit else ():
                needed = {*form.required} - ({"time", "vehicle"} if spec.timed else set())
                if needed <= given and len(needed) > most and (spec.timed or "time" not in given):
                    kind, most = spec.name, len(needed)
        return kind


def for_any_table(parser: Parser) -> Parser:
    records = parser._records
    parser._records = AnyRecords(records._finder, records._place, records._kind)
    return parser


class CsvLines:
    """The rows under a header. `fits` says whether it fits a table."""

    form = "CSV"

    def __init__(self, header: str, finder: Finder, place: str, kind: str | None) -> None:
        self._delimiter = max(",;\t", key=header.count)
        self._names = self._cells(header)
        self._records = AnyRecords(finder, place, kind)
        self.fits = self._records._kind_of(self._names, self._names) in TABLES

    def _cells(self, line: str) -> list[str]:
        try:
            return next(csv.reader([line], delimiter=self._delimiter, skipinitialspace=True))
        except csv.Error as error:
            raise Malformed(str(error)) from None

    def parse(self, line: str) -> Parsed | None:
        cells = self._cells(line)
        if len(cells) != len(self._names) or not any(map(str.isdigit, line)):  # or a new header
            return None
        return Parsed(0, self._records.rows(dict(zip(self._names, cells, strict=True))))

    def remarks(self) -> list[str]:
        return self._records.remarks()
