"""A site's corrections, for measurements that arrive one by one or an epoch at a time."""

from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ._log import Log
from ._log.sheet import Ids
from ._log.survey import less_offsets, offsets_of, unsurveyed
from ._mounts import Mounts
from ._site import RECEIVER, Site, site_of
from ._stream import Batch
from ._tables import Floats


class Corrections:
    """From a `Fleet`'s or a `Node`'s arguments.

    Attributes:
        log: Holds the stations.
        options: Those that were given, over the site's.
    """

    def __init__(self, stations: Any, radios: Any, site: Any, given: Mapping[str, Any]) -> None:
        self._site = Site([], {}) if site is None else site_of(site, given)
        self.options = self._site._estimator_options() | dict(given)
        log = Log(stations, radios=radios, origin=self.options.get("origin"))
        fixed = [sheet for sheet in self._site._sheets if sheet.kind != "antennas"]
        self.log = (
            Site(fixed, self._site.options)
            ._applied_to(log)
            ._with_origin(self.options.get("origin"))
        )
        self._offsets, self._unknown = offsets_of(self.log._sheets), unsurveyed(self.log._sheets)
        self._changes_ranges = bool(self._offsets or self._unknown or self._site._scale != 1)

    def mounts(self, antennas: Any, stations: Collection[str]) -> Mounts:
        """The antennas that were given, and the site's over those."""
        mounts = Mounts() if antennas is None else Mounts().with_table(antennas, stations)
        for sheet in self._site._sheets:
            if sheet.kind == "antennas":
                table = {n: c.text() if isinstance(c, Ids) else c for n, c in sheet.columns.items()}
                mounts = mounts.with_table(table, stations)
        return mounts

    def seconds(self, kind: str, vehicle: str = "") -> float:
        """What to add to the time of a measurement. A receiver's file bears its vehicle's id."""
        return self._site._seconds(kind, vehicle) or 0.0 if self._site._shift else 0.0

    def receiver(self, vehicle: str) -> str | None:
        """The site's antenna for the fixes that bear a vehicle's own id."""
        return vehicle + RECEIVER if vehicle + RECEIVER in self._site._antennas else None

    def _lengths(self, length: Floats, ends: tuple[Ids, ...]) -> Floats:
        return less_offsets(length / self._site._scale, ends, self._offsets)

    def range(self, a: str, b: str, length: float, sigma: float) -> tuple[float, float]:
        """One range and its sigma. The range is NaN if an end is not surveyed."""
        if not self._changes_ranges:
            return length, sigma
        if b in self._unknown:
            return np.nan, sigma
        ends = Ids.repeat(a, 1), Ids.repeat(b, 1)
        return float(self._lengths(np.array([length]), ends)[0]), sigma / self._site._scale

    def batch(self, kind: str, batch: Batch) -> Batch:
        if self._site._shift and len(batch):
            owner = batch.ends[0]
            names = [""] * len(owner.names) if kind != "fixes" else owner.names
            seconds = np.array([self.seconds(kind, name) for name in names])
            batch = replace(batch, time=batch.time + seconds[owner.codes])
        if kind == "fixes" and self._site._antennas:
            batch = replace(batch, ends=(self._site._receivers(batch.ends[0]),))
        if kind != "ranges" or not self._changes_ranges or not len(batch):
            return batch
        lost = np.any([end.index_in(self._unknown) >= 0 for end in batch.ends], axis=0)
        return replace(
            batch,
            value=self._lengths(batch.value, batch.ends),
            sigma=batch.sigma / self._site._scale,
            faults=(*batch.faults, ("station not surveyed", lost)) if lost.any() else batch.faults,
        )
