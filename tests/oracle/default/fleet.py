"""An epoch of the default method, for every vehicle."""

from collections import Counter, defaultdict

from . import Unspecified, learning, links, report, rounds, sensors, stations
from .ensemble import key_of
from .faults import channel_of
from .model import C, Model, Options
from .vehicle import Vehicle


class Fleet:
    """`stations` are positions by name, and `starts` a position and a sigma by name.

    A decision within the share `margin` of its threshold raises `Borderline`.
    """

    def __init__(self, stations, starts, margin, **options):
        self.stations, self.starts, self.margin = stations, starts, margin
        self.options, self.time = Options(**options), None
        self.vehicles, self.channels, self.counts = {}, {}, defaultdict(Counter)

    def step(self, now, ranges, fixes, heights):
        """Returns each vehicle's Estimate. Times are whole microseconds, and rows in their order.

        A range is (time, from, to, length, sigma), a fix (time, vehicle, position, sigmas), and a
        height (time, vehicle, z, sigma). NaN means absent.
        """
        model = Model(self.options, now if self.time is None else self.time, now, self.margin)
        self.time = now
        heard = {row[1] for row in fixes + heights}.union(*(row[1:3] for row in ranges))
        for name in sorted(heard.difference(self.stations, self.vehicles)):
            self.vehicles[name] = Vehicle(name, model)
        between = [row for row in ranges if self.stations.keys().isdisjoint(row[1:3])]
        if not self.options.rounds:
            self.counts["ranges"].update("no rounds" for _ in between)
            between = []
        degree = Counter(name for row in between for name in row[1:3])

        for name in self.vehicles:
            self._alone(name, model, degree[name], ranges, fixes, heights)
        self._together(model, between, degree)
        for v in self.vehicles.values():
            learning.learn(v, model)
            v.geometry.review(v, model)
        return {name: report.estimate(v, model) for name, v in self.vehicles.items()}

    def _alone(self, name, model, degree, ranges, fixes, heights):
        v = self.vehicles[name]

        def take(kind, rows, sensor):
            for time, owner, *reading in rows:
                if owner == name:
                    self.counts[kind][sensor(v, model, (time - model.now) / 1e6, *reading)] += 1

        v.begin(model)
        if v.local:
            v.geometry.relinearise(v, model)
            v.geometry.begin(v, model, degree)
        elif name in self.starts:
            position, sigma = self.starts[name]
            v.start(model, position, [sigma**2] * 3, 2 / 3 * C.START_SPEED)
        take("fixes", fixes, sensors.take_fix)
        if not v.local:
            raise Unspecified("a start from ranges alone")
        take("heights", heights, sensors.take_height)
        for time, a, b, *reading in ranges:
            if (other := {a: b, b: a}.get(name)) in self.stations:
                station = key_of(other), self.stations[other]
                self.counts["ranges"][stations.take_range(v, model, *station, time, *reading)] += 1
        if model.limited:
            v.confine(model)

    def _together(self, model, ranges, degree):
        used = []
        for time, a, b, *reading in ranges:
            channel = channel_of(self.channels, frozenset((a, b)), model)
            ends, most = (self.vehicles[a], self.vehicles[b]), max(degree[a], degree[b])
            fate, link = links.weigh(model, channel, ends, most, time, *reading)
            self.counts["ranges"][fate] += 1
            used += [link] if link else []
        rounds.cooperate(model, used)
