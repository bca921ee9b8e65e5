"""A long run: its tracks piece by piece, and then the evidence for its summary and report."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from .._findings.diagnose import findings_of
from .._locate import MAX_ROWS, as_tracks, check_rows
from .._log import Log
from .._log.sheet import warn
from .._log.spec import TABLES
from .._options import Options
from .._replay import Estimates, Outcome, Plan
from .._report.evidence import Evidence
from .._report.words import seconds
from .._spool import Spool
from .._summarise import Tally
from .._tables import TIMED
from .._track_table import Run
from .._tracks import Tracks
from .outages import Outages
from .samples import EXCERPT_SECONDS, Excerpts, Frames
from .windows import Windows, rows_of

HISTORY = 16 * 10**6  # bytes that smoothing keeps before it turns to a fixed lag
LONG_ROWS, LONG_SECONDS = 150_000, 2 * EXCERPT_SECONDS  # a long run has more than both
ROWS_A_MEASUREMENT = 100  # more than this, and MAX_ROWS, come of a stray time stamp


def is_long(log: Log, plan: Plan) -> bool:
    rows = rows_of(log, *TABLES) + plan.schedule.rows()
    return rows > LONG_ROWS and plan.schedule.seconds > LONG_SECONDS


class LongRun:
    """Go through it once for the tracks, or as often as needed after `keep`."""

    def __init__(self, log: Log, plan: Plan, windows: Windows, outcomes: Iterable[Outcome]) -> None:
        check_rows(plan, max(MAX_ROWS, ROWS_A_MEASUREMENT * rows_of(log, *TIMED)))
        self._log, self._plan, self._windows = log, plan, windows
        self._tally = Tally(log._tables, plan.options)
        self._frames, self._excerpts = Frames(log, plan), Excerpts(log, plan)
        self._outages = Outages(len(log.vehicles), plan.options.rate)
        self._estimates: Iterable[Estimates] = map(self._note, outcomes)
        self._has_heading = False
        if plan.turns:  # the columns depend on whether any row gets a heading
            self.keep()

    def _note(self, outcome: Outcome) -> Estimates:
        for gatherer in (self._tally, self._frames, self._excerpts):
            gatherer.add(outcome)
        rows = outcome.estimates
        self._outages.add(rows)
        self._has_heading |= rows.heading is not None and not np.isnan(rows.heading).all()
        return rows

    def keep(self) -> None:
        """Run to the end now, and keep the tracks in a temporary file."""
        if not isinstance(self._estimates, Spool):
            spool = Spool[Estimates]()
            for rows in self._estimates:
                spool.append(rows)
            self._estimates = spool

    def __iter__(self) -> Iterator[Tracks]:
        none = np.empty(0, np.uint8)
        for rows in self._estimates:
            tracks = as_tracks(
                replace(rows, heading=None), Run(self._log, self._plan.options, none, none)
            )
            if self._has_heading and rows.heading is not None:
                tracks.yaw, tracks.sigma_yaw = rows.heading.T
            yield tracks

    def evidence(self, options: Options, notes: Sequence[str]) -> Evidence:
        """Runs to the end, if nothing has yet. It can be called only once."""
        if not isinstance(self._estimates, Spool):
            for _ in self._estimates:
                pass
        summary = self._tally.summary(self._windows.dropped)
        frames, (excerpts, stretches) = self._frames, self._excerpts.tracks()
        del self._tally, self._frames, self._excerpts
        tracks = frames.tracks()
        tracks._summary = excerpts._summary = summary
        tracks._findings = findings_of(excerpts)
        assert tracks._run is not None
        evidence = Evidence(tracks._run.log, tracks, summary, options, notes)
        evidence.rate /= frames.stride
        evidence.outages, evidence.true = self._outages.spells(), frames.true()
        if evidence.true is None and self._log._count("truth"):
            why = frames.unscored or "the truth does not overlap them. Put both on one clock."
            warn(f"the tracks are not scored: {why}")
        evidence.span = (
            self._plan.schedule.last.max() / self._plan.schedule.epoch_rate - evidence.start
        )
        evidence.sampled = (
            f"Findings are from {stretches:,} stretches of {seconds(EXCERPT_SECONDS)}, and errors "
            "and plots from one epoch every "
            f"{seconds(1 / evidence.rate)}."
        )
        return evidence
