"""A vehicle's ranges to stations."""

import numpy as np
from numpy.linalg import norm

from .faults import channel_of, second_order
from .geometry import Radio
from .model import COMMON, FORGET_TIME, OFFSET, POSITION, SCALE, VELOCITY, C, at_lag, drift

MOST_STATIONS, PEAK_TIME = 9, 3.3


def take_range(v, model, key, station, time, length, sigma):
    """Returns the range's fate."""
    lag, stated = (time - model.now) / 1e6, model.range_variance(sigma)
    channel = channel_of(v.channels, key, model)
    interval = channel.advance(time)
    gap, velocity = v.position_at(lag, v.output) - station, v.output.mean(VELOCITY)
    u = gap / norm(gap)
    if channel.is_stuck(model, length, interval, (u @ velocity) ** 2, stated) and v.has_new_values(
        model
    ):
        return "stuck"

    covariances = v.geometry.posterior, v.output.covariance(POSITION)
    across = min(np.trace(P) - u @ P @ u for P in covariances)
    R = v.range_noise * stated + drift(v.q[0], lag) + second_order(across, min(norm(gap), length))
    if model.prior["station"] and not _has_state(v, model, key):
        R += model.prior["station"]
    line = v.geometry.point + lag * v.local.mean(VELOCITY) - station
    row = at_lag(line / norm(line), lag)
    row |= {OFFSET: 1, COMMON: 1, ("station", key): 1, SCALE: norm(line)}
    p = v.position_at(lag, v.local)
    z = v.compare([row], [length - model.scale * norm(p - station) + line @ p / norm(line)], [R])

    change = 2 * R + interval**2 * v.speed_variance
    verdict = channel.judge(model, interval, z.e[0], z.S[0], change)
    smooth = 16 * change + interval**2 * velocity @ velocity
    sweeps = (
        v.boost == 1
        and model.exceeds(smooth, (verdict.innovation - verdict.before) ** 2)
        and model.exceeds(C.LOST_SHARE, v.rejection)
    )
    wrong = model.exceeds(z.e[0] ** 2, C.SIGNIFICANT * z.S[0])
    channel.peak = max(wrong * abs(z.e[0]), sweeps * channel.peak / (1 + interval / PEAK_TIME))
    if model.exceeds(channel.peak**2, C.GATE * z.S[0]):  # a misplaced station
        verdict.weight = 0.0
    v.verdicts.append(verdict)
    v.geometry.keep(key, Radio(np.array(station), length, stated, -lag, verdict, True))
    if verdict.weight > 0:
        z.apply(verdict.weight)
        v.ranged(lag)
        v.unchanged *= channel.held > 0
    return verdict.fate(model)


def _has_state(v, model, key):
    """Give the station's offset a state, if there is room or a stale one."""
    if key not in v.stations and v.stations:
        stalest, full = min(v.stations, key=v.stations.get), len(v.stations) == MOST_STATIONS
        if model.now - v.stations[stalest] > 1e6 * (C.RECENT if full else FORGET_TIME):
            del v.stations[stalest]
            v.local.remove(("station", stalest))
        elif full:
            return False
    v.stations[key] = model.now
    v.require(model, [("station", key)])
    return True
