"""An epoch of the default method, for every vehicle."""

from collections import Counter
from dataclasses import dataclass
from math import isnan, sqrt

from .. import matrix as m
from . import Unspecified, anchors, fixes, heights, links, probes, rounds, stations
from .density import each, padded, plus, times
from .model import MIN_SIGMA, Model, Options
from .vehicle import Vehicle

ROUGH_START_SPEED = 10.0
COASTING_AFTER = 1.25
PLANE_SIGMA = 0.05


@dataclass
class Estimate:
    position: list
    velocity: list
    covariance: list
    offset: float
    offset_sigma: float
    status: str


class Fleet:
    """`stations` are positions by name, and `starts` a position and a sigma by name."""

    def __init__(self, stations, starts, **options):
        self.stations, self.starts, self.options = stations, starts, Options(**options)
        self.vehicles, self.time = {}, None
        self.counts = {"ranges": Counter(), "fixes": Counter()}

    def step(self, now, ranges, fixes):
        """Returns each vehicle's Estimate. Times are whole microseconds, and rows in their order.

        A range is (time, from, to, length, sigma), and a fix (time, vehicle, position, sigmas).
        """
        model = Model(self.options, now if self.time is None else self.time, now)
        self.time = now
        ranges = [
            ({a, b}, (time - now) / 1e6, length, self._variance(sigma))
            for time, a, b, length, sigma in ranges
        ]
        fixes = [(name, (time - now) / 1e6, *rest) for time, name, *rest in fixes]
        heard = {fix[0] for fix in fixes}.union(*(row[0] for row in ranges))
        for name in heard.difference(self.stations, self.vehicles):
            self.vehicles[name] = Vehicle(name, model)

        for name in self.vehicles:
            mine = [fix[1:] for fix in fixes if fix[0] == name]
            self._alone(name, model, mine, [row for row in ranges if name in row[0]])
        self._together(model, [row for row in ranges if row[0].isdisjoint(self.stations)])
        for v in self.vehicles.values():
            v.adapt(model)
            anchors.review(v, model)
            if v.cooperated:
                v.follow_probes(model)
            if not v.linked:
                v.carry = times(1 - model.blend, v.carry)
        return {name: _estimate(v, model) for name, v in self.vehicles.items()}

    def _variance(self, sigma):
        return max(self.options.range_sigma if isnan(sigma) else sigma, MIN_SIGMA) ** 2

    def _alone(self, name, model, own_fixes, ranges):
        v = self.vehicles[name]
        v.begin(model)
        if not v.fused and name in self.starts:
            position, sigma = self.starts[name]
            variances = dict.fromkeys("xyz", max(sigma, MIN_SIGMA) ** 2)
            v.start(model, dict(zip("xyz", position, strict=True)), variances, ROUGH_START_SPEED)
        self.counts["fixes"].update(fixes.take_fix(v, model, *fix) for fix in own_fixes)
        if not v.fused:
            raise Unspecified("a start from ranges alone")
        anchors.listen(v, model, sum(row[0].isdisjoint(self.stations) for row in ranges))
        for ends, *reading in ranges:
            for other in ends.intersection(self.stations):
                station = probes.key(other), self.stations[other]
                self.counts["ranges"][stations.take_range(v, model, *station, *reading)] += 1
        if heights.are_limited(model):
            heights.confine(v, model)
        v.leash(model)

    def _together(self, model, ranges):
        if not self.options.rounds:
            self.counts["ranges"].update("no rounds" for _ in ranges)
            return
        solvers = {v: rounds.Solver(v, model) for v in self.vehicles.values()}
        greetings = {v: links.Greeting(v, model) for v in solvers}
        surveyed = [
            links.survey(model, greetings, [self.vehicles[name] for name in sorted(ends)], *reading)
            for ends, *reading in ranges
        ]
        self.counts["ranges"].update(fate for fate, _ in surveyed)
        rounds.cooperate(model, solvers, [link for _, link in surveyed if link])


def _estimate(v, model):
    position = model.in_space(v.fused.mean(each(model.axes)))
    velocity = [*v.fused.mean(each(model.rates)), 0.0][:3]
    covariance = padded(v.covariance(model), 3, PLANE_SIGMA**2)
    unseen = v.dispute + v.adrift**3 * model.options.accel[0] ** 2
    covariance = plus(covariance, m.diagonal([unseen * (k < len(model.axes)) for k in range(3)]))
    if heights.are_limited(model):
        position, covariance = heights.truncate(position, covariance, model.options.height)

    offset = [{"offset": 1.0} if model.offsets else {}]
    [[known]], [[seen]] = v.fused.spread(offset), probes.scatter(v.fused.value(offset))
    sigma = sqrt(max(known, seen * v.cooperated))
    status = "inconsistent" if v.dispute > m.trace(v.fused.spread(each(model.axes))) else "ok"
    status = "coasting" if v.silence > COASTING_AFTER else status
    return Estimate(position, velocity, covariance, *v.fused.mean(offset), sigma, status)
