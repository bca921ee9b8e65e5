"""A range between two vehicles, linearised at their outputs and divided by its sigma."""

from dataclasses import dataclass
from math import sqrt

import numpy as np
from numpy.linalg import norm

from .ensemble import REAL, draw, hash32
from .faults import second_order
from .geometry import Radio
from .model import OFFSET, POSITION, SCALE, VELOCITY, C


@dataclass
class Link:
    """e = a δ + a' δ' + unit noise. `a` and `passed` are by end."""

    a: dict
    e: np.ndarray
    passed: dict  # the share of its information that the local filter gains
    weight: float  # 1 / σ²
    lag: float
    metropolis: float

    def other(self, v):
        return next(end for end in self.a if end is not v)


def _mean(f, state):
    return f.mean([state])[0] if state in f.states else 0.0


def weigh(model, channel, ends, most_links, time, length, sigma):
    """Returns the range's fate, and its Link if it is used."""
    (v, w), lag, stated = ends, (time - model.now) / 1e6, model.range_variance(sigma)
    gap = v.position_at(lag, v.output) - w.position_at(lag, w.output)
    distance, u = norm(gap), gap / norm(gap)
    scale = model.scale + sum(_mean(end.local, SCALE) for end in ends) / 2
    e = length - scale * distance - sum(_mean(end.output, OFFSET) for end in ends)

    fused = sum(end.output.covariance(POSITION) for end in ends)
    along, speed = u @ fused @ u, v.speed_variance + w.speed_variance
    local = [
        u @ end.local.covariance(POSITION) @ u + end.local.variance(*model.solved[3:])
        for end in ends
    ]
    local_across = sum(end.local.variance(*POSITION) for end in ends) - sum(local)
    across = np.trace(fused) - along + C.SHARED_SHARE * max(local_across, 0)
    R = stated * max(v.range_noise, w.range_noise) + model.link_variance + lag**2 * speed / 4
    R += 2 * second_order(across, min(distance, length))

    interval = channel.advance(time)
    novelty, faulty = channel.novelty, channel.faulty
    S = R + along + novelty * sum(local) / 2
    verdict = channel.judge(model, interval, e, S, 2 * R + interval**2 * speed)
    rate = u @ (v.output.mean(VELOCITY) - w.output.mean(VELOCITY))
    if channel.is_stuck(model, length, interval, rate**2 - 2 * speed, stated):
        channel.faulty = faulty
        return "stuck", None
    channel.novelty *= 1 - verdict.weight / 2
    for me, other in (v, w), (w, v):
        me.verdicts.append(verdict)
        vague = other.output.variance(*POSITION) + C.SHARED_SHARE * other.local.variance(*POSITION)
        variance = stated + (vague / 2 + lag**2 * other.speed_variance) / me.range_noise
        place = other.position_at(lag, other.output)
        me.geometry.keep(other.key, Radio(place, length, variance, -lag, verdict, False))
    if verdict.weight == 0:
        return verdict.fate(model), None

    share = C.LOCAL_SOFTENING / (C.LOCAL_SOFTENING + model.options.rounds**2)
    softening = share * min(local) + C.FUSED_SOFTENING * along
    softening += C.NEW_SOFTENING * novelty * e**2
    weight = 1 / (R + softening + S * (1 / verdict.weight - 1))
    root, keys, size = sqrt(weight), v.key + w.key, len(model.solved)
    a = {v: root * np.append(u, 1)[:size], w: root * np.append(-u, 1)[:size]}
    slow = sqrt(model.link_variance) * draw(keys ^ hash32((model.now >> 23) + 1))
    runs = root * (e * REAL + slow) + draw((keys ^ model.seed) + time)
    metropolis = 1 / (1 + most_links)
    gains = [metropolis * max(1 / theirs - 1 / mine, 0) for mine, theirs in (local, local[::-1])]
    passed = {end: gain / (weight + gain) for end, gain in zip(ends, gains, strict=True)}
    return verdict.fate(model), Link(a, runs, passed, weight, lag, metropolis)
