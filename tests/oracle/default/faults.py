"""The Markov chain of a link's faults, and the tests of a range."""

from dataclasses import dataclass
from math import nan, sqrt

import numpy as np

from .model import FORGET_TIME, C


def persistence(interval):
    return C.FAULT_TIME / (C.FAULT_TIME + max(interval, 0.02))


def fault_prior(faulty, interval):
    return C.FAULT_SHARE + persistence(interval) * (faulty - C.FAULT_SHARE)


def student(x, variance):
    """With 7 degrees of freedom."""
    return 0.385 / sqrt(variance) * (1 + x**2 / (7 * variance)) ** -4


def second_order(across, distance):
    """The variance from linearising a range whose ends have the variance `across` its line."""
    return (across / distance) ** 2 / 2


class Repetition:
    """For how long a source has given the same value, as far as a float tells."""

    value, held = nan, 0.0

    def is_stuck(self, model, value, interval, rate2, variance):
        same = np.all(np.float32(value) == self.value)
        self.value, self.held = np.float32(value), self.held + interval if same else 0.0
        return model.exceeds(C.SIGNIFICANT * rate2 * min(self.held, 1) ** 2, variance)


@dataclass
class Verdict:
    """On one range."""

    innovation: float
    before: float  # the innovation of the link's last range
    nis: float
    clear: float  # the probability of that
    weight: float

    def fate(self, model):
        if self.weight > 0:
            return "used" if model.exceeds(self.weight, 0.5) else "downweighted"
        return "outlier" if self.clear > 0.5 else "too long" if self.innovation > 0 else "too short"


class Channel(Repetition):
    """What is remembered of the ranges between two radios."""

    def __init__(self, now):
        self.time = now - FORGET_TIME * 1e6
        self.faulty, self.novelty, self.innovation, self.peak = C.FAULT_SHARE, 1.0, 1e9, 0.0

    def advance(self, time):
        """Returns the seconds since the last range."""
        interval, self.time = min(abs(time - self.time) / 1e6, FORGET_TIME), time
        self.novelty = min(self.novelty + (interval / FORGET_TIME) ** 2, 1)
        return interval

    def judge(self, model, interval, e, S, change):
        """Bayes' rule, for an innovation e of variance S. `change` is that of e less the last."""
        excess, typical = e - C.BLOCKED_LEAST, C.BLOCKED_MEAN + sqrt(S)
        step = max((1 + excess / sqrt(excess**2 + 2 * S)) / 2, 0.005)
        tail = typical / (typical + abs(excess)) ** 2
        prior = fault_prior(self.faulty, interval)
        repeated = 0.9 * persistence(interval) * self.faulty
        blocked = (prior - repeated) * tail + repeated * student(e - self.innovation, change)
        clear = (1 - prior) * student(e, S) * model.exceeds(C.GATE, e**2 / S)
        clear /= clear + step * blocked
        weight = min((clear - 0.5) / 0.4, 1) if model.exceeds(clear, 0.5) else 0.0
        verdict = Verdict(e, self.innovation, e**2 / S, clear, weight)
        self.faulty, self.innovation = 1 - clear, e
        return verdict


def channel_of(channels, key, model):
    if key not in channels or model.now - channels[key].time > FORGET_TIME * 1e6:
        channels[key] = Channel(model.now)
    return channels[key]
