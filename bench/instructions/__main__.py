"""Counts the instructions of an epoch of "corners" under qemu-user, with vectors and without."""

import subprocess
import tempfile
from pathlib import Path

import numpy as np

from bench.markdown import print_table
from bench.settings import FIRST_SEED, SETTINGS
from mvcp._sim import SCENES, run_scene
from tests.c.build import AVX2, HOST, OPTIMISED, PORTABLE, build

HERE = Path(__file__).parent
SOURCES = [HERE / "epochs.c", *PORTABLE, *HOST]
BUILDS = [
    ("aarch64", "portable", ["-DMVCP_PORTABLE"]),
    ("aarch64", "NEON", []),
    ("x86_64", "portable", ["-DMVCP_PORTABLE"]),
    ("x86_64", "SSE2", []),
    ("x86_64", "AVX2", AVX2),
]


def encode(run):
    """The run's measurements as epochs.c reads them."""
    tables, ranges, fixes = run.tables, run.tables.ranges, run.tables.fixes
    vehicles = len(tables.vehicles)
    keys = np.arange(1, 1 + vehicles + len(tables.stations), dtype=np.uint32)
    arrays = [tables.station_positions, keys[vehicles:], keys[:vehicles]]
    for time in run.time:
        now = ranges.time == time
        arrays += [getattr(ranges, name)[now] for name in ("time", "source", "target")]
        arrays += [ranges.range[now], ranges.sigma[now]]
        now = fixes.time == time
        arrays += [getattr(fixes, name)[now] for name in ("position", "sigma", "time", "vehicle")]
    return b"".join(np.uint64(array.nbytes).tobytes() + array.tobytes() for array in arrays)


def count(emulator, program, settings, run):
    """Instructions an epoch, and the last epoch's RMSE."""
    command = [*emulator, program, settings]
    result = subprocess.run(command, input=encode(run), capture_output=True, check=True)
    errors = np.array(result.stdout.split(), float).reshape(-1, 3) - run.truth[-1]
    return int(result.stderr) / len(run.time), np.sqrt(3 * np.mean(errors**2))


def rows(folder):
    run = run_scene(SCENES["corners"], FIRST_SEED)
    plugin = build(folder / "plugin.so", [HERE / "plugin.c"], flags=["-shared", "-fPIC"])
    for processor, name, flags in BUILDS:
        flags = [*OPTIMISED, *flags, "-static"]
        program = build(folder / name, SOURCES, flags=flags, compiler=f"{processor}-linux-gnu-gcc")
        emulator = [f"qemu-{processor}", "-cpu", "max", "-plugin", plugin]
        if processor == "aarch64":
            emulator[2] = "cortex-a72"
        counts, errors = zip(*(count(emulator, program, s, run) for s in SETTINGS), strict=True)
        yield processor, name, *(f"{n:,.0f}" for n in counts), f"{errors[-1]:.4f}"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        print_table(("processor", "build", *SETTINGS, "RMSE, m"), rows(Path(folder)))
