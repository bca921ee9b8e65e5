"""A calibrated site: what it holds, its folder, and how it is applied to measurements."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from ._errors import InputError
from ._io.csv_reader import read_csv
from ._io.options_file import read_toml
from ._log import Log
from ._log.antennas import owners_of
from ._log.clean import check_rows
from ._log.folder import OPTIONS, OTHER, contents
from ._log.index import gather
from ._log.reading import Reading
from ._log.save import add_to_folder
from ._log.sheet import Ids, Sheet, counted, listed
from ._log.spec import MEASUREMENTS, TABLES
from ._log.survey import copied, set_aside
from ._options import _number, resolve
from ._summary import Table

KINDS = "stations", "radios", "antennas"
RECEIVER = ".gnss"  # after a vehicle's id, names the antenna of the fixes that bear that id


class Site:
    """Stations, radios and options that hold for every log of one place and one set of radios.

    `calibrate` returns one. `locate`, `Fleet` and `Node` take it, or its folder, as `site`.

    Attributes:
        notes: Sentences on the frame, on what was mended, and on what could not be determined.
    """

    def __init__(
        self, sheets: Sequence[Sheet], options: Mapping[str, Any], notes: Sequence[str] = ()
    ) -> None:
        self.notes = tuple(notes)
        self._sheets = list(sheets)
        self._options = {name: value for name, value in options.items() if value is not None}
        self._shift = dict(Reading.of({"shift": options.get("shift")}).shift)
        # Ranges are divided by the scale before the estimator sees them, so it may be a unit's.
        self._scale = _number("range_scale", self._options.get("range_scale", 1), 1e-3, 1e4)
        self._antennas = owners_of(self._sheets)
        self._origin = resolve(self._estimator_options()).origin

    def _table(self, kind: str) -> Table:
        columns = gather(self._sheets, kind, self._origin).columns
        return {n: c.text() if n in TABLES[kind].ids else c.copy() for n, c in columns.items()}

    @property
    def stations(self) -> Table:
        """`id`, `x`, `y`, `z`, and their `sigma`; NaN where a station could not be surveyed."""
        return self._table("stations")

    @property
    def radios(self) -> Table:
        """`id`, `offset`, `sigma`. A range runs long by the sum of its two radios' offsets."""
        return self._table("radios")

    @property
    def options(self) -> dict[str, Any]:
        """As in the site's `mvcp.toml`."""
        return dict(self._options)

    def save(self, folder: str | PathLike[str]) -> None:
        """Write the site's files. A site that is in the folder is replaced; a log is refused."""
        target = Path(folder)
        check_folder(target)
        before = contents(target) if target.is_dir() else {}
        add_to_folder(target, self._sheets, self._origin, self._options, replace=True)
        written = {f"{sheet.kind}.csv" for sheet in self._sheets if len(sheet)}
        written |= {OPTIONS} if self._options else set()
        for file in (file for role in (*KINDS, OPTIONS) for file in before.get(role, [])):
            if file.name not in written:
                file.unlink()

    def _estimator_options(self) -> dict[str, Any]:
        """The options for measurements that the site has corrected."""
        options = {name: value for name, value in self._options.items() if name != "shift"}
        return options | ({"range_scale": 1.0} if "range_scale" in options else {})

    def _seconds(self, *keys: str) -> float | None:
        """What to add to the times of the file or table that goes by these names."""
        return next((self._shift[key] for key in reversed(self._shift) if key in keys), None)

    def _receivers(self, ids: Ids) -> Ids:
        """The ids of some fixes, with the site's receiver of a vehicle in that vehicle's stead."""
        names = (
            name + RECEIVER if name + RECEIVER in self._antennas else name for name in ids.names
        )
        return Ids.of(names)[ids.codes] if self._antennas else ids

    def _yielding_to(self, given: Mapping[str, Any]) -> "Site":
        """Without the corrections that flags or keywords make in its stead."""
        own = [name for name in ("range_scale", "shift") if given.get(name) is not None]
        options = {name: value for name, value in self._options.items() if name not in own}
        return Site(self._sheets, options, self.notes) if own else self

    def _applied_to(self, log: Log) -> Log:
        sheets = [copied(sheet) for sheet in (*log._sheets, *self._sheets)]
        theirs, ours = sheets[: len(log._sheets)], sheets[len(log._sheets) :]
        for old, new in ((a, b) for a in theirs for b in ours if a.kind == b.kind):
            old.keep(old["id"].index_in(sorted(new["id"].present())) < 0)
        stations = {name for s in sheets if s.kind == "stations" for name in s["id"].present()}

        def correct(sheet: Sheet) -> None:
            if sheet.kind == "ranges":
                set_aside(sheet, stations)
            if sheet.kind in ("ranges", "radios") and self._scale != 1:
                for name in sheet.columns.keys() & {"range", "offset", "sigma"}:
                    sheet.columns[name] = sheet[name] / self._scale
            if sheet.kind == "fixes":
                sheet.columns["vehicle"] = self._receivers(sheet["vehicle"])

        for sheet in sheets:
            sheet.change(correct)
            seconds = self._seconds(sheet.kind, *sheet.keys)
            if seconds is not None and sheet.kind in MEASUREMENTS:
                sheet.add_seconds(seconds - sheet.shifted)
                sheet.shifted = seconds
        return log._of_tidy_sheets(sheets, {**log.options, **self._estimator_options()})

    def __repr__(self) -> str:
        stations, radios = len(self.stations["id"]), len(self.radios["id"])
        return f"<Site: {counted(stations, 'station')}, {counted(radios, 'radio')}>"


def check_folder(folder: Path) -> None:
    """Refuse to write a site over a log's own files."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder} is a file, and a site is a folder. Choose another name.")
    roles = contents(folder) if folder.is_dir() else {}
    if others := [f.name for r in roles.keys() - {*KINDS, OPTIONS, OTHER} for f in roles[r]]:
        raise InputError(
            f"{folder} holds {listed(sorted(others))} of a log, whose own stations and options "
            "would be lost. Choose another folder."
        )


def _read(folder: Path) -> Site:
    if not folder.is_dir():
        raise InputError(f"{folder}: there is no such folder. `mvcp calibrate` makes a site.")
    roles = contents(folder)
    sheets = [read_csv(roles[kind][0], kind, None) for kind in KINDS if kind in roles]
    if not sheets and OPTIONS not in roles:
        raise InputError(
            f"{folder}: this is not a site: it has no stations.csv, radios.csv or {OPTIONS}."
        )
    options = read_toml(roles[OPTIONS][0]) if OPTIONS in roles else {}
    # A log would leave out the antennas, whose vehicles have no measurements here.
    mounted = [sheet for sheet in sheets if sheet.kind == "antennas"]
    for sheet in mounted:
        check_rows(sheet)
    tidy = Log._from_sheets([s for s in sheets if s.kind != "antennas"])._sheets + mounted
    try:
        return Site(tidy, {name.replace("-", "_"): value for name, value in options.items()})
    except InputError as error:
        raise InputError(f"{folder / OPTIONS}: {error}.") from None


def site_of(site: "Site | str | PathLike[str]", given: Mapping[str, Any]) -> Site:
    """The site that an argument names, below the options that are `given` beside it."""
    if not isinstance(site, Site | str | PathLike):
        raise InputError(
            f"site must be what calibrate returns, or its folder, not a {type(site).__name__}"
        )
    return (site if isinstance(site, Site) else _read(Path(site)))._yielding_to(given)
