"""All that is known of a run, worked out once for the findings, the text and the page."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from .._errors import InputError
from .._evaluate import Score, score, true_positions
from .._log import Log
from .._log.clocks import shown
from .._log.sheet import counted, warn
from .._options import Options
from .._summary import Summary, Table
from .._tables import Floats
from .._tracks import STATUSES, Tracks
from .residuals import Residuals, Sample
from .words import seconds, short

KEPT = ("used", "downweighted")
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


class Evidence:
    """Tables are the summary's, with the worst rows first. Times count from `start`."""

    def __init__(
        self,
        log: Log,
        tracks: Tracks,
        summary: Summary,
        options: Options,
        notes: Sequence[str] = (),
    ) -> None:
        self.log, self.tracks, self.summary, self.options = log, tracks, summary, options
        self.notes = notes  # the warnings that were given
        self.residuals = Residuals(log._tables, tracks)
        self.start = float(tracks.time[0]) if len(tracks) else 0.0
        self.span = float(tracks.time[-1]) - self.start if len(tracks) else 0.0

    def fates(self, kind: str) -> dict[str, int]:
        """How many ranges or fixes met each fate that any did."""
        return {fate: count for fate, count in getattr(self.summary, kind).items() if count}

    @cached_property
    def status_seconds(self) -> Floats:
        """The time that each vehicle spent in each of the STATUSES."""
        vehicles = self.summary.vehicles
        return np.column_stack([vehicles.get(s, np.zeros(len(vehicles["id"]))) for s in STATUSES])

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

    def link_name(self, row: int) -> str:
        return " - ".join(short(str(self.links[end][row])) for end in ("from", "to"))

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

    @cached_property
    def score(self) -> Score | None:
        result = None if self.true is None else score(self.tracks, self.true)
        return result if result and result.scored else None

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
        sentences = [
            f"{counted(len(log.vehicles), 'vehicle')} and "
            f"{counted(stations, 'station') if stations else 'no stations'}, "
            f"for {seconds(self.span)} from {shown(self.start)}; method {options.method}"
            f"{', smoothed,' * options.smooth} at {options.rate:g} Hz."
        ]
        if origin := self.tracks.origin:
            source = "as given" if options.origin else "taken from the data"
            place = f"{origin[0]:.9f},{origin[1]:.9f},{origin[2]:.4f}"
            sentences.append(f"x, y, z are east, north and up from the origin {place} ({source}).")
        return sentences
