"""Replays a vehicle on the emulated STM32, prints the figures, and fails if one is over budget."""

import sys
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import CubicSpline

import mvcp

from . import footprint
from .recording import record, replay

NEIGHBOURS, FEW, SEED = 16, 2, 1
# Their flags in mvcp.h, and room for an epoch of measurements.
SENSORS = {"odometry": (1, 8), "imu": (2, 16), "antennas": (4, 6), "tdoa": (8, 6)}
ORIGIN = (368_000, 3_948_996, 130)  # map coordinates, at which float alone would resolve 0.25 m
# 22 weeks, in seconds: a multiple of 2^32 microseconds, so the ensemble draws as it does from 0.
UPTIME = 3125 * 2**32 / 1e6


def displaced(log: mvcp.Log, *, fixes: bool = True) -> mvcp.Log:
    """The log's measurements at ORIGIN and after UPTIME."""
    shifts = {"time": UPTIME, **dict(zip("xyz", ORIGIN, strict=True))}
    tables = [log.stations, log.ranges, log.fixes if fixes else None, log.heights]
    moved = [t and {n: c + shifts[n] if n in shifts else c for n, c in t.items()} for t in tables]
    return mvcp.Log(*moved[:3], heights=moved[3])


def with_heights(log: mvcp.Log) -> mvcp.Log:
    """The log with a barometer on every vehicle, and without its options."""
    truth = log.truth
    z = np.random.default_rng(0).normal(truth["z"], 0.3)
    heights = {"time": truth["time"], "vehicle": truth["vehicle"], "z": z}
    return mvcp.Log(log.stations, log.ranges, log.fixes, truth=truth, heights=heights)


def with_imu(log: mvcp.Log) -> mvcp.Log:
    """The log with an IMU at 100 Hz on its first vehicle, which never turns."""
    rng, name = np.random.default_rng(0), log.vehicles[0]
    rows = log.truth["vehicle"] == name
    time = log.truth["time"][rows]
    path = CubicSpline(time, np.column_stack([log.truth[axis][rows] for axis in "xyz"]))
    time = np.arange(time[0], time[-1], 0.01)
    force = rng.normal(np.add(path(time, 2), (0, 0, 9.81)), 0.05)
    columns = np.vstack([force.T, rng.normal(0, 0.003, (3, len(time)))])
    imu = dict(zip(("ax", "ay", "az", "gx", "gy", "gz"), columns, strict=True))
    imu |= {"time": time, "vehicle": [name] * len(time)}
    return mvcp.Log(log.stations, log.ranges, log.fixes, heights=log.heights, imu=imu)


def count_one_round(firmware: Path, log: mvcp.Log, room: bytes = b"") -> NDArray[Any]:
    return replay(firmware, record(log, (0, 0, 0), room=room, rounds=1))[0]["instructions"]


def check_sensors(folder: Path) -> bool:
    """Prints what each further sensor takes in a build that has all. Returns whether it fits."""
    image, stack = folder / "node.elf", footprint.deepest_call(folder / "mvcp.ci")[0]
    flash, static = footprint.sizes(image)
    fits = flash <= 64 * 1024 and not footprint.forbidden(folder / "libmvcp.a", image)
    print(f"\nWith every sensor built in: {flash:,} bytes of flash, and {stack:,} of stack.")
    print(f"Among {FEW} neighbours and 4 stations:\n")
    print(f"  {'sensor':10}{'RAM in all':>12}{'instructions, most':>20}{'from the host, mm':>20}")
    for sensor, (flag, measurements) in SENSORS.items():
        log = mvcp.simulate("room", SEED, duration=10, vehicles=FEW + 1, sensors=sensor)
        room = bytes([flag, FEW, measurements])
        results, gap = replay(folder / "replay.elf", record(log, (0, 0, 0), room=room))
        ram, work = static + stack + results["state"][0], results["instructions"].max()
        print(f"  {sensor:10}{ram:>12,}{work:>20,}{1000 * gap:>20.2f}")
        fits &= gap <= 0.01 and work <= 700_000 and not results["refused"].any()
    return fits


def main(folder: Path) -> int:
    # Every vehicle hears all the others and 8 stations. The default options track the offsets and
    # the GNSS error too, which is the most work. Without fixes, it must start from ranges alone.
    log = with_heights(mvcp.simulate("all-links", duration=10, vehicles=NEIGHBOURS + 1))
    recorders = [record(displaced(log, fixes=fixes), ORIGIN) for fixes in (True, False)]
    runs, gaps = zip(*(replay(folder / "replay.elf", each) for each in recorders), strict=True)
    results = np.concatenate(runs)
    library, image = folder / "libmvcp.a", folder / "node.elf"
    stack, path = footprint.deepest_call(folder / "mvcp.ci")
    state, seen, work = results["state"][0], results["stack"].max(), results["instructions"]
    static = footprint.sizes(image)[1]
    single = count_one_round(folder / "replay.elf", log)
    room = bytes([SENSORS["imu"][0], NEIGHBOURS, 24])
    inertial = count_one_round(folder / "sensors/replay.elf", with_imu(log), room)
    banned = footprint.forbidden(library, image)
    figures = [
        ("flash, with the C library's part", footprint.sizes(image)[0], 64 * 1024),
        ("flash: libmvcp.a alone", footprint.sizes(library)[0], None),
        ("static RAM: libmvcp.a alone", footprint.sizes(library)[1], 0),
        ("static RAM, for the C library's errno", static, None),
        ("heap, stdio or double functions", len(banned), 0),
        ("state", state, None),
        ("stack, deepest seen", seen, None),
        ("stack, bound from the call graph", stack, None),
        ("RAM in all", static + state + max(stack, seen), 16 * 1024),
        ("measurements with no room", results["refused"].max(), 0),
        ("instructions an epoch, median", int(np.median(work)), None),
        ("instructions an epoch, most", work.max(), 700_000),
        ("with one round, median", int(np.median(single)), None),
        ("with one round, most", single.max(), 300_000),
        ("with one round and an IMU at 100 Hz, median", int(np.median(inertial)), None),
        ("with one round and an IMU at 100 Hz, most", inertial.max(), None),
        ("RMS distance from the host's double, mm", round(1000 * np.max(gaps), 3), 10),
    ]
    print(f"\nCortex-M4F, {NEIGHBOURS} neighbours and 8 stations, {len(results)} epochs on QEMU.")
    print("Sizes are bytes. Instructions are emulated counts, not times on a board.\n")
    over = [name for name, value, limit in figures if limit is not None and not value <= limit]
    for name, value, limit in figures:
        budget = "" if limit is None else f"{'OVER' if name in over else 'within'} {limit:,}"
        print(f"  {name:46}{value:>10,}   {budget}".rstrip())
    if over:
        print("\nDeepest call:", " > ".join(path), "\nForbidden:", *banned)
    return not check_sensors(folder / "sensors") or bool(over)


if __name__ == "__main__":
    sys.exit(main(Path(sys.argv[1])))
