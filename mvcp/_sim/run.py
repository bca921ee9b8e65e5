"""One seeded run of a scene: the measurements, and all that an estimator must not know."""

import math
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .._log import Log
from .._log.sheet import LOCAL, Ids, Sheet
from .._options import _number, _whole
from .._tables import Floats, Starts, Tables
from .motion import Paths, roam
from .scenes import HEIGHT, RATE, SCENES, Scene, place_stations
from .sensors import measure_fixes, measure_ranges

MAX_ROWS = 100_000_000  # about 6 GB while they are made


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

    def log(self, *, with_options: bool = True) -> Log:
        """The measurements, with the truth and, unless left out, the true noise settings."""
        names = self.tables.vehicles
        truth = {
            "time": self.time.repeat(len(names)),
            "vehicle": Ids(names, np.tile(np.arange(len(names), dtype=np.int32), len(self.time))),
            **dict(zip(LOCAL, self.truth.reshape(-1, 3).T, strict=True)),
        }
        options = self.options if with_options else None
        return Log._from_tables(self.tables, Sheet("truth", "truth", truth), options=options)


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
        vehicles=_names("D", len(paths.centre)),  # before "S", so rows are in a read log's order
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


def simulate(scene: str, seed: int = 0, duration: float = 8.0, vehicles: int | None = None) -> Log:
    """Simulate a fleet at about 15 m/s in a box of 200 x 200 x 40 m, measured at 10 Hz.

    Ranges have a sigma of 0.1 m, and GNSS fixes 1 m an axis. The log holds the truth, and the true
    noise settings as its options.

    Args:
        scene: all-links, corners, random, roof, sparse, no-stations, half-gnss, no-gnss,
            round-robin or nlos; `mvcp simulate --help` describes them.
        seed: The same seed gives the same log, and the same motion in every scene.
        duration: Seconds.
        vehicles: How many share the box, in place of the scene's 100 (20 in sparse).
    """
    if not isinstance(scene, str) or scene not in SCENES:
        raise InputError(f"there is no scene {scene!r}; the scenes are {', '.join(SCENES)}")
    chosen = SCENES[scene]
    if vehicles is not None:
        chosen = replace(chosen, vehicles=_whole("vehicles", vehicles, 1, 1_000_000))
    seconds = _number("duration", duration, 1 / RATE, 1e6)
    in_range = min(math.pi * (chosen.radio_range / chosen.side) ** 2, 1)
    rows = seconds * RATE * chosen.vehicles * (2 + in_range * (chosen.vehicles / 2 + 8))
    if rows > MAX_ROWS:
        raise InputError(
            f"that would make about {rows:.1e} rows, and the limit is {MAX_ROWS:.0e}. "
            "Ask for fewer vehicles or a shorter duration."
        )
    return run_scene(chosen, _whole("seed", seed, 0, 2**64 - 1), seconds).log()
