"""The epochs of a run, and which vehicles have rows in them."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from ._core import tracking
from ._tables import Floats, Indices

MIN_RATE = 10  # of the estimator's own epochs, however few of them give rows


@dataclass(frozen=True)
class Schedule:
    """Epoch k is at k / `epoch_rate` seconds, and every `substeps`-th gives rows."""

    rate: float
    substeps: int
    first: NDArray[np.int64]  # each vehicle's epochs; first > last for one that has none
    last: NDArray[np.int64]

    @classmethod
    def of(cls, measured: tracking.Measurements, vehicles: int, rate: float) -> Self:
        substeps = math.ceil(MIN_RATE / rate - 1e-9)
        return cls(rate, substeps, *tracking.survey(measured, vehicles, rate, substeps))

    @property
    def epoch_rate(self) -> float:
        return self.rate * self.substeps

    @property
    def heard(self) -> NDArray[np.bool_]:
        return self.first <= self.last

    @property
    def epochs(self) -> range:
        heard = self.heard
        if not heard.any():
            return range(0)
        return range(self.first[heard].min(), self.last[heard].max() + 1)

    @property
    def seconds(self) -> float:
        return max(len(self.epochs) - 1, 0) / self.epoch_rate

    @property
    def most_at_once(self) -> int:
        first, last = np.sort(self.first[self.heard]), np.sort(self.last[self.heard])
        return int(np.max(np.arange(1, len(first) + 1) - np.searchsorted(last, first), initial=0))

    def arrivals(self) -> Indices:
        heard = np.flatnonzero(self.heard)
        return heard[np.argsort(self.first[heard], kind="stable")].astype(np.int32)

    def rows(self, until: int | None = None) -> int:
        """The number of rows in all, or up to an epoch."""
        first, last = self.first[self.heard], self.last[self.heard]
        last = last if until is None else np.minimum(last, until)
        return int(np.sum((last // self.substeps - (first - 1) // self.substeps).clip(min=0)))

    def count_until(self, time: Floats, epoch: int) -> int:
        """How many of these rising times belong to epochs up to that one."""
        return tracking.count_until(np.ascontiguousarray(time), epoch, self.rate, self.substeps)

    def within(self, after: int, until: int | None, vehicles: NDArray[np.bool_]) -> Self:
        """For some of the epochs and vehicles. Those that stay on leave at the next row."""
        last = self.last
        if until is not None:
            last = np.minimum(last, -(-until // self.substeps) * self.substeps)
        first = np.where(vehicles, np.maximum(self.first, after + 1), np.iinfo(np.int64).max)
        return replace(self, first=first, last=last)
