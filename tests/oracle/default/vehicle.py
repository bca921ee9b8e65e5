"""A vehicle's two tracks: how they start and move, and what the vehicle learns of its sensors."""

from copy import deepcopy
from math import ceil, sqrt

from .. import matrix as m
from . import probes
from .density import Density, each, plus, times
from .model import COMMON_OFFSET
from .surprise import PLAUSIBLE, TELLING

START_SPEED, START_CLIMB = 15.0, 5.0
OWN_HASTE, LINKED_HASTE, MAX_BOOST = 6.0, 2.0, 1000.0
COMMON_SEED = 0x51ED270B
LEASH = 100.0


class Vehicle:
    """`own` takes its own fixes and station ranges. `fused` takes those and the links."""

    def __init__(self, name, model):
        self.key = probes.key(name)
        self.own = self.fused = None
        self.suspicion = {}  # by station, in the order of their states
        self.anchors, self.votes = [], 0
        self.surprises, self.linked = [], False  # in this epoch

        self.cooperated = False
        self.carry = [probes.exactly(0.0) for _ in model.shared_states]
        self.neighbourhood = self.scatter = None
        self.shared = m.diagonal([0.0] * len(model.axes))

        self.fix_count, self.fix_misses, self.fix_rejected, self.runaway = 0, {}, False, 0
        self.fix_noise = self.range_noise = self.boost = self.wariness = 1.0
        self.doubt = self.dispute = self.adrift = 0.0
        # Seconds since a fix came, any measurement was used, a range was, and a second opinion.
        self.fix_age, self.silence, self.unranged, self.unreviewed = 0.0, 0.0, 1.0, 0.0

    @property
    def lacks_fixes(self):
        return not self.fix_count or self.fix_rejected or self.fix_age > 2

    def start(self, model, position, variances, speed):
        """Both tracks begin at `position`. It and its `variances` are by axis."""
        track, unit = Density(), {}
        turns = ["x", "y", "z"] + [
            kind + axis for axis in "xyz" for kind in "vg"[: 1 + model.wanders]
        ]
        for name in turns + [None, None] * model.flat:
            unit[name] = self.stream.draw()

        def add(name, mean, variance):
            runs = m.combine([1, sqrt(variance)], [probes.exactly(mean), unit[name]])
            track.add_state(name, runs, variance)

        for axis in model.axes:
            add(axis, position[axis], variances[axis])
            add("v" + axis, 0.0, (START_CLIMB if axis == "z" else speed) ** 2)
            if model.wanders:
                add("g" + axis, 0.0, 1.0)
        if model.offsets:
            bias = model.options.range_bias
            common, variance = (
                probes.noise(COMMON_SEED, COMMON_OFFSET * bias),
                (COMMON_OFFSET * bias) ** 2,
            )
            mine = probes.total(common, probes.noise(self.key, bias))
            track.add_state("offset", mine, variance + bias**2)
            track.add_state("stations", common, variance)
            track.correlate("offset", "stations", variance)
        self.own, self.fused = track, deepcopy(track)
        self.silence = self.unreviewed = 0.0

    def _process_noise(self, model):
        """Unit noise by state. The stream gives it in fours, as many as the states need."""
        slots = list(range(len(self.suspicion) * model.offsets))
        turns = ["vx", "vy", "vz", "offset"]
        if model.wanders or slots:
            turns += ["gx", "gy", "gz", *slots]
        draws = dict(zip(turns, self.stream.draws(4 * ceil(len(turns) / 4)), strict=False))
        # A fleet without sources is taken to share some of its acceleration.
        convoy = min(max(m.trace(self.shared) / 10 - 0.1, 0), 0.3)
        for k, rate in enumerate(model.rates):
            common = probes.noise(model.salt + k)
            draws[rate] = m.combine([sqrt(1 - convoy), sqrt(convoy)], [draws[rate], common])
        return draws

    def begin(self, model):
        self.stream = probes.Stream(self.key ^ model.salt)
        for clock in ("fix_age", "silence", "unranged", "unreviewed"):
            setattr(self, clock, getattr(self, clock) + model.dt)
        for anchor in self.anchors:
            anchor.age += model.dt
        if self.fused:
            draws = self._process_noise(model)
            hastes = OWN_HASTE, LINKED_HASTE if self.linked else 1
            for track, haste in zip((self.own, self.fused), hastes, strict=True):
                track.predict(*model.transition(track.names, haste * self.boost, self.boost, draws))
        self.surprises, self.linked = [], False

    def measure(self, functions, values, variances):
        """Take a measurement of its own into both tracks, with the same simulated noise."""
        noisy = [
            probes.total(probes.exactly(value), self.stream.draw(sqrt(variance)))
            for value, variance in zip(values, variances, strict=True)
        ]
        for track in (self.own, self.fused):
            track.measure(functions, noisy, variances)

    def ranged(self, lag):
        self.silence, self.unranged = min(self.silence, -lag), min(self.unranged, -lag)

    def leash(self, model):
        """An own track with no source is kept near the fused one."""
        if m.trace(self.own.spread(each(model.axes))) >= LEASH:
            covariance, place = self.covariance(model), self.fused.value(each(model.axes))
            for k, axis in enumerate(model.axes):
                self.own.restrain(axis, place[k], max(LEASH, 4 * covariance[k][k]))

    def adapt(self, model):
        """Learn from the epoch's ranges."""
        seen, rejected = self.surprises, [s for s in self.surprises if s.rejected]
        plausible = [s.z2 for s in seen if s.z2 < PLAUSIBLE]
        change = (40 + sum(plausible) / 1.2) / (40 + len(plausible))
        self.range_noise = min(max(self.range_noise * change, 1), 1e6)

        skew = sum(1 if s.miss > 0 else -1 for s in seen if s.z2 >= TELLING)
        self.wariness = min(max(self.wariness + 0.5 * skew - 0.005 * len(seen), model.offsets), 1)
        self.doubt = (6 * self.doubt + len(rejected)) / (6 + len(seen))

        # No obstacle makes a range short, so the vehicle must have swerved.
        swerved = sum(s.miss < 0 for s in rejected) >= 2 and len(rejected) > len(seen) / 2
        self.dispute *= (1 - model.blend) ** 4 if self.boost > 1 else 1 - model.blend / 4
        bearable = 0.18 if any(s.miss < 0 for s in rejected) else 0.6
        if rejected and (swerved or self.doubt > bearable) and self.lacks_fixes:
            self.dispute = sum(s.miss**2 for s in rejected) / len(rejected)
        if self.lacks_fixes:
            misfit = 4 * (self.range_noise - 25) * model.options.range_sigma**2
            self.dispute = max(self.dispute, misfit)
        if swerved:
            self.boost = MAX_BOOST
        elif rejected and self.doubt > 0.4:
            self.boost = min(4 * self.boost, MAX_BOOST)
        else:
            self.boost = max(self.boost * (1 - model.blend) ** 4, 1)

    def follow_probes(self, model):
        """A running mean of the probes' scatter, kept within a factor of two of the latest."""
        now = probes.scatter(self.fused.value(each(model.axes)))
        if self.scatter is None:
            self.scatter = now
            return
        size, past = m.trace(now), m.trace(self.scatter)
        rescaled = times(min(max(past, size / 2), 2 * size) / past, self.scatter)
        self.scatter = m.blend([1 - 0.6 * model.blend, 0.6 * model.blend], [rescaled, now])

    def covariance(self, model):
        """The fused track's, grown to the size that the probes show, and mostly in their shape."""
        known = self.fused.spread(each(model.axes))
        if self.scatter is None or m.trace(self.scatter) <= m.trace(known):
            return known
        shapes = [times(1 / m.trace(a), a) for a in (self.scatter, known)]
        excess = m.trace(self.scatter) - m.trace(known)
        return plus(known, m.blend([0.8 * excess, 0.2 * excess], shapes))
