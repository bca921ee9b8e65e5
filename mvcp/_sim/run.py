"""One seeded run of a scene: the measurements, and all that an estimator must not know."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._log import Log
from .._tables import Floats, Tables
from .area import LEAST_SIDE, Layout
from .logs import NO_STARTS, numbered, with_truth
from .motion import Paths, roam
from .scenes import HEIGHT, RATE, Scene, place_stations
from .sensors import measure_fixes, measure_ranges

DURATION = 8.0  # s


@dataclass(frozen=True)
class Run:
    scene: Scene
    tables: Tables
    paths: Paths
    time: Floats  # of the epochs
    blocked: NDArray[np.bool_]  # over the ranges
    origin: tuple[float, float, float] | None = None

    @property
    def truth(self) -> Floats:
        """True positions at the epochs, (epochs, vehicles, 3)."""
        return self.paths.at(self.time[:, None])

    @property
    def options(self) -> dict[str, Any]:
        """The true noise settings, as `locate` takes them."""
        return {
            "accel": self.scene.accel,
            "range_sigma": self.scene.range_sigma,
            "range_bias": 0.0,
            "gnss_correlation": 0.0,
        }

    def log(self, *, with_options: bool = True) -> Log:
        """The measurements, with the truth and, unless left out, the true noise settings."""
        options = {**(self.options if with_options else {}), "origin": self.origin}
        return with_truth(self.tables, self.time, self.truth, options)


def observe(
    scene: Scene, paths: Paths, stations: Floats, duration: float, rng: np.random.Generator
) -> Run:
    """Measure given paths with a scene's sensors, at the epochs in [0, duration)."""
    epochs = max(math.ceil(duration * RATE - 1e-6), 1)
    radios, receivers = rng.spawn(2)
    ranges, blocked = measure_ranges(scene, paths, stations, epochs, radios)
    tables = Tables(
        vehicles=numbered("D", len(paths.centre)),  # before "S", so rows are in a read log's order
        stations=numbered("S", len(stations)),
        station_positions=stations,
        ranges=ranges,
        fixes=measure_fixes(scene, paths, epochs, receivers),
        starts=NO_STARTS,
    )
    return Run(scene, tables, paths, np.arange(epochs, dtype=np.float64) / RATE, blocked)


def run_scene(scene: Scene, seed: int = 0, duration: float = DURATION) -> Run:
    """Simulate the epochs in [0, duration)."""
    motion, layout, sensors = np.random.default_rng(seed).spawn(3)
    paths = roam(motion, scene.vehicles, scene.side, HEIGHT)
    return observe(scene, paths, place_stations(scene, layout), duration, sensors)


def at_equal_density(scene: Scene, vehicles: int) -> Scene:
    """The scene for more vehicles, in a box grown to hold them. Ids say nothing of place."""
    return replace(scene, vehicles=vehicles, side=scene.side * math.sqrt(vehicles / scene.vehicles))


def run_among(scene: Scene, layout: Layout, seed: int, duration: float) -> Run:
    """The scene with a user's stations, and its box stretched or shrunk to their rectangle."""
    area = layout.area(upright=True)
    motion, _, sensors = np.random.default_rng(seed).spawn(3)
    paths = roam(motion, scene.vehicles, scene.side, HEIGHT)
    top = np.clip(layout.positions[:, 2].max() - area.corner[2], LEAST_SIDE, HEIGHT)
    scale = np.array([area.length / scene.side, area.width / scene.side, top / HEIGHT])
    pace = 1 / np.maximum(scale, 1)  # in a smaller box vehicles are slower, but never faster
    paths = Paths(
        area.corner + scale * paths.centre, scale * paths.amplitude, pace * paths.rate, paths.phase
    )
    gain = scale * pace**2
    accel = scene.accel[0] * float(gain[:2].max()), scene.accel[1] * float(gain[2])
    run = observe(replace(scene, accel=accel), paths, layout.positions, duration, sensors)
    vehicles = numbered("D", scene.vehicles, layout.ids)
    tables = replace(run.tables, vehicles=vehicles, stations=layout.ids)
    return replace(run, tables=tables, origin=layout.origin)


def expected_rows(scene: Scene, duration: float, layout: Layout | None) -> float:
    floor, stations = scene.side**2, 8
    if layout is not None:
        area = layout.area(upright=True)
        floor, stations = area.length * area.width, len(layout.ids)
    in_range = min(math.pi * scene.radio_range**2 / floor, 1)
    return duration * RATE * scene.vehicles * (2 + in_range * (scene.vehicles / 2 + stations))
