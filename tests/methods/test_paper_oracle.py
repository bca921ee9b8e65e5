import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.estimator.builders import World, joined, only, straight
from tests.kernels.draws import generators
from tests.oracle import paper_epoch as oracle

STATIONS = {
    "A": (-5, 0, 0),
    "B": (45, -3, 30),
    "C": (42, 44, -4),
    "D": (0, 41, 33),
    "E": (9, 9, 45),
}
ACCEL, SIGMA, EPOCHS = (2.0, 1.0), 0.1, 3


def measure(world, rng, lagged):
    """Vehicle v0 has stations alone, v1 fixes alone, v2 two stations, and v3 few neighbours."""
    silent = {("v1", s) for s in STATIONS} | {("v2", s) for s in "ABC"}
    silent |= {("v3", v) for v in world.paths if v > "v3"}

    def times():
        return np.arange(EPOCHS) / 10 - lagged * rng.integers(0, 50, EPOCHS) / 1000

    ranges = joined(*(world.ranges(times(), [p], SIGMA) for p in world.pairs() if p not in silent))
    fixes = joined(*(world.fixes(times(), [v], 0.5) for v in world.paths if v != "v0"))
    return (only(t, np.argsort(t["time"], kind="stable")) for t in (ranges, fixes))


def epoch_rows(table, epoch, *columns):
    lag = table["time"] - epoch / 10
    rows = (lag > -0.09) & (lag < 1e-9)
    return list(zip(lag[rows].tolist(), *(table[c][rows].tolist() for c in columns), strict=True))


@settings(max_examples=12)
@given(generators, st.integers(6, 8), st.integers(0, 4), st.booleans())
def test_epochs_equal_the_printed_equations(rng, count, rounds, lagged):
    paths = {f"v{i}": straight(rng.uniform(5, 35, 3), rng.normal(0, 3, 3)) for i in range(count)}
    world = World(STATIONS, rng, **paths)
    ranges, fixes = measure(world, rng, lagged)
    tracks = world.locate(ranges, fixes, method="paper", accel=ACCEL, rounds=rounds).tracks

    pairs = dict.fromkeys(paths)
    for epoch in range(EPOCHS):
        heard = epoch_rows(ranges, epoch, "from", "to", "range")
        fixed = epoch_rows(fixes, epoch, "vehicle", "x", "y", "z")
        for name in paths:
            mine = [(lag, xyz, [0.5] * 3) for lag, who, *xyz in fixed if who == name]
            own = [
                (t, STATIONS[b], d, SIGMA) for t, a, b, d in heard if a == name and b in STATIONS
            ]
            pairs[name] = oracle.own_track(pairs[name], 0.1, ACCEL, mine, own, len(own) >= 3)
        links = [(*row, SIGMA) for row in heard if row[2] in paths]
        for name, (position, covariance) in oracle.cooperate(pairs, links, rounds).items():
            (row,) = np.flatnonzero((tracks.vehicle == name) & np.isclose(tracks.time, epoch / 10))
            np.testing.assert_allclose(tracks.position[row], position, rtol=0, atol=1e-6)
            np.testing.assert_allclose(tracks.covariance[row], covariance, rtol=1e-5, atol=1e-8)
