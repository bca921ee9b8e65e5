"""What is assumed of motion and sensors in one epoch.

The states are a position ("x", "y", "z") and its rates ("vx" ...); with a correlation time, the
slow part of the GNSS error in sigmas ("gx" ...); and with offsets, the radio's own ("offset"), the
part that stations share ("stations"), and one for each station heard (0, 1 ...). On a plane, z and
its companions are not states at all.
"""

from dataclasses import dataclass
from math import exp, inf, sqrt

from .. import matrix as m
from . import probes

MIN_SIGMA = 1e-3
COMMON_OFFSET, LINK_WANDER = 1.5, 0.5  # in units of range_bias
WANDER_TIME, OFFSET_DRIFT = 10.0, 0.02
MEMORY = 0.5  # seconds, of running means


@dataclass(frozen=True)
class Options:
    rounds: int = 10
    accel: tuple = (1.0, 0.3)
    range_sigma: float = 0.1
    range_bias: float = 0.1
    gnss_correlation: float = 30.0
    height: tuple = (-inf, inf)


class Model:
    def __init__(self, options, before, now):
        """Times are in microseconds."""
        self.options, self.dt = options, (now - before) / 1e6
        self.salt = probes.scramble(now)
        self.slow_salt = probes.scramble(now // 2**23 + 1)
        self.blend = 1 - exp(-self.dt / MEMORY)

        low, high = options.height
        self.flat, self.walled = high - low < 1e-3, 1e-3 <= high - low < inf
        self.axes = ["x", "y"] if self.flat else ["x", "y", "z"]
        self.rates = ["v" + axis for axis in self.axes]
        self.drive = {axis: options.accel[axis == "z"] ** 2 for axis in self.axes}
        self.wanders = options.gnss_correlation > 0

        self.offsets = options.range_bias > 0
        self.shared_states = self.axes + ["offset"] * self.offsets  # what the rounds solve for
        self.radio_variance = options.range_bias**2
        self.wander_variance = LINK_WANDER**2 * self.radio_variance
        self.station_variance = self.radio_variance + self.wander_variance

    def in_space(self, point):
        return [*point, self.options.height[0]][:3]

    def place_at(self, lag):
        """The position `lag` seconds from the epoch, as functions of the states."""
        return [{axis: 1.0, "v" + axis: lag} for axis in self.axes]

    def transition(self, names, haste, boost, draws):
        """A, Q with `haste` times the acceleration, and the probes' process noise.

        `draws` is unit noise by state. The probes move by the true model, times `boost`.
        """
        dt = self.dt
        motion = {name: {name: 1.0} for name in names}
        added, disturbance = {}, dict.fromkeys(names, probes.exactly(0.0))

        def disturb(name, variance):
            disturbance[name] = m.combine([sqrt(variance)], [draws[name]])

        def fade(name, seconds, variance):
            motion[name][name] = exp(-dt / seconds)
            added[name, name] = variance * (1 - exp(-2 * dt / seconds))
            disturb(name, added[name, name])

        for x, v in zip(self.axes, self.rates, strict=True):
            q = haste * self.drive[x]
            motion[x][v] = dt
            added |= {(x, x): q * dt**3 / 3, (x, v): q * dt**2 / 2, (v, v): q * dt}
            disturb(v, boost * self.drive[x] * dt)
            disturbance[x] = m.combine([dt / 2], [disturbance[v]])
            if self.wanders:
                fade("g" + x, self.options.gnss_correlation, 1.0)
        if self.offsets:
            added["offset", "offset"] = OFFSET_DRIFT * self.wander_variance * dt / WANDER_TIME
            disturb("offset", added["offset", "offset"])
        for slot in (name for name in names if isinstance(name, int)):
            seconds = WANDER_TIME * self.station_variance / self.wander_variance
            fade(slot, seconds, self.station_variance)
        return motion, added, disturbance
