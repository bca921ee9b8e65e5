"""A named scene as a log."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from .._errors import InputError
from .._log import Log
from .._options import _number, _whole
from .area import Layout
from .deployment import deploy
from .families import FAMILIES
from .logs import check_size
from .onboard import SENSORS
from .run import DURATION, expected_rows, run_among, run_scene
from .scenes import RATE, SCENES


def simulate(
    scene: str,
    seed: int = 0,
    duration: float | None = None,
    vehicles: int | None = None,
    *,
    stations: Any = None,
    sensors: Sequence[str] | str = (),
) -> Log:
    """Simulate a fleet, and give its log with the truth.

    The paper's scenes are all-links, corners, random, roof, sparse, no-stations, half-gnss,
    no-gnss, round-robin and nlos. In them 100 vehicles fly at about 15 m/s in a box of
    200 x 200 x 40 m, and measure ranges (sigma 0.1 m) and GNSS fixes (1 m an axis) at 10 Hz. The
    log's options are the true noise settings.

    The deployments are room, warehouse, swarm, highway, tunnel, city, yard, hills, quay, sprints
    and long-rests. They have stop-and-go motion, radios that take turns, range offsets, blocked
    links and correlated GNSS error. The log's options hold only the height limits.

    Args:
        scene: One of those names; `mvcp simulate --help` describes them.
        seed: The same seed gives the same log. The paper's scenes then share their motion.
        duration: Seconds. By default 8 in the paper's scenes, and 40 in a deployment (300 in
            long-rests).
        vehicles: How many, in place of the scene's own number.
        stations: Your own, in place of the scene's: a table as `Log` takes it, or the path of a
            file or a log folder. The vehicles then move over the rectangle that these span.
        sensors: Further ones for a deployment's vehicles: any of odometry, imu, antennas and tdoa,
            which replaces the ranges to stations. All else stays as it is without them.
    """
    if not isinstance(scene, str) or scene not in {*SCENES, *FAMILIES}:
        known = ", ".join([*SCENES, *FAMILIES])
        raise InputError(f"there is no scene {scene!r}; the scenes are {known}")
    seed = _whole("seed", seed, 0, 2**64 - 1)
    if vehicles is not None:
        vehicles = _whole("vehicles", vehicles, 1, 1_000_000)
    if duration is not None:
        duration = _number("duration", duration, 1 / RATE, 1e6)
    sensors = sensors.split(",") if isinstance(sensors, str) else [*sensors]
    if strange := [name for name in sensors if name not in SENSORS]:
        raise InputError(f"there is no sensor {strange[0]!r}; choose among {', '.join(SENSORS)}")
    if sensors and scene not in FAMILIES:
        raise InputError(f"further sensors need a deployment: one of {', '.join(FAMILIES)}")
    layout = None if stations is None else Layout.read(stations)
    if scene in FAMILIES:
        return deploy(scene, seed, duration, vehicles, layout).log(sensors, seed)
    chosen = replace(SCENES[scene], vehicles=vehicles or SCENES[scene].vehicles)
    seconds = duration or DURATION
    check_size(expected_rows(chosen, seconds, layout))
    run = (
        run_scene(chosen, seed, seconds)
        if layout is None
        else run_among(chosen, layout, seed, seconds)
    )
    return run.log()
