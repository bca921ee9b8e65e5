"""The options and constants, and the states' processes over one epoch."""

import re
from dataclasses import dataclass
from math import exp, inf, sqrt
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from . import Borderline
from .ensemble import hash32

# Read rather than copied: the oracle checks the equations, and other tests the tuning.
_TUNING = (Path(__file__).resolve().parents[3] / "csrc/src/tuning.h").read_text(encoding="utf-8")
_DEFINITION = re.compile(r"^#define (\w+) R\(([-\d.e]+)\)", re.MULTILINE)
C = SimpleNamespace(**{name: float(value) for name, value in _DEFINITION.findall(_TUNING)})

FORGET_TIME = 10.0
POSITION, VELOCITY, OWN_GNSS, SHARED_GNSS = ([(kind, k) for k in range(3)] for kind in "pvgh")
OFFSET, COMMON, SCALE, ZERO = ("o", 0), ("c", 0), ("k", 0), ("zero", 0)


@dataclass
class Options:
    rounds: int = 10
    accel: tuple | None = None
    range_sigma: float = 0.1
    range_bias: float = 0.1
    range_scale: float | None = None
    gnss_correlation: float = 30.0
    gnss_shared: float = 0.5
    height: tuple = (-inf, inf)
    curvature: tuple = (0.0, 0.0)


class Model:
    """For the epoch at `now`, after one at `before`. Both are in microseconds."""

    def __init__(self, options, before, now, margin):
        self.options, self.now, self.dt, self.margin = options, now, (now - before) / 1e6, margin
        self.seed = hash32(now)
        self.blend = 1 - exp(-self.dt / C.MEMORY)
        self.width = options.height[1] - options.height[0]
        self.flat = self.width == 0
        self.limited = not self.flat and options.height != (-inf, inf)
        self.q = np.square(options.accel or (1.0, 0.3)) * [1, not self.flat]
        self.scale = options.range_scale or 1.0

        b, tau, s = options.range_bias, options.gnss_correlation, options.gnss_shared
        self.link_variance = (C.LINK_BIAS * b) ** 2
        self.slow = C.GNSS_SLOW if tau else 0.0
        # A kind of state whose prior variance is 0 is not estimated.
        self.prior = {
            "o": b**2,
            "c": (C.COMMON_OFFSET * b) ** 2,
            "k": C.SCALE_SIGMA**2 if b and not options.range_scale else 0.0,
            "station": b**2 + self.link_variance,
            "g": float(tau > 0 and s < 1),
            "h": float(tau > 0 and s > 0),
            "zero": 1.0,
        }
        self.solved = POSITION + [OFFSET] * (b > 0)  # the states of the rounds

    def process(self, kind):
        """The decay and the noise's variance of a state that is not of the motion."""
        tau = self.options.gnss_correlation
        if time := {"g": tau, "h": 2 * tau, "station": C.STATION_TIME}.get(kind):
            decay = exp(-self.dt / time)
            return decay, self.prior[kind] * (1 - decay**2)
        walk = {"o": self.link_variance / (10 * C.STATION_TIME), "zero": C.HEIGHT_DRIFT**2}
        return 1.0, walk.get(kind, 0.0) * self.dt

    def level(self, position):
        """The z of height 0 at a position's x and y, on an ellipsoid; and its gradient."""
        k, xy = np.array(self.options.curvature), np.array(position[:2])
        bulge = k @ xy**2
        root = sqrt(1 - k[0] * bulge)
        return -bulge / (1 + root), -k * xy / root

    def limits(self, position):
        return np.add(self.options.height, self.level(position)[0])

    def range_variance(self, sigma):
        return (self.options.range_sigma if np.isnan(sigma) else sigma) ** 2

    def exceeds(self, a, b):
        """a > b, wherever the result jumps with the answer."""
        if abs(a - b) < self.margin * max(abs(a), abs(b)):
            raise Borderline(f"{a} against {b}")
        return bool(a > b)

    def outlasts(self, seconds, limit):
        """The same for a time, which is exact but for the rounding of its sum."""
        if abs(seconds - limit) < 1e-5:
            raise Borderline(f"{seconds} s against {limit} s")
        return seconds > limit


def drift(q, span):
    """The variance that white acceleration adds to a position."""
    return q * abs(span) ** 3 / 3


def at_lag(gradient, lag):
    """The Jacobian of a function of p + lag v, by state."""
    return dict(zip(POSITION + VELOCITY, [*gradient, *lag * np.array(gradient)], strict=True))
