"""Short random runs of a few vehicles, for the oracle and the product to follow side by side."""

from dataclasses import dataclass
from itertools import combinations

import numpy as np

import mvcp
from mvcp._options import resolve
from tests.oracle.default.fleet import Fleet as Oracle

# A cube's corners, of which the first four are a tetrahedron, and then the middles of its faces.
TETRAHEDRON = np.array([(1, 1, 1), (1, -1, -1), (-1, 1, -1), (-1, -1, 1)], float)
CORNERS = np.vstack([TETRAHEDRON, -TETRAHEDRON, 1.5 * np.eye(3), -1.5 * np.eye(3)])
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
    late=0,  # vehicles with a start, whose fixes begin in the fourth epoch
    horizontal=0.0,  # the share of fixes with no z
    heights=0,  # vehicles with a height sensor
    centre=(0, 0, 0),
    pace=5.0,  # the sigma of a horizontal speed
    dropped=0.1,  # the share of measurements lost
    understated=1.0,  # true noise over stated noise
    stretch=1.0,  # ranges read so many times too long
    spoil=None,  # (epoch, from, to) -> metres added to a range
    push=None,  # (epoch, vehicle) -> sigmas added to a fix's x
    lift=None,  # (epoch, vehicle) -> metres added to a height
    lost=None,  # (epoch, vehicle, other radio or "fix") -> whether it is lost
    frozen=(),  # epochs in which the first vehicle's sensors repeat their last values
    **options,
):
    low, high = options.get("height", (-np.inf, np.inf))
    names = [f"v{i}-{rng.integers(1000)}" for i in range(vehicles)]
    place = {name: centre - 25 * CORNERS[i] + rng.uniform(-5, 5, 3) for i, name in enumerate(names)}
    speed = {name: pace * rng.normal(0, (1, 1, 0.2)) for name in names}
    fixed = {f"s{i}": centre + 70 * CORNERS[i] + rng.uniform(-10, 10, 3) for i in range(stations)}
    curvature = np.array(resolve(options).curvature)
    offset = {name: rng.normal(0, options.get("range_bias", 0.1)) for name in [*names, *fixed]}
    white = np.sqrt(0.2 if options.get("gnss_correlation", 30) else 1)
    slow = {name: rng.normal(0, np.sqrt(1 - white**2), 3) for name in names}
    zero = int(rng.choice([0, -300_000, 8_000_000, 1_700_000_000_000_000]))
    joins = dict.fromkeys(names, 0) | ({names[-1]: int(rng.integers(3))} if vehicles > 2 else {})

    def at(name, time):
        if name in fixed:
            return fixed[name]
        x, y, z = place[name] + speed[name] * (time - zero) / 1e6
        return np.array([x, y, np.clip(z, low, high) - fall(x, y)])

    def fall(x, y):
        return curvature @ (x * x, y * y) / 2

    def stamp(now):
        return now - 100 * int(rng.integers(7e3 * min(period, 0.1))) * lags

    def error(sigma):
        return sigma * understated * rng.normal()

    last = {}

    def reading(epoch, name, source, value):
        if epoch not in frozen or name != names[0] or (name, source) not in last:
            last[name, source] = value
        return last[name, source]

    def arrives(epoch, name, source):
        return rng.random() >= dropped and not (lost and lost(epoch, name, source))

    def one_range(epoch, now, a, b):
        time, sigma = stamp(now), rng.choice([NAN, 0.05, 0.2])
        length = stretch * np.linalg.norm(at(a, time) - at(b, time)) + offset[a] + offset[b]
        length += error(np.nan_to_num(sigma, nan=0.1)) + (spoil(epoch, a, b) if spoil else 0)
        length = reading(epoch, a, b, float(length))
        return time, *rng.permutation([a, b]).tolist(), length, float(sigma)

    def one_fix(epoch, now, name):
        time, first = stamp(now), epoch == joins[name]
        sigmas = rng.uniform(0.3, 1.2, 3) if first or rng.random() < 0.8 else np.full(3, NAN)
        errors = rng.normal(size=3) * white if first else [error(white) for _ in "xyz"]
        errors[0] += push(epoch, name) if push else 0
        position = at(name, time) + (slow[name] + errors) * np.nan_to_num(sigmas, nan=2)
        if not first and rng.random() < horizontal:
            position[2] = NAN
        return time, name, reading(epoch, name, "fix", position.tolist()), sigmas.tolist()

    def one_height(epoch, now, name):
        time, sigma = stamp(now), float(rng.choice([NAN, 0.1]))
        x, y, z = at(name, time)
        z += fall(x, y) + 1.5 + error(np.nan_to_num(sigma, nan=0.3))
        z += lift(epoch, name) if lift else 0
        return time, name, reading(epoch, name, "height", float(z)), sigma

    steps, starts, now = [], {}, zero
    for epoch in range(epochs):
        here = [name for name in names if joins[name] <= epoch]
        pairs = [*combinations(here, 2), *((v, s) for v in here[deaf:] for s in fixed)]
        ranges = [one_range(epoch, now, *pair) for pair in pairs if arrives(epoch, *pair)]
        fixes = [
            one_fix(epoch, now, name)
            for name in here[max(unaided, late * (epoch < 3)) :]
            if epoch == joins[name] or arrives(epoch, name, "fix")
        ]
        levels = [one_height(epoch, now, name) for name in here[:heights]]
        steps.append((now, sorted(ranges), sorted(fixes), sorted(levels)))
        now += round(period * rng.uniform(0.7, 1.3) * 1e3) * 1000
    for name in names[: unaided + late + int(rng.integers(2))]:
        starts[name] = (
            (at(name, zero) + rng.normal(0, (0.5, 0.5, 0.5 * (low < high)))).tolist(),
            0.7,
        )
    return Scene(options, {name: p.tolist() for name, p in fixed.items()}, starts, steps)


def by_oracle(scene, margin):
    """Each epoch's estimates by name, and the counts at the end."""
    options = {name: value for name, value in scene.options.items() if name != "origin"}
    curvature = resolve(scene.options).curvature
    oracle = Oracle(scene.stations, scene.starts, margin, curvature=curvature, **options)
    estimates = [oracle.step(*epoch) for epoch in scene.epochs]
    return estimates, {kind: dict(counts) for kind, counts in oracle.counts.items() if counts}


def _table(columns, rows):
    return {name: [row[k] for row in rows] for k, name in enumerate(columns.split())}


def by_product(scene):
    """The same from `mvcp.Fleet`, with an estimate as a dict."""
    stations = _table("id x y z", [(name, *place) for name, place in scene.stations.items()])
    starts = _table("vehicle x y z sigma", [(k, *p, s) for k, (p, s) in scene.starts.items()])
    fleet, estimates = mvcp.Fleet(stations if scene.stations else None, **scene.options), []
    for now, ranges, fixes, heights in scene.epochs:
        tracks = fleet.step(
            now / 1e6,
            _table("time from to range sigma", [(t / 1e6, *rest) for t, *rest in ranges]),
            _table(
                "time vehicle x y z sigma_x sigma_y sigma_z",
                [(t / 1e6, name, *place, *sigmas) for t, name, place, sigmas in fixes],
            ),
            starts,
            heights=_table("time vehicle z sigma", [(t / 1e6, *rest) for t, *rest in heights]),
        )
        columns = {k: getattr(tracks, k) for k in ("position", "velocity", "covariance", "status")}
        columns |= {"offset": fleet.offsets["offset"], "offset_sigma": fleet.offsets["sigma"]}
        estimates.append(
            {name: {k: c[i] for k, c in columns.items()} for i, name in enumerate(fleet.vehicles)}
        )
    counts = {kind: {k: n for k, n in c.items() if n} for kind, c in fleet.counts.items()}
    return estimates, {kind: fates for kind, fates in counts.items() if fates}
