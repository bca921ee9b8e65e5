"""When epochs fall, and when they are due."""

import math
import time
from dataclasses import dataclass

from .._node import microseconds
from .._schedule import MIN_RATE

GUARD = 0.1  # of a period, for the last measurements to arrive
MAX_BEHIND = 3  # epochs; a node that is further behind skips to the present


@dataclass(frozen=True)
class Epochs:
    """Numbered as in the fleet loop: at least MIN_RATE a second, of which `rate` give output."""

    rate: float

    @property
    def substeps(self) -> int:
        return math.ceil(MIN_RATE / self.rate - 1e-9)

    @property
    def period(self) -> float:
        return 1 / (self.rate * self.substeps)

    def time(self, epoch: int) -> float:
        whole, part = divmod(epoch, self.substeps)
        return epoch / (self.rate * self.substeps) if part else whole / self.rate

    def of(self, moment: float) -> int:
        """The first epoch that is not before it."""
        epoch = math.floor(moment / self.period) - 1
        while microseconds(self.time(epoch)) < microseconds(moment):
            epoch += 1
        return epoch

    def output_from(self, epoch: int) -> int:
        return epoch + -epoch % self.substeps


@dataclass(frozen=True)
class Pace:
    """Ties epochs to the system's clock: the data's time `zero` falls at the Unix time `start`."""

    epochs: Epochs
    zero: float = 0
    start: float = 0
    speed: float = 1

    @property
    def period(self) -> float:
        return self.epochs.period / self.speed

    def due(self, epoch: int) -> float:
        return self.start + (self.epochs.time(epoch) - self.zero) / self.speed + GUARD * self.period

    def present(self) -> int:
        return self.epochs.of(self.zero + (time.time() - self.start) * self.speed)

    def caught_up(self, epoch: int) -> int:
        present = self.present()
        return epoch if present - epoch <= MAX_BEHIND else present
