"""One seeded run of a scene: the measurements, and all that an estimator must not know."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._tables import Floats, Starts, Tables
from .motion import Paths, roam
from .scenes import HEIGHT, RATE, Scene, place_stations
from .sensors import measure_fixes, measure_ranges


@dataclass(frozen=True)
class Run:
    scene: Scene
    tables: Tables
    paths: Paths
    time: Floats  # of the epochs
    blocked: NDArray[np.bool_]  # over the ranges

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


def _names(prefix: str, count: int) -> tuple[str, ...]:
    width = len(str(count))
    return tuple(f"{prefix}{number:0{width}}" for number in range(1, count + 1))


def observe(
    scene: Scene, paths: Paths, stations: Floats, duration: float, rng: np.random.Generator
) -> Run:
    """Measure given paths with a scene's sensors, at the epochs in [0, duration)."""
    epochs = max(math.ceil(duration * RATE - 1e-6), 1)
    radios, receivers = rng.spawn(2)
    ranges, blocked = measure_ranges(scene, paths, stations, epochs, radios)
    tables = Tables(
        vehicles=_names("V", len(paths.centre)),
        stations=_names("S", len(stations)),
        station_positions=stations,
        ranges=ranges,
        fixes=measure_fixes(scene, paths, epochs, receivers),
        starts=Starts(np.empty(0, np.int32), np.empty((0, 3)), np.empty(0)),
    )
    return Run(scene, tables, paths, np.arange(epochs, dtype=np.float64) / RATE, blocked)


def run_scene(scene: Scene, seed: int = 0, duration: float = 8.0) -> Run:
    """Simulate the epochs in [0, duration)."""
    motion, layout, sensors = np.random.default_rng(seed).spawn(3)
    paths = roam(motion, scene.vehicles, scene.side, HEIGHT)
    return observe(scene, paths, place_stations(scene, layout), duration, sensors)


def at_equal_density(scene: Scene, vehicles: int) -> Scene:
    """The scene for more vehicles, in a box grown to hold them. Ids say nothing of place."""
    return replace(scene, vehicles=vehicles, side=scene.side * math.sqrt(vehicles / scene.vehicles))
