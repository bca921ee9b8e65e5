"""The latest range to each of a few radios, and the point at which ranges are linearised."""

from dataclasses import dataclass
from math import inf

import numpy as np
from numpy.linalg import eigvalsh, inv, norm, solve

from . import Unspecified
from .faults import Verdict
from .model import FORGET_TIME, POSITION, VELOCITY, C, drift

MOST_RADIOS, FEW_LINKS, REVIEW_PERIOD = 8, 6, 0.28
I3 = np.eye(3)


@dataclass
class Radio:
    position: np.ndarray
    range: float
    variance: float
    age: float
    verdict: Verdict
    fixed: bool

    @property
    def weight(self):
        return self.verdict.weight

    @property
    def staleness(self):
        return self.variance + self.age**2

    def line(self, v):
        """The unit vector to the vehicle, the distance, and the range's information by now."""
        gap = v.output.mean(POSITION) - self.position
        return gap / norm(gap), norm(gap), self.weight / (self.variance + drift(v.q[0], self.age))


class Geometry:
    def __init__(self):
        self.radios, self.keeps, self.fresh = {}, True, False

    def start(self, position, covariance):
        self.point, self.posterior = np.array(position, float), covariance
        self.undetermined = self.unreviewed = 0.0

    def keep(self, key, radio):
        if self.keeps:
            self.radios[key], self.fresh = radio, True
            if len(self.radios) > MOST_RADIOS:
                del self.radios[max(self.radios, key=lambda k: self.radios[k].staleness)]

    def relinearise(self, v, model):
        f, jump = v.output, np.zeros(3)
        p, u = f.mean(POSITION), f.mean(VELOCITY)
        for axes in slice(0, 2), slice(2, 3):
            moved = p[axes] - self.point[axes]
            fast = u[axes] @ u[axes], C.CLEAR_SPEED * f.variance(*VELOCITY[axes])
            hold = C.HOLD_DISTANCE**2 + (f.variance(POSITION[2]) if axes.start else 0)
            if model.exceeds(moved @ moved, hold) or model.exceeds(*fast):
                jump[axes], self.point[axes] = moved - model.dt * u[axes], p[axes]
        if self.keeps and any(r.fixed and r.weight for r in self.radios.values()):
            self._turn(v, model, jump)

    def _turn(self, v, model, jump):
        """Turn the errors by the least-squares rotation of the lines to the stations."""
        inertia = 2 / v.fix_variance(model) * I3 + np.diag([1, 1, 0]) * 12 / (
            model.width**2 + 1e-12
        )
        moment = np.zeros(3)
        for radio in self.radios.values():
            u, distance, information = radio.line(v)
            inertia += information * (1.01 * I3 - np.outer(u, u))
            moment += radio.fixed * information * np.cross(u, jump) / distance
        angle = solve(inertia, moment)
        if model.exceeds(angle @ angle * v.output.variance(*POSITION), 1e-6):
            half = np.cross(I3, angle / 2)
            cayley = solve(I3 - half, I3 + half)
            for f in v.filters:
                mean = f.X[:, 0].copy()
                f.transform(POSITION + VELOCITY, np.kron(np.eye(2), cayley))
                f.X[:, 0] = mean

    def begin(self, v, model, links):
        """Find the position's covariance given the kept ranges too, and if they fix a point."""
        self.unreviewed += model.dt
        for radio in self.radios.values():
            radio.age += model.dt
        self.radios = {
            k: r for k, r in self.radios.items() if not model.outlasts(r.age, FORGET_TIME)
        }
        P = self.posterior = v.output.covariance(POSITION)
        kept, self.keeps = (
            self.keeps,
            (
                links < FEW_LINKS
                or model.exceeds(v.rejection, 0.3)
                or model.exceeds(np.trace(P), 25)
            ),
        )
        recent = [r for r in self.radios.values() if not model.outlasts(r.age, C.RECENT)]
        if not (kept and self.keeps and recent):
            self.undetermined *= self.keeps and v.fix_variance(model) == inf
            return
        lines = [radio.line(v) for radio in recent]
        self.posterior = inv(inv(P) + sum(w * np.outer(u, u) for u, _, w in lines))
        nearest = min(radio.range for radio in recent)
        few = sum(r.weight > 0 for r in recent) < (2 if model.width < nearest / 2 else 3)
        ring = few and v.fix_variance(model) > nearest**2
        self.undetermined = self.undetermined + model.dt if ring else 0.0

    def review(self, v, model):
        """Raise unless the kept ranges can neither restart the track nor give it a rival."""
        fresh, self.fresh = self.fresh, False
        due = fresh and model.outlasts(self.unreviewed, REVIEW_PERIOD)
        if due:
            self.unreviewed = 0.0
        radios, axes = self.radios.values(), 3 - model.flat
        if not fresh or len(radios) < axes:
            return
        reach = np.mean([radio.range for radio in radios])
        if self.undetermined or v.output.variance(*POSITION) > reach**2 / 20:
            raise Unspecified("a restart from ranges")
        if due:
            if any(radio.verdict.nis > C.SIGNIFICANT for radio in radios):
                raise Unspecified("a rival that an outlier fits")
            spread = eigvalsh(np.cov([radio.position[:axes] for radio in radios], rowvar=False))
            if spread[0] < 0.02 * spread.sum():
                raise Unspecified("a mirror in the radios' plane")
