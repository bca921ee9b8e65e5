"""The estimates that a fleet of `mvcp node`s prints, gathered for the page and for NMEA."""

import json
import math
from typing import Any

import numpy as np

from .._log.frame import recover_origin
from .._log.limits import MAX_TIME
from .._log.sheet import GEODETIC, LOCAL
from .._log.spec import COVARIANCE, VELOCITY
from .._track_table import STATUSES
from .._tracks import Tracks
from .notes import Notes
from .setup import Setup
from .tracker import LONGEST_ID, Step

SILENCE = 1.0  # seconds beyond an epoch's period, after which a node's estimate is not `ok`
MOST_NODES = 10_000
_NUMBERS = ("time", *LOCAL, *VELOCITY, *COVARIANCE, *GEODETIC)
_SYMMETRIC = [[0, 1, 2], [1, 3, 4], [2, 4, 5]]


class Watch:
    def __init__(self, setup: Setup, period: float, forget: float, notes: Notes) -> None:
        self._setup, self._period, self._forget, self._notes = setup, period, forget, notes
        self._latest: dict[str, tuple[float, int, list[float]]] = {}  # arrival, status, numbers
        self._due, self._changed = -math.inf, False

    def takes(self, line: str, arrival: float) -> bool:
        """Whether the line is an estimate."""
        if '"cov_xx"' not in line or '"status"' not in line:
            return False
        try:
            row: dict[str, Any] = json.loads(line)
            name, status = str(row["vehicle"])[:LONGEST_ID], STATUSES.index(row["status"])
            numbers = [math.nan if row.get(n) is None else float(row[n]) for n in _NUMBERS]
        except (ValueError, TypeError, KeyError, OverflowError, RecursionError):
            return False
        if not abs(numbers[0]) < MAX_TIME:
            return False
        if not all(abs(value) < 1e18 for value in numbers[1:13]):
            status, numbers[1:] = STATUSES.index("unknown"), [math.nan] * (len(numbers) - 1)
        if name in self._latest or len(self._latest) < MOST_NODES:
            self._latest[name], self._changed = (arrival, status, numbers), True
        self._notes.dropped["estimates", "shown"] += 1
        return True

    def step(self, now: float) -> Step | None:
        """Each node's latest estimate, at most twice a period."""
        stale = now - self._period - SILENCE
        if not self._latest or now < self._due + (0 if self._changed else SILENCE):
            return None
        self._due, self._changed = now + self._period / 2, False
        self._latest = {k: v for k, v in self._latest.items() if now - v[0] <= self._forget}
        names = tuple(sorted(self._latest))
        rows = [self._latest[name] for name in names]
        numbers = np.array([row[2] for row in rows]).reshape(-1, len(_NUMBERS))
        status = np.array([row[1] for row in rows], np.uint8)
        silent = np.array([row[0] < stale for row in rows], bool)
        status[silent & (status == STATUSES.index("ok"))] = STATUSES.index("coasting")
        time, position, velocity, covariance, geodetic = np.split(numbers, [1, 4, 7, 13], axis=1)
        origin = self._setup.origin = self._setup.origin or recover_origin(position, geodetic)
        index = np.arange(len(names), dtype=np.int32)
        arrays = time[:, 0], index, position, velocity, covariance[:, _SYMMETRIC], status
        tracks = Tracks._from_codes(names, *arrays, origin, None)
        return Step(float(time.max()) if names else 0.0, tracks)
