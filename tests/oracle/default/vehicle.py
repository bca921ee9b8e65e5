"""A vehicle's two filters: their start, their prediction, and a measurement of its own."""

from dataclasses import dataclass
from math import inf, sqrt

import numpy as np

from . import ensemble
from .ensemble import REAL, draw, draws, hash32, seed_of, seeds_after
from .faults import Repetition
from .geometry import Geometry
from .kalman import Filter
from .model import COMMON, OFFSET, OWN_GNSS, POSITION, SCALE, VELOCITY, C

MOTION, I3 = POSITION + VELOCITY, np.eye(3)


class Sensor(Repetition):
    """What is remembered of a receiver or a height sensor."""

    def __init__(self):
        self.noise, self.count, self.innovation = 1.0, 0, np.zeros(3)
        self.faulty, self.rejected, self.variance = None, False, inf
        self.age = self.agreed = self.disagreed = 0.0  # seconds


@dataclass
class Measurement:
    """As H, Y and R for each filter; and the innovation with the variances to test it by."""

    updates: list
    e: np.ndarray
    S: np.ndarray

    @property
    def nis(self):
        return self.e**2 @ (1 / self.S)

    def apply(self, weight):
        for f, H, Y, R in self.updates:
            f.update(H, Y, R, weight)


class Vehicle:
    def __init__(self, name, model):
        self.key = ensemble.key_of(name)
        self.local = self.fused = self.scatter = None
        self.receiver, self.altimeter, self.geometry = Sensor(), Sensor(), Geometry()
        self.channels, self.stations = {}, {}  # by key; the latter has when each state was used
        self.q, self.scale_prior = model.q.copy(), model.prior["k"]
        self.corrections, self.corrections_variance = np.zeros(3), np.zeros(2)
        self.force = np.zeros((len(model.solved), len(REAL)))
        self.boost = self.range_noise = 1.0
        self.rejection = self.lasting = self.disputed = self.misfit = 0.0
        # Seconds since a measurement of the position was used, a range was, and a link was.
        self.silence, self.unranged, self.unlinked = 0.0, 1.0, inf
        self.unchanged = 0.0  # and since one was that differed from its source's last

    @property
    def filters(self):
        return [f for f in (self.local, self.fused) if f]

    @property
    def output(self):
        return self.fused or self.local

    @property
    def speed_variance(self):
        return self.output.variance(*VELOCITY) / 2

    def position_at(self, lag, f):
        return f.mean(POSITION) + lag * f.mean(VELOCITY)

    def is_contradicted(self, model):
        return model.exceeds(self.lasting, C.LOST_SHARE) and len(self.geometry.radios) >= 3

    def fix_variance(self, model):
        """How far fixes alone would hold the position."""
        s = self.receiver
        return inf if s.rejected or model.outlasts(s.age, C.RECENT) else s.variance

    def has_new_values(self, model):
        """If every source repeats itself, the vehicle has more likely stopped."""
        return not model.outlasts(min(self.unchanged, self.unlinked), C.COASTING_AFTER)

    def start(self, model, position, variances, speed):
        f = self.local = Filter()
        variances = [*variances, speed**2, speed**2, min(speed, C.START_CLIMB) ** 2]
        for state, mean, variance in zip(MOTION, [*position, 0, 0, 0], variances, strict=True):
            f.reset(state, mean * REAL + sqrt(variance) * draw(next(self.seeds)), variance)
        self.require(model, [COMMON, SCALE])
        if model.prior["o"]:
            f.reset(OFFSET, sqrt(model.prior["o"]) * draw(self.key), model.prior["o"])
            f.transform([OFFSET, COMMON], np.array([[1, 1], [0, 1]]))
        if model.flat:
            f.reset(POSITION[2], 1e-5 * draw(0), 1e-10)
            f.reset(VELOCITY[2], 0 * REAL, 0.0)
            self.confine(model)
        self.geometry.start(position, f.covariance(POSITION))
        self.silence = 0.0
        self._note_prediction()

    def require(self, model, states):
        for state in states:
            if (prior := model.prior[state[0]]) and state not in self.local.states:
                for f in self.filters if state in OWN_GNSS else [self.local]:
                    f.reset(state, sqrt(prior) * draw(seed_of(state, self.key)), prior)

    def begin(self, model):
        self.seeds, self.verdicts = seeds_after(self.key ^ model.seed), []
        self.silence += model.dt
        self.unchanged += model.dt
        self.unranged += model.dt
        self.unlinked += model.dt
        self.receiver.age += model.dt
        self.altimeter.age += model.dt
        if not self.local:
            return
        if self.fused and model.outlasts(self.unlinked, C.RECENT):
            self.fused = None
        W = self._process_draws()
        multiples = (C.LOCAL_NOISE, C.FUSED_NOISE) if self.fused else (1,)
        for f, multiple in zip(self.filters, multiples, strict=True):
            self._predict(model, f, multiple * self.boost * self.q[[0, 0, 1]], W)
        if model.flat:
            self.confine(model)
        self._note_prediction()

    def _process_draws(self):
        return draws(seeds_after(hash32(next(self.seeds))), 6)

    def _predict(self, model, f, q, W):
        dt = model.dt
        if not model.options.accel and model.outlasts(self.silence, C.COASTING_AFTER):
            u = f.mean(VELOCITY)
            spread = np.array([2 * u[:2] @ u[:2]] * 2 + [4 * u[2] ** 2]) + 1e-12
            f.X[f.index(VELOCITY), 0] /= 1 + dt * self.q[[0, 0, 1]] / spread
        f.transform(MOTION, np.kron([[1, dt], [0, 1]], I3))
        root = sqrt(dt) * np.array([[dt / 2, dt / sqrt(12)], [1, 0]])  # of Q / q
        f.disturb(MOTION, np.kron(root, np.diag(np.sqrt(q))), W)
        if rest := [state for state in f.states if state not in MOTION]:
            decay, variance = np.transpose([model.process(kind) for kind, _ in rest])
            f.transform(rest, np.diag(decay))
            W = [draw(seed_of(state, self.key) ^ model.seed) for state in rest]
            f.disturb(rest, np.diag(np.sqrt(variance)), np.array(W))

    def _note_prediction(self):
        self.predicted = self.output.marginal(VELOCITY)

    def reopen(self, model, position, velocity):
        """Add these variances to each axis."""
        axes = range(3 - model.flat)
        states = [state for k in axes for state in (POSITION[k], VELOCITY[k])]
        W = self._process_draws()[: len(states)]
        for f in self.filters:
            f.disturb(states, np.diag(np.sqrt([position, velocity] * len(axes))), W)
        self._note_prediction()

    def compare(self, rows, y, variances):
        """For y = H x + noise, with H's rows by state."""
        local, R = self.local, np.diag(variances)
        Y = np.outer(y, REAL) + np.sqrt(R) @ draws(self.seeds, len(y))
        H = local.matrix(rows)
        updates, predicted = [(local, H, Y, R)], np.diag(H @ local.P @ H.T)
        if fused := self.fused:
            lacking = [state not in fused.states for state in local.states]
            Y, H = Y - (H * lacking) @ local.X, fused.matrix(rows)
            updates.append((fused, H, Y, R))
            known = np.diag(H @ fused.P @ H.T)
            predicted = known + C.SHARED_SHARE * np.maximum(predicted - known, 0)
        return Measurement(updates, (Y - H @ self.output.X)[:, 0], predicted + variances)

    def ranged(self, lag):
        self.silence, self.unranged = min(self.silence, -lag), min(self.unranged, -lag)

    def confine(self, model):
        """Put both filters on the plane, or within the height limits."""
        for f in self.filters:
            p, (z, climb) = f.mean(POSITION), f.index([POSITION[2], VELOCITY[2]])
            low, high = model.limits(p)
            if model.flat:
                f.X[[z, climb], 0] = low, model.level(p)[1] @ f.mean(VELOCITY[:2])
                continue
            most = model.width**2 / 7
            if f.P[z, z] > most:
                y = (low + high) / 2 * REAL + 0.29 * model.width * draw(self.key)
                f.update(f.select(POSITION[2:]), y[None], 1 / (1 / most - 1 / f.P[z, z]))
            slack = sqrt(f.P[z, z]) / 2
            shift = np.clip(f.X[z, 0], low - slack, high + slack) - f.X[z, 0]
            f.X[:, 0] += f.regression(POSITION[2:])[:, 0] * shift
