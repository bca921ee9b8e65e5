"""Short random runs of a few vehicles, for the oracle and the product to follow side by side."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

import mvcp
from tests.oracle.default.fleet import Fleet as Oracle

CORNERS = np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1), (1, -1, 1)], float)
NAN = float("nan")


@dataclass
class Scene:
    """`epochs` holds the arguments of the oracle's `step`."""

    options: dict
    stations: dict
    starts: dict
    epochs: list


def random_scene(
    rng,
    *,
    vehicles=3,
    stations=2,
    epochs=7,
    period=0.1,
    lags=True,
    unaided=0,  # vehicles with a start, and no fixes
    deaf=0,  # of those, the ones that hear no station either
    horizontal=0.0,  # the share of fixes with no z
    dropped=0.1,  # the share of measurements lost
    understated=1.0,  # true noise over stated noise
    spoil=None,  # (epoch, from, to) -> metres added to a range
    push=None,  # (epoch, vehicle) -> sigmas added to a fix's x
    **options,
):
    low, high = options.get("height", (-np.inf, np.inf))
    names = [f"v{i}-{rng.integers(1000)}" for i in range(vehicles)]
    turns = 2 * np.pi * (np.arange(vehicles) + rng.uniform(0, 0.4, vehicles)) / vehicles
    ring = np.column_stack([np.cos(turns), np.sin(turns), 0.6 * (-1) ** np.arange(vehicles)])
    place = dict(zip(names, ring * rng.uniform(25, 45, (vehicles, 1)), strict=True))
    speed = {name: rng.normal(0, (5, 5, 1)) for name in names}
    fixed = {f"s{i}": 70 * CORNERS[i] + rng.uniform(-10, 10, 3) for i in range(stations)}
    offset = {name: rng.normal(0, options.get("range_bias", 0.1)) for name in [*names, *fixed]}
    white = np.sqrt(0.2 if options.get("gnss_correlation", 30) else 1)
    slow = {name: rng.normal(0, np.sqrt(1 - white**2), 3) for name in names}
    zero = int(rng.choice([0, -300_000, 8_000_000, 1_700_000_000_000_000]))
    joins = dict.fromkeys(names, 0) | ({names[-1]: int(rng.integers(3))} if vehicles > 2 else {})

    def at(name, time):
        if name in fixed:
            return fixed[name]
        x, y, z = place[name] + speed[name] * (time - zero) / 1e6
        return np.array([x, y, np.clip(z, low, high)])

    def stamp(now):
        return now - 100 * int(rng.integers(7e3 * period)) * lags

    def error(sigma):
        return sigma * understated * rng.normal()

    def one_range(epoch, now, a, b):
        time, sigma = stamp(now), rng.choice([NAN, 0.05, 0.2])
        length = np.linalg.norm(at(a, time) - at(b, time)) + offset[a] + offset[b]
        length += error(np.nan_to_num(sigma, nan=0.1)) + (spoil(epoch, a, b) if spoil else 0)
        return time, *rng.permutation([a, b]).tolist(), float(length), float(sigma)

    def one_fix(epoch, now, name):
        time, first = stamp(now), epoch == joins[name]
        sigmas = rng.uniform(0.3, 1.2, 3) if first or rng.random() < 0.8 else np.full(3, NAN)
        errors = rng.normal(size=3) * white if first else [error(white) for _ in "xyz"]
        errors[0] += push(epoch, name) if push else 0
        position = at(name, time) + (slow[name] + errors) * np.nan_to_num(sigmas, nan=2)
        if not first and rng.random() < horizontal:
            position[2] = NAN
        return time, name, position.tolist(), sigmas.tolist()

    steps, starts, now = [], {}, zero
    for epoch in range(epochs):
        here = [name for name in names if joins[name] <= epoch]
        pairs = [*combinations(here, 2), *((v, s) for v in here[deaf:] for s in fixed)]
        ranges = [one_range(epoch, now, *pair) for pair in pairs if rng.random() >= dropped]
        fixes = [
            one_fix(epoch, now, name)
            for name in here[unaided:]
            if epoch == joins[name] or rng.random() >= dropped
        ]
        steps.append((now, sorted(ranges), sorted(fixes)))
        now += round(period * rng.uniform(0.7, 1.3) * 1e3) * 1000
    for name in names[: unaided + int(rng.integers(2))]:
        starts[name] = (at(name, zero) + rng.normal(0, 0.5, 3)).tolist(), 0.7
    return Scene(options, {name: p.tolist() for name, p in fixed.items()}, starts, steps)


def by_oracle(scene):
    """Each epoch's estimates by name, and the counts at the end."""
    oracle = Oracle(scene.stations, scene.starts, **scene.options)
    estimates = [oracle.step(*epoch) for epoch in scene.epochs]
    return estimates, {kind: dict(counts) for kind, counts in oracle.counts.items()}


def _table(columns, rows):
    return {name: [row[k] for row in rows] for k, name in enumerate(columns.split())}


def by_product(scene):
    """The same from `mvcp.Fleet`, with an estimate as a dict."""
    stations = _table("id x y z", [(name, *place) for name, place in scene.stations.items()])
    starts = _table("vehicle x y z sigma", [(k, *p, s) for k, (p, s) in scene.starts.items()])
    fleet, estimates = mvcp.Fleet(stations if scene.stations else None, **scene.options), []
    for now, ranges, fixes in scene.epochs:
        tracks = fleet.step(
            now / 1e6,
            _table("time from to range sigma", [(t / 1e6, *rest) for t, *rest in ranges]),
            _table(
                "time vehicle x y z sigma_x sigma_y sigma_z",
                [(t / 1e6, name, *place, *sigmas) for t, name, place, sigmas in fixes],
            ),
            starts,
        )
        columns = {k: getattr(tracks, k) for k in ("position", "velocity", "covariance", "status")}
        columns |= {"offset": fleet.offsets["offset"], "offset_sigma": fleet.offsets["sigma"]}
        estimates.append(
            {name: {k: c[i] for k, c in columns.items()} for i, name in enumerate(fleet.vehicles)}
        )
    counts = {kind: {k: n for k, n in c.items() if n} for kind, c in fleet.counts.items()}
    return estimates, counts
