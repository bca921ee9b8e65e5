"""All that is known of a run, worked out once for the findings, the text and the page."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._evaluate import Score, score, true_positions
from .._findings.diagnose import findings_of
from .._log import Log
from .._log.clocks import shown
from .._log.sheet import counted, warn
from .._options import Options
from .._sensors import FATES
from .._summary import Summary, Table
from .._tables import Floats, Indices
from .._track_table import STATUSES, TrackTable
from .residuals import Residuals, Sample
from .words import seconds, short

KEPT = ("used", "downweighted")
STUCK = "stuck"  # the fate of a value that is repeated while the vehicle moves
CLOSE_LINKS = 30  # are looked at range by range


def _ordered(table: Table, badness: Floats) -> Table:
    order = np.argsort(-np.nan_to_num(badness), kind="stable")
    return {name: np.asarray(column)[order] for name, column in table.items()}


def by_error(score: Score) -> list[str]:
    """The vehicles, worst first: those that never had a position, and then by RMSE."""

    def error(name: str) -> float:
        own = score.vehicles[name]
        errors = own.rmse, own.rmse_horizontal, math.inf if own.unknown else 0.0
        return next(error for error in errors if not math.isnan(error))

    return sorted(score.vehicles, key=error, reverse=True)


class Spells(NamedTuple):
    vehicle: Indices
    start: Floats
    length: Floats


def coasting_spells(
    time: Floats, vehicle: Indices, status: NDArray[np.uint8], rate: float
) -> Spells:
    """Of rows of tracks; in order of vehicle, and then of time."""
    rows = np.flatnonzero(status == STATUSES.index("coasting"))
    rows = rows[np.argsort(vehicle[rows], kind="stable")]
    vehicle, time = vehicle[rows], time[rows]
    fresh = (np.diff(vehicle, prepend=-1) > 0) | (np.diff(time, prepend=0) > 1.5 / rate)
    starts = np.flatnonzero(fresh)
    return Spells(vehicle[starts], time[starts], (np.diff(starts, append=len(rows)) - 1) / rate)


class Evidence:
    """Tables are the summary's, with the worst rows first. Times count from `start`."""

    def __init__(
        self,
        log: Log,
        tracks: TrackTable,
        summary: Summary,
        options: Options,
        notes: Sequence[str] = (),
    ) -> None:
        self.log, self.tracks, self.summary, self.options = log, tracks, summary, options
        self.notes = notes  # the warnings that were given
        # A long run keeps fewer rows a second than it gave, and says so in a sentence.
        self.rate, self.sampled = options.rate, ""
        # None if the tracks are all that there is, and the log has only stations and truth.
        self.run = tracks._run if tracks.summary else None
        self.findings = findings_of(tracks)
        self.fate_names = FATES
        self.residuals = Residuals(log._tables, tracks, self.stuck("ranges"))
        self.start = float(tracks.time[0]) if len(tracks) else 0.0
        self.span = float(tracks.time[-1]) - self.start if len(tracks) else 0.0

    def fates(self, kind: str) -> dict[str, int]:
        """How many ranges, fixes or heights met each fate that any did."""
        return {fate: count for fate, count in getattr(self.summary, kind).items() if count}

    def stuck(self, kind: str) -> NDArray[np.bool_]:
        """Which of the ranges or fixes repeat a value while the vehicle moves."""
        if self.run is None or STUCK not in self.fate_names:
            return np.zeros(len(getattr(self.log._tables, kind).time), bool)
        fates = self.run.range_fate if kind == "ranges" else self.run.fix_fate
        stuck: NDArray[np.bool_] = fates == self.fate_names.index(STUCK)
        return stuck

    @cached_property
    def status_seconds(self) -> Floats:
        """The time that each vehicle spent in each of the STATUSES."""
        vehicles = self.summary.vehicles
        return np.column_stack([vehicles.get(s, np.zeros(len(vehicles["id"]))) for s in STATUSES])

    @cached_property
    def outages(self) -> Spells:
        tracks = self.tracks
        return coasting_spells(tracks.time, tracks._vehicle_index, tracks._status_code, self.rate)

    @cached_property
    def stations(self) -> Table:
        return _ordered(self.summary.stations, self.summary.stations["rms_residual"])

    @cached_property
    def links(self) -> Table:
        links = self.summary.links
        # Many ranges that are a little off weigh as much as a few that were rejected.
        off = np.nan_to_num(abs(links["mean_residual"] - self.residuals.common)).clip(max=1)
        return _ordered(links, links["rejected"] + off * (links["used"] + links["rejected"]))

    @cached_property
    def link_samples(self) -> list[Sample]:
        """The ranges of the first links."""
        ends = (self.links[end][:CLOSE_LINKS].tolist() for end in ("from", "to"))
        return self.residuals.of_links(list(zip(*ends, strict=True)))

    def link_ends(self, row: int) -> tuple[str, str]:
        return str(self.links["from"][row]), str(self.links["to"][row])

    def link_name(self, row: int) -> str:
        return " - ".join(map(short, self.link_ends(row)))

    @cached_property
    def offsets(self) -> Table:
        """Empty where offsets were not estimated."""
        offsets = _ordered(self.summary.offsets, abs(self.summary.offsets["offset"]))
        estimated = (offsets["sigma"] > 0) | (abs(offsets["offset"]) > 0)
        return {name: column[estimated] for name, column in offsets.items()}

    @cached_property
    def true(self) -> Floats | None:
        """The true position of each row, if the log has a truth that fits the tracks."""
        if not self.log._count("truth") or not len(self.tracks):
            return None
        try:
            return true_positions(self.tracks, self.log)
        except InputError as error:
            warn(f"the tracks are not scored: {error}")
            return None

    def _score(self, tracks: TrackTable, true: Floats) -> Score | None:
        result = score(tracks, true)
        return result if result.scored else None

    @cached_property
    def score(self) -> Score | None:
        return None if self.true is None else self._score(self.tracks, self.true)

    @cached_property
    def score_by_status(self) -> dict[str, Score]:
        """For each status that has a row with both a position and a truth."""
        if self.true is None:
            return {}
        scores = {}
        for code in np.unique(self.tracks._status_code):
            rows = np.flatnonzero(self.tracks._status_code == code)
            if result := self._score(self.tracks._take(rows), self.true[rows]):
                scores[STATUSES[code]] = result
        return scores

    @cached_property
    def worst_vehicles(self) -> list[str]:
        return by_error(self.score) if self.score else self.least_ok

    @cached_property
    def least_ok(self) -> list[str]:
        """The vehicles, by the share of their time in which they were ok."""
        spent = self.status_seconds
        ok = spent[:, STATUSES.index("ok")] / spent.sum(axis=1).clip(min=1e-9)
        return [self.tracks._vehicles[index] for index in np.argsort(ok, kind="stable")]

    def overview(self) -> list[str]:
        """What was run, in a sentence or two."""
        log, options = self.log, self.options
        stations = log._count("stations")
        method = f"; method {options.method}{', smoothed,' * options.smooth} at {options.rate:g} Hz"
        fleet = counted(len(self.tracks._vehicles), "vehicle")
        if stations or self.run:
            fleet += f" and {counted(stations, 'station') if stations else 'no stations'}"
        period = f"for {seconds(self.span)} from {shown(self.start)}"
        sentences = [f"{fleet}, {period}{method if self.run else ''}."]
        if origin := self.tracks.origin:
            source = "as given" if options.origin or not self.run else "taken from the data"
            place = f"{origin[0]:.9f},{origin[1]:.9f},{origin[2]:.4f}"
            sentences.append(f"x, y, z are east, north and up from the origin {place} ({source}).")
        return sentences + [self.sampled] * bool(self.sampled)


def _rate(tracks: TrackTable) -> float:
    """The rows a second of a typical vehicle."""
    order = np.argsort(tracks._vehicle_index, kind="stable")
    steps = np.diff(tracks.time[order])[np.diff(tracks._vehicle_index[order]) == 0]
    return float(1 / np.median(steps[steps > 0]).clip(1e-3, 1e3)) if (steps > 0).any() else 1.0


def _bare_summary(tracks: TrackTable, rate: float) -> Summary:
    """The time in each status, and no measurements."""

    def table(*columns: str) -> Table:
        return {column: np.empty(0) for column in columns}

    rows = np.zeros((len(STATUSES), len(tracks._vehicles)))
    np.add.at(rows, (tracks._status_code, tracks._vehicle_index), 1)
    none = np.zeros(len(tracks._vehicles), int)
    vehicles: Table = {"id": np.array(tracks._vehicles), "fixes_used": none, "fixes_rejected": none}
    totals = "used", "rejected", "mean_residual", "rms_residual"
    return Summary(
        ranges={},
        fixes={},
        links=table("from", "to", *totals),
        stations=table("id", *totals),
        offsets=table("id", "offset", "sigma"),
        vehicles=vehicles | dict(zip(STATUSES, rows / rate, strict=True)),
    )


def evidence_of(tracks: TrackTable) -> Evidence:
    """Of any tracks: those of a whole run, of one of its vehicles, or from a file."""
    run = tracks._run
    if run and tracks.summary:
        return Evidence(run.log, tracks, tracks.summary, run.options)
    options = run.options if run else Options(rate=_rate(tracks))
    log = Log()
    if run:
        truth = run.log.truth
        if truth is not None and not np.isin(truth["vehicle"], tracks._vehicles).any():
            truth = None
        log = Log(stations=run.log.stations, truth=truth)
    return Evidence(log, tracks, _bare_summary(tracks, options.rate), options)
