"""Prints the resident memory of a streaming Fleet. It needs Linux with glibc."""

import argparse
import ctypes
import gc
import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np

import mvcp
from bench.markdown import print_table
from bench.settings import FIRST_SEED, SETTINGS
from mvcp._sim import SCENES, at_equal_density, run_scene

VEHICLES, SECONDS = 10_000, 1.5
PRESENT, TURN = 10, 10  # vehicles at once in a long run, and epochs between newcomers


def resident():
    """Bytes, once what has been freed is given back."""
    gc.collect()
    ctypes.CDLL(None).malloc_trim(0)
    return 1024 * int(
        re.search(r"Anonymous:\s*(\d+)", Path("/proc/self/smaps_rollup").read_text())[1]
    )


def in_fresh_process(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def _rows(table, chosen):
    return {name: column[chosen] for name, column in table.items()}


def _stream(vehicles, options, links):
    run = run_scene(at_equal_density(SCENES["random"], vehicles), FIRST_SEED, SECONDS)
    log = run.log()
    stations, ranges, fixes = log.stations, log.ranges, log.fixes
    target = run.tables.ranges.target
    kept = {"none": False, "stations'": target >= vehicles, "all": True}[links]
    epochs = [
        (now, _rows(ranges, kept & (ranges["time"] == now)), _rows(fixes, fixes["time"] == now))
        for now in run.time
    ]
    before = resident()
    fleet = mvcp.Fleet(stations, threads=1, **options)
    for epoch in epochs:
        fleet.step(*epoch)
    held = resident() - before
    assert len(fleet.vehicles) == vehicles
    return held, max(len(ranges["time"]) for _, ranges, _ in epochs)


def held_by_fleet(options, links):
    """The bytes that a large Fleet holds between epochs, and the most ranges in an epoch."""
    _stream(100, options, links)  # loads whatever is imported on first use
    return _stream(VEHICLES, options, links)


def _size_row(settings):
    (alone, _), (placed, few), (linked, many) = (
        in_fresh_process(held_by_fleet, SETTINGS[settings], links)
        for links in ("none", "stations'", "all")
    )
    sizes = alone / VEHICLES, placed / VEHICLES, (linked - placed) / (many - few)
    return settings, *(f"{size:,.0f}" for size in sizes)


def come_and_go(epochs):
    """Resident bytes after each tenth of a run in which vehicles keep being replaced by new ones.

    Half are removed, and half fall silent. They range to each other and to four stations.
    """
    rng = np.random.default_rng(FIRST_SEED)
    places = rng.uniform(0, 40, (PRESENT + 4, 3))
    names = np.array([f"S{radio}" for radio in range(len(places))], "U16")
    source, target = np.nonzero(np.triu(np.ones((PRESENT, len(places))), 1))
    stations = {"id": names[PRESENT:].copy(), **dict(zip("xyz", places[PRESENT:].T, strict=True))}
    fleet, sizes = mvcp.Fleet(stations, forget=2), []
    for epoch in range(epochs):
        newcomer, wait = divmod(epoch, TURN)
        if not wait:
            seat = newcomer % PRESENT
            if newcomer % 2:
                fleet.remove(str(names[seat]))
            names[seat], places[seat] = f"V{newcomer}", rng.uniform(0, 40, 3)
        lengths = rng.normal(np.linalg.norm(places[source] - places[target], axis=1), 0.1)
        x, y, z = rng.normal(places[:PRESENT], 1).T
        tracks = fleet.step(
            epoch / 10,
            {"from": names[source], "to": names[target], "range": lengths},
            {"vehicle": names[:PRESENT], "x": x, "y": y, "z": z, "sigma": 1},
        )
        if (epoch + 1) % (epochs // 10) == 0:
            sizes.append(resident())
    present = np.searchsorted(tracks.vehicle, names[:PRESENT])
    assert np.median(np.linalg.norm(tracks.position[present] - places[:PRESENT], axis=1)) < 2
    return sizes


def _flat_row(epochs):
    first, *later = in_fresh_process(come_and_go, epochs)
    growth = max(later) - first
    counts = epochs, epochs // TURN, first // 1024, growth // 1024
    return [f"{count:,}" for count in counts]


def main():
    parser = argparse.ArgumentParser(prog="python -m bench.memory", description=__doc__)
    parser.add_argument("--epochs", type=int, default=1_000_000, help="of the long run (1000000)")
    epochs = parser.parse_args().epochs
    if epochs < 1000:
        parser.error("--epochs must be 1000 or more")
    heads = "options", "bytes a vehicle", "with its station ranges", "bytes a link"
    print_table(heads, map(_size_row, SETTINGS))
    heads = "epochs", "vehicles that came", "KB after a tenth", "most growth since, KB"
    print_table(heads, [_flat_row(epochs)])


if __name__ == "__main__":
    main()
