"""What is kept of a long run for its report and findings. Its size does not grow with the log."""

import copy
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from .._errors import InputError
from .._evaluate import true_positions
from .._locate import as_tracks
from .._log import Log
from .._replay import Outcome, Plan
from .._sensors import USED
from .._tables import TIMED, Floats, joined, taken
from .._track_table import Run
from .._tracks import Tracks
from .windows import Cursor, rows_of

FRAME_ROWS, FEWEST_FRAMES = 40_000, 100  # of the tracks or of the measurements
EXCERPT_ROWS, FEWEST_PAIRS = 50_000, 1
EXCERPT_SECONDS = 30.0
MOMENT = 0.1  # seconds before a frame whose measurements are kept with it
TRUTH_REACH = 10.0  # seconds around the frames from which the truth is interpolated
_TICK = 1e-6


def _select(outcome: Outcome, rows: Any, measured: dict[str, Any]) -> Outcome:
    """A copy of some rows of the tracks, and of each table."""
    tables = {kind: taken(getattr(outcome.tables, kind), measured[kind]) for kind in TIMED}
    return Outcome(
        replace(outcome.tables, **tables),
        {kind: outcome.fates[kind][measured[kind]] for kind in TIMED},
        outcome.residual[measured["ranges"]],
        taken(outcome.estimates, rows),
        outcome.offsets,
    )


def _tracks_of(parts: Sequence[Outcome], log: Log, plan: Plan) -> Tracks:
    """Tracks whose log has the measurements of these parts alone."""
    tables = {kind: joined([getattr(part.tables, kind) for part in parts]) for kind in TIMED}
    log = copy.copy(log)
    log._tables = replace(log._tables, **tables)
    fates = (np.concatenate([part.fates[kind] for part in parts]) for kind in ("ranges", "fixes"))
    return as_tracks(joined([part.estimates for part in parts]), Run(log, plan.options, *fates))


class Frames:
    """Every so many epochs: the rows, their true positions, and the latest measurements."""

    def __init__(self, log: Log, plan: Plan) -> None:
        self._log, self._plan, schedule = log, plan, plan.schedule
        self._first = -(-schedule.epochs.start // schedule.substeps)
        epochs = len(schedule.epochs) // schedule.substeps
        measured = rows_of(log, *TIMED) * min(MOMENT * schedule.rate, 1)
        stride = math.ceil(max(schedule.rows(), measured) / FRAME_ROWS)
        self.stride = max(min(stride, epochs // FEWEST_FRAMES), 1)
        self._parts: list[Outcome] = []
        self._truth = [Cursor(s) for s in log._sheets if s.kind == "truth" and len(s)]
        self._true: list[Floats] = []
        self.unscored: str | None = None  # why the last rows had no truth

    def _near_a_frame(self, time: Floats) -> Any:
        rate = self._plan.schedule.rate
        epoch = np.ceil((time - _TICK) * rate)
        framed = (epoch.astype(np.int64) - self._first) % self.stride == 0
        return np.flatnonzero(framed & (epoch / rate - time < MOMENT - _TICK))

    def _true_positions(self, part: Outcome) -> Floats:
        (truth,), time = self._truth, part.estimates.time
        start, end = time[0] - TRUTH_REACH, time[-1] + TRUTH_REACH

        def passes_end(times: Floats) -> bool:
            truth.take(int(np.searchsorted(times, start)))
            return bool(len(times) and times[-1] > end)

        truth.read_until(passes_end)
        near = truth.rows.take(slice(np.searchsorted(truth.rows["time"], end)))
        try:
            if len(near):
                return true_positions(_tracks_of([part], self._log, self._plan), near)
        except InputError as error:
            self.unscored = str(error)
        return np.full((len(time), 3), np.nan)

    def add(self, outcome: Outcome) -> None:
        measured = {kind: self._near_a_frame(getattr(outcome.tables, kind).time) for kind in TIMED}
        part = _select(outcome, self._near_a_frame(outcome.estimates.time), measured)
        if len(part.estimates.time) or any(map(len, part.fates.values())) or not self._parts:
            self._parts.append(part)
        if self._truth and len(part.estimates.time):
            self._true.append(self._true_positions(part))

    def tracks(self) -> Tracks:
        return _tracks_of(self._parts, self._log, self._plan)

    def true(self) -> Floats | None:
        true = np.concatenate([np.empty((0, 3)), *self._true])
        return None if np.isnan(true).all() else true


class Excerpts:
    """From each of some equal shares of the log: its first stretch, and its worst other one."""

    def __init__(self, log: Log, plan: Plan) -> None:
        self._log, self._plan, schedule = log, plan, plan.schedule
        self._start = (schedule.epochs.start - 1) / schedule.epoch_rate
        stretches = math.ceil(len(schedule.epochs) / schedule.epoch_rate / EXCERPT_SECONDS)
        pairs = EXCERPT_ROWS / max(rows_of(log, *TIMED), schedule.rows()) * stretches / 2
        self._in_a_share = math.ceil(stretches / max(pairs, FEWEST_PAIRS))
        self._stretch, self._badness = -1, 0  # the one that is being gathered
        self._parts: list[Outcome] = []
        # By share and whether it is the worst: the badness, and the parts.
        self._kept: dict[tuple[int, bool], tuple[int, list[Outcome]]] = {}

    def _close(self) -> None:
        share, place = divmod(self._stretch, self._in_a_share)
        if self._parts and self._badness > self._kept.get((share, place > 0), (-1, []))[0]:
            self._kept[share, place > 0] = self._badness, [self._copied(p) for p in self._parts]
        self._parts, self._badness = [], 0

    @staticmethod
    def _copied(part: Outcome) -> Outcome:
        """So that it does not keep its whole window in memory."""
        everything = {kind: np.arange(len(fates)) for kind, fates in part.fates.items()}
        return _select(part, np.arange(len(part.estimates.time)), everything)

    def add(self, outcome: Outcome) -> None:
        times = [outcome.estimates.time, *(getattr(outcome.tables, kind).time for kind in TIMED)]
        stretches = [np.floor((time - self._start - _TICK) / EXCERPT_SECONDS) for time in times]
        for stretch in np.unique(
            np.concatenate([s[np.diff(s, prepend=-2) > 0] for s in stretches])
        ):
            if stretch > self._stretch:
                self._close()
                self._stretch = int(stretch)
            rows, *measured = (slice(*s.searchsorted([stretch, stretch + 1])) for s in stretches)
            part = _select(outcome, rows, dict(zip(TIMED, measured, strict=True)))
            self._parts.append(part)
            self._badness += sum(int(np.sum(fates >= USED)) for fates in part.fates.values())

    def tracks(self) -> tuple[Tracks, int]:
        """And the number of stretches in them."""
        self._close()
        parts = [part for key in sorted(self._kept) for part in self._kept[key][1]]
        return _tracks_of(parts, self._log, self._plan), len(self._kept)
