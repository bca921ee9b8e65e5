"""One seeded deployment of a family: the measurements, and all that an estimator must not know."""

import math
import zlib
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._log import Log
from .._tables import Floats, Tables, no_heights
from .area import Area, Layout
from .equipment import Equipment, Mask, barometric_heights, correlated_fixes, ranges_in_turns
from .families import FAMILIES
from .logs import NO_STARTS, check_size, numbered, with_truth
from .onboard import IMU_PERIOD, equipped, headings
from .routes import STEP, Routes
from .scenes import RATE


@dataclass(frozen=True)
class Deployment:
    tables: Tables
    routes: Routes
    time: Floats  # of the truth, which spans the measurements
    options: dict[str, Any]  # only what a user would know
    equipment: Equipment
    blocked: Mask  # over the ranges
    offsets: Floats  # of each radio
    radio_range: float

    @property
    def truth(self) -> Floats:
        """True positions, (times, vehicles, 3)."""
        return self.routes.at(self.time[:, None], np.arange(len(self.tables.vehicles)))

    def log(self, sensors: Collection[str] = (), seed: int = 0) -> Log:
        """With further sensors of `onboard.SENSORS`, the truth has a yaw too."""
        if sensors:
            end, radio = float(self.time[-1]), (self.radio_range, self.equipment.range_period)
            check_size(end * len(self.tables.vehicles) * (2 / IMU_PERIOD))
            tables = equipped(
                np.random.default_rng(seed), self.tables, self.routes, sensors, radio, end
            )
            every = np.arange(len(tables.vehicles))
            yaw = Routes(headings(self.routes)[..., None]).at(self.time[:, None], every)[..., 0]
            return with_truth(tables, self.time, self.truth, self.options, yaw)
        return with_truth(self.tables, self.time, self.truth, self.options)


def deploy(
    name: str,
    seed: int = 0,
    duration: float | None = None,
    vehicles: int | None = None,
    layout: Layout | None = None,
) -> Deployment:
    """Simulate from time 0 to `duration`. What is not given is the family's, or is drawn."""
    family = FAMILIES[name]
    streams = np.random.default_rng([zlib.crc32(name.encode()), seed]).spawn(6)
    site, placing, motion, radios, receivers, barometers = streams
    area = Area(site.uniform(*family.length), site.uniform(*family.width))
    equipment, drawn = Equipment.draw(site), int(site.integers(*family.vehicles, endpoint=True))
    if layout is None:
        stations = family.place(placing, area)
        layout = Layout(numbered("S", len(stations)), stations, None)
    else:
        area = layout.area()
    count = vehicles or drawn
    time = np.arange(math.ceil((duration or family.duration) * RATE - 1e-6) + 1) / RATE
    end = float(time[-1])
    pairs = count * (count / 2 + len(layout.ids))
    check_size(end * (pairs / equipment.range_period + count / STEP + 2 * count * RATE))

    routes = Routes(area.to_world(family.move(motion, area, round(end / STEP) + 1, count)))

    def sky_is_open(points: Floats) -> Mask:
        along = area.to_own(points)[..., 0]
        return (along < 0) | (along >= family.roofed * area.length)

    ranges, blocked, offsets = ranges_in_turns(
        radios, routes, layout.positions, family.radio_range, equipment.range_period, end
    )
    with_gnss = math.ceil(family.gnss_share * count)
    tables = Tables(
        vehicles=numbered("D", count, layout.ids),
        stations=layout.ids,
        station_positions=layout.positions,
        ranges=ranges,
        fixes=correlated_fixes(receivers, routes, with_gnss, equipment, sky_is_open, end),
        starts=NO_STARTS,
        heights=barometric_heights(barometers, routes, end) if family.barometer else no_heights(),
    )
    height = family.height and tuple(area.corner[2] + limit for limit in family.height)
    options = {"height": height, "origin": layout.origin}
    return Deployment(
        tables, routes, time, options, equipment, blocked, offsets, family.radio_range
    )
