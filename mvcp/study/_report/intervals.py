"""Confidence intervals. Trials are independent; the vehicles and epochs within one are not."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..._tables import Floats
from .._trial import known_mean

LEVEL = 0.95
RESAMPLES = 400


@dataclass(frozen=True)
class Interval:
    value: float
    low: float = math.nan
    high: float = math.nan

    def root(self) -> "Interval":
        return Interval(*np.sqrt([self.value, self.low, self.high]).tolist())


def _about(value: float, error: float, trials: int) -> Interval:
    from scipy.special import stdtrit

    half = float(stdtrit(trials - 1, (1 + LEVEL) / 2)) * error
    return Interval(value, value - half, value + half)


def mean(samples: Floats) -> Interval:
    """Student's interval, over the trials that have a value."""
    samples = samples[~np.isnan(samples)]
    if len(samples) < 2:
        return Interval(float(samples[0]) if len(samples) else math.nan)
    error = float(samples.std(ddof=1)) / math.sqrt(len(samples))
    return _about(float(samples.mean()), error, len(samples))


def positive_mean(samples: Floats) -> Interval:
    """Student's interval on the scale of the mean's logarithm, which suits errors and times."""
    plain = mean(samples)
    if not plain.value > 0:
        return plain
    factor = math.exp((plain.high - plain.value) / plain.value)
    return Interval(plain.value, plain.value / factor, plain.value * factor)


def jackknife(statistic: Callable[[Floats], float], samples: Floats) -> Interval:
    """For a fairly smooth function of the samples' mean over their first axis."""
    trials, centre = len(samples), known_mean(samples, 0)
    if trials < 2:
        return Interval(statistic(centre))
    samples = np.where(np.isnan(samples), centre, samples)
    without = np.maximum(trials * centre - samples, 0) / (trials - 1)
    spread = float(np.std([statistic(rest) for rest in without]))
    return _about(statistic(centre), spread * math.sqrt(trials - 1), trials)


def bootstrap(statistic: Callable[[Floats], float], samples: Floats) -> Interval:
    """For a function of the mean that moves in steps, or may be infinite."""
    trials, value = len(samples), statistic(known_mean(samples, 0))
    if trials < 2:
        return Interval(value)
    draws = np.random.default_rng(0).integers(trials, size=(RESAMPLES, trials))
    values = [statistic(known_mean(samples[draw], 0)) for draw in draws]
    low, high = np.quantile(values, [(1 - LEVEL) / 2, (1 + LEVEL) / 2], method="nearest")
    return Interval(value, min(float(low), value), max(float(high), value))
