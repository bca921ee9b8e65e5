"""What is known of a site: from `--site`, and from the lines themselves."""

import math
import warnings
from collections.abc import Mapping
from contextlib import suppress
from operator import itemgetter
from pathlib import Path
from typing import Any

from .._io.csv_reader import read_csv
from .._io.rows import Row
from .._log import Log
from .._log.folder import contents
from .._log.frame import Origin
from .._log.index import gather
from .._log.sheet import Ids
from .._log.spec import TABLES
from .._log.survey import copied, unsurveyed
from .._site import Site, site_of

OWN_SCALES = 0.5, 2.0  # of the option range_scale; any other is a unit's
SETUP = tuple(kind for kind, spec in TABLES.items() if spec.role == "setup")

Values = dict[str, Any]


class Setup:
    """The rows of each table that has no times, by id, and in the local frame.

    Attributes:
        options: Those that were given, over the site's.
        given: The tables and ids of `--site`, which win over those of the lines.
        version: Rises with each change. A change makes new dictionaries, so that other threads
            may keep the old.
    """

    def __init__(self, folder: Path | None, given: Mapping[str, Any]) -> None:
        self._site = site = Site([], {}) if folder is None else site_of(folder, given)
        self.options = site._estimator_options() | dict(given)
        self.options.pop("smooth", None)
        # As an option, a scale leaves the recorded ranges as they came.
        self._unit = 1.0 if OWN_SCALES[0] <= site._scale <= OWN_SCALES[1] else site._scale
        if "range_scale" in site.options:
            self.options["range_scale"] = site._scale / self._unit
        sheets = [*map(copied, site._sheets)]
        files = contents(folder) if folder else {}
        lacking = {*SETUP} - {sheet.kind for sheet in sheets if len(sheet)}  # such as starts
        sheets += [read_csv(files[kind][0], kind, None) for kind in lacking & files.keys()]
        with warnings.catch_warnings(action="ignore"):  # of vehicles that have no measurements yet
            log = Log._from_sheets([*map(copied, sheets)], origin=self.options.get("origin"))
        self.origin: Origin | None = log.origin
        self.rows: dict[str, dict[str, Values]] = {}
        for kind in SETUP:
            columns = gather(sheets, kind, log.origin).columns
            lists = [(c.text() if isinstance(c, Ids) else c).tolist() for c in columns.values()]
            rows = [dict(zip(columns, row, strict=True)) for row in zip(*lists, strict=True)]
            self.rows[kind] = {row[TABLES[kind].ids[0]]: row for row in rows}
        for values in self.rows["radios"].values():
            self._to_metres(values)
        self.given = {(kind, name) for kind, rows in self.rows.items() for name in rows}
        self.unsurveyed = unsurveyed(log._sheets)
        self.corrects = self._unit != 1 or bool(site._shift)
        self.version = 0

    def _to_metres(self, values: Values) -> None:
        for name in values.keys() & {"range", "offset", "sigma"}:
            values[name] /= self._unit

    def correct(self, row: Row) -> None:
        """Put a measurement in metres and on the common clock, as the site says."""
        if self._unit != 1 and row.kind == "ranges":
            self._to_metres(row.values)
        if self._site._shift:
            vehicle = row.values["vehicle"] if row.kind == "fixes" else ""
            row.values["time"] += self._site._seconds(row.kind, vehicle) or 0.0

    @property
    def stations(self) -> dict[str, Values]:
        return self.rows["stations"]

    def put(self, kind: str, name: str, values: Values) -> None:
        self.rows = {**self.rows, kind: {**self.rows[kind], name: values}}
        self.version += 1

    def tables(self) -> dict[str, dict[str, list[Any]]]:
        """Those that have rows, as `Log` takes them."""
        return {kind: columns_of([*rows.values()]) for kind, rows in self.rows.items() if rows}


def columns_of(rows: list[Values]) -> dict[str, list[Any]]:
    """A column that a row lacks is NaN there."""
    if len({*map(len, rows)}) == 1:
        with suppress(KeyError):
            return {name: list(map(itemgetter(name), rows)) for name in rows[0]}
    names = set().union(*rows)
    ordered = [*rows[0], *sorted(names.difference(rows[0]))]
    return {name: [row.get(name, math.nan) for row in rows] for name in ordered}
