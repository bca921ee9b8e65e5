"""Fixes and heights. Each function that takes one returns its fate."""

from math import exp, sqrt

import numpy as np

from . import Unspecified
from .ensemble import draw
from .faults import fault_prior
from .model import OWN_GNSS, POSITION, SHARED_GNSS, VELOCITY, ZERO, C, at_lag, drift
from .report import position_covariance

SURPRISING = 10.0  # NIS
FIRST_FAULT_ODDS = 0.003


def take_fix(v, model, lag, position, sigmas):
    s, horizontal = v.receiver, np.isnan(position[2])
    axes = 2 if horizontal or model.flat else 3
    stated = np.where(np.isnan(sigmas), (2, 2, 4), sigmas)[:axes] ** 2
    interval = s.age + lag
    if not v.local:
        z = position[2] if axes == 3 else np.clip(model.level(position)[0], *model.limits(position))
        variances = [*100 * (stated + (C.START_SPEED * lag) ** 2), 1e6][:3]
        v.start(model, [*position[:2], z], variances, C.START_SPEED)
    elif model.exceeds(v.local.variance(POSITION[0]), 400 * max(stated[0], 1)):
        raise Unspecified("a restart of a lost track")
    u = v.output.mean(VELOCITY)
    if _is_stuck(v, s, model, position[:2], interval, u @ u, stated[0]):
        return "stuck"
    v.require(model, OWN_GNSS + SHARED_GNSS)

    def compare():
        # A horizontal fix holds the vehicle to the plumb line through it.
        level, slope = model.level(position) if horizontal else (0, np.zeros(2))
        tilt = np.append(slope, 0)
        white, share = (1 - model.slow) * s.noise, model.options.gnss_shared
        slow = np.sqrt(model.slow * stated * max(2 * white, 1))
        rows = [
            at_lag(np.eye(3)[k] + [0, 0, tilt[k]], lag)
            | {OWN_GNSS[k]: sqrt(1 - share) * slow[k], SHARED_GNSS[k]: sqrt(share) * slow[k]}
            for k in range(axes)
        ]
        y = (position + tilt * level)[:axes]
        return v.compare(rows, y, white * stated + drift(v.q[[0, 0, 1]][:axes], lag))

    z = compare()
    growing, lagging, outvoted = _follow(s, model, z, lag)
    miss2 = z.e @ z.e
    if (growing or outvoted) and not _ranges_hold(v, model, miss2):
        if outvoted:
            raise Unspecified("a restart at fixes that overrule the track")
        v.reopen(model, miss2, miss2 / max(interval, 0.05) ** 2)
        s.faulty, s.agreed, z = None, 0.0, compare()
    s.variance = s.noise * stated[:2].sum()
    fate = _weigh(v, s, model, z, interval, lagging)
    if not s.rejected:
        v.silence = min(v.silence, -lag)
        v.unchanged *= s.held > 0
    return fate


def take_height(v, model, lag, height, sigma):
    s, stated = v.altimeter, (0.3 if np.isnan(sigma) else sigma) ** 2
    interval = s.age + lag
    if model.flat:
        return "no information"
    if _is_stuck(v, s, model, height, interval, v.output.mean(VELOCITY)[2] ** 2, stated):
        return "stuck"

    def compare():
        p = v.position_at(lag, v.local)
        level, slope = model.level(p)
        row = at_lag([*-slope, 1], lag) | {ZERO: 1}
        y = height + level - slope @ p[:2]
        return v.compare([row], [y], [s.noise * stated + drift(v.q[1], lag)])

    def start_zero():
        old = v.local.mean([ZERO])[0] if ZERO in v.local.states else 0
        variance = (compare().e[0] + old) ** 2 + v.local.variance(POSITION[2]) + stated
        v.local.reset(ZERO, sqrt(variance) * draw(next(v.seeds)), variance)

    if ZERO not in v.local.states:
        start_zero()
    z = compare()
    _, lagging, outvoted = _follow(s, model, z, lag)
    if outvoted:
        start_zero()
        z = compare()
    return _weigh(v, s, model, z, interval, lagging)


def _is_stuck(v, s, model, value, interval, speed2, stated):
    if not s.is_stuck(model, value, interval, speed2 - 2 * v.speed_variance, stated):
        return False
    # A velocity that the last new value cast doubt on proves nothing, unless ranges bear it out.
    doubted = model.exceeds(s.faulty or 0, 0.1) and model.outlasts(v.unranged, C.COASTING_AFTER)
    return v.has_new_values(model) and not doubted


def _even_nis(z):
    """The NIS that is as likely with a fault as without."""
    return 5 + 3 * len(z.e)


def _follow(s, model, z, lag):
    """Learn the noise. Returns whether innovations grow, are large and alike, and outlast trust."""
    n, exceeds, interval = len(z.e), model.exceeds, s.age + lag
    last = s.innovation[:n] / np.sqrt(z.S)
    change = z.e / np.sqrt(z.S) - last
    last2, change2 = last @ last, change @ change
    surprising = exceeds(z.nis, SURPRISING)
    growing = (
        surprising
        and exceeds(last2, SURPRISING / 2)
        and exceeds(change @ last, sqrt(0.7 * change2 * last2))
        and exceeds(change2, 0.04 * last2)
    )
    lagging = exceeds(min(z.nis, last2), 6) and exceeds(z.nis, 2 * change2)
    if s.count and not growing:
        s.noise = max(s.noise * (1 + (min(change2 / (2 * n), 5) - 1.4) / min(s.count + 3, 25)), 1)
    s.innovation[:n], s.count, s.age = z.e, s.count + 1, -lag

    s.agreed = np.clip(s.agreed - 2 * max(interval - 1.5, 0), 0, C.HOLD_TIME)
    if not (surprising and s.rejected):
        return growing, lagging, False
    s.disagreed += min(interval, 1)
    outvoted = model.outlasts(s.disagreed, s.agreed) and exceeds(z.nis, _even_nis(z))
    return growing, lagging, outvoted


def _ranges_hold(v, model, miss2):
    if model.outlasts(v.unranged, 1) or model.exceeds(v.rejection, 0.8):
        return False
    if model.exceeds(miss2 / 100, np.trace(position_covariance(v, model))):
        return True
    by_stations = not v.fused and not v.geometry.undetermined and model.exceeds(0.3, v.rejection)
    return by_stations and model.exceeds(miss2, np.trace(v.geometry.posterior))


def _weigh(v, s, model, z, interval, lagging):
    prior = None if s.faulty is None else fault_prior(s.faulty, interval)
    odds = FIRST_FAULT_ODDS if prior is None else prior / (1 - prior)
    odds *= exp(min(z.nis - _even_nis(z), 100) / 2)
    s.faulty, s.rejected = odds / (1 + odds), model.exceeds(odds, 99)
    if s.rejected:
        return "outlier"
    s.disagreed = 0.0
    s.agreed += min(interval, 1) * (s.count > 1)
    if lagging and model.outlasts(v.unranged, 1):
        v.boost = min(8 * v.boost, 1000)
    z.apply(1 - s.faulty if model.exceeds(odds, 1 / 99) else 1)
    return "downweighted" if model.exceeds(odds, 1) else "used"
