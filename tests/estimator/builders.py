"""Small logs with known truth, for one fault at a time."""

from itertools import combinations

import numpy as np

import mvcp

ROOM = {
    "A": (0, 0, 0.3),
    "B": (20, 0, 6),
    "C": (20, 16, 0.5),
    "D": (0, 16, 5.5),
    "E": (10, -2, 3),
    "F": (9, 18, 8),
}
CEILING = {"A": (0, 0, 3), "B": (10, 0, 3), "C": (10, 8, 3), "D": (0, 8, 3)}
CALIBRATED = {"range_bias": 0, "gnss_correlation": 0}


def ticks(end, start=0.0, rate=10):
    return np.arange(round(start * rate), round(end * rate)) / rate


def circling(centre=(10, 8, 2), radius=4.0, speed=1.5, phase=0.0):
    def path(time):
        angle = speed / radius * np.asarray(time) + phase
        return centre + radius * np.column_stack([np.cos(angle), np.sin(angle), 0 * angle])

    return path


def straight(start, velocity=(0, 0, 0)):
    return lambda time: np.add(start, np.outer(time, velocity))


def joined(*tables):
    return {key: np.concatenate([table[key] for table in tables]) for key in tables[0]}


def only(table, rows):
    return {key: column[rows] for key, column in table.items()}


class World:
    """Stations and vehicles' paths. Its tables are plain dicts, for a test to spoil."""

    def __init__(self, stations=(), seed=0, **paths):
        self.stations, self.paths = dict(stations), paths
        self.rng = np.random.default_rng(seed)

    def at(self, name, time):
        return (self.paths.get(name) or straight(self.stations[name]))(time)

    def pairs(self):
        return [(v, s) for v in self.paths for s in self.stations] + [*combinations(self.paths, 2)]

    def ranges(self, time, pairs=None, sigma=0.1, in_turn=False):
        """Every pair at every time; or `in_turn`, one pair at each."""
        pairs, tables = pairs or self.pairs(), []
        for index, (a, b) in enumerate(pairs):
            when = time[index :: len(pairs)] if in_turn else time
            length = np.linalg.norm(self.at(a, when) - self.at(b, when), axis=1)
            length += self.rng.normal(0, sigma, len(when))
            ends = {"from": np.full(len(when), a), "to": np.full(len(when), b)}
            tables.append({"time": when, **ends, "range": length})
        return joined(*tables)

    def fixes(self, time, names=None, sigma=1.0, stated=None, correlation=0.0):
        tables = []
        for name in names or self.paths:
            error = self.rng.normal(0, sigma, (len(time), 3))
            for k in range(1, len(time) if correlation else 0):
                keep = np.exp((time[k - 1] - time[k]) / correlation)
                error[k] = keep * error[k - 1] + np.sqrt(1 - keep**2) * error[k]
            table = {"time": time, "vehicle": np.full(len(time), name)}
            table |= zip("xyz", (self.at(name, time) + error).T, strict=True)
            claim = sigma if stated is None else stated
            tables.append(table | {f"sigma_{k}": np.full(len(time), claim) for k in "xyz"})
        return joined(*tables)

    def station_table(self):
        places = np.reshape([*self.stations.values()], (-1, 3)).T
        return {"id": [*self.stations], **dict(zip("xyz", places, strict=True))}

    def locate(self, ranges=None, fixes=None, starts=None, **options):
        log = mvcp.Log(self.station_table() if self.stations else None, ranges, fixes, starts)
        return Outcome(self, mvcp.locate(log, **options))


class Outcome:
    """Tracks beside the truth."""

    def __init__(self, world, tracks, rows=slice(None)):
        self.world, self.tracks, self.summary = world, tracks, tracks.summary
        self.time, self.vehicle = tracks.time[rows], tracks.vehicle[rows]
        self.status, self.covariance = tracks.status[rows], tracks.covariance[rows]
        self.error = tracks.position[rows].copy()
        for name in set(self.vehicle):
            self.error[self.vehicle == name] -= world.at(name, self.time[self.vehicle == name])

    def during(self, start, end=np.inf, vehicle=None):
        time = self.tracks.time
        rows = (time >= start - 1e-9) & (time < end - 1e-9)
        if vehicle:
            rows &= np.isin(self.tracks.vehicle, vehicle)
        assert rows.any()
        return Outcome(self.world, self.tracks, rows)

    @property
    def rmse(self):
        return np.sqrt(3 * np.mean(self.error**2))

    @property
    def sigma(self):
        return np.sqrt(np.trace(self.covariance, axis1=1, axis2=2))

    @property
    def nees(self):
        """The mean of NEES/3, which is 1 if the covariances are honest."""
        weighted = np.linalg.solve(self.covariance, self.error[..., None])[..., 0]
        return np.mean(self.error * weighted)

    @property
    def statuses(self):
        return set(self.status.tolist())

    def row_of(self, table, **keys):
        columns = getattr(self.summary, table)
        rows = np.all([columns[key.rstrip("_")] == value for key, value in keys.items()], axis=0)
        return {name: column[rows].item() for name, column in columns.items()}
