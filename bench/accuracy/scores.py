"""Scores of several runs as one."""

import math
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Pooled:
    rmse: float
    nees: float
    unknown: int = 0  # rows with no position, which the other two leave out

    def __str__(self):
        text = f"{self.rmse:.3f} ({self.nees:.2f})"
        return f"{text}, {self.unknown:,} rows unknown" if self.unknown else text


def pool(scores):
    """Runs of equal length, each an `mvcp.Score` or a `Pooled`."""
    mse, nees, unknown = np.array([(s.rmse**2, s.nees, s.unknown) for s in scores]).T
    return Pooled(math.sqrt(mse.mean()), float(nees.mean()), int(unknown.sum()))
