"""How a measurement is weighed by its squared innovation in sigmas, z²."""

from dataclasses import dataclass

RANGE_KNEE, WARY_KNEE, RANGE_GATE = 8.0, 0.8, 25.0
FIX_KNEE, FIX_GATE = 10.0, 40.0
TELLING, PLAUSIBLE = 6.0, 12.0


def widening(z2, knee, gate):
    """The innovation variances to add to the noise: none at the knee, endless at the gate."""
    return max(z2 / knee - 1, 0) / (1 - z2 / gate)


def accepted(widened):
    return "downweighted" if widened > 1 else "used"


def curvature(across, length):
    """The variance from linearising a range whose ends have the variance `across` its line."""
    return 0.4 * (across / length) ** 2


@dataclass
class Surprise:
    """A range beside what was expected of it."""

    miss: float
    variance: float
    starved: bool  # the position was too vague for the range to tell much

    @property
    def z2(self):
        return self.miss**2 / self.variance

    @property
    def rejected(self):
        return self.z2 >= RANGE_GATE

    @property
    def cause(self):
        return "too long" if self.miss > 0 else "too short"

    def widening(self, wariness):
        """A wary vehicle suspects a blocked link sooner."""
        knee = RANGE_KNEE + (self.miss > 0) * wariness * (WARY_KNEE - RANGE_KNEE)
        return widening(self.z2, knee, RANGE_GATE)
