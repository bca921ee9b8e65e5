"""A vehicle's own GNSS fixes."""

from math import isnan, sqrt

from .. import matrix as m
from . import Unspecified
from .model import MIN_SIGMA
from .surprise import FIX_GATE, FIX_KNEE, TELLING, accepted, widening
from .vehicle import MAX_BOOST, START_SPEED

ABSENT_SIGMA = {"x": 2.0, "y": 2.0, "z": 4.0}
SLOW_SHARE = 0.8  # of a stated variance, if errors are correlated


def take_fix(v, model, lag, position, sigmas):
    """Returns the fix's fate. A NaN is absent."""
    position = dict(zip("xyz", position, strict=True))
    stated = {
        axis: (ABSENT_SIGMA[axis] if isnan(sigma) else max(sigma, MIN_SIGMA)) ** 2
        for axis, sigma in zip(model.axes, sigmas, strict=False)
        if not isnan(position[axis])
    }
    if not v.fused:
        if len(stated) < len(model.axes):
            raise Unspecified("a start with no height")
        vague = {axis: 100 * (stated[axis] + (START_SPEED * lag) ** 2) for axis in stated}
        v.start(model, position, vague, START_SPEED)
    elif v.fused.spread([{"x": 1.0}])[0][0] > 400 * max(stated["x"], 1):
        raise Unspecified("a lost track")
    v.fix_age = -lag

    # Noise beyond the stated is white, until it is most of the whole.
    slow_share = SLOW_SHARE * model.wanders
    functions, white = model.place_at(lag)[: len(stated)], []
    for slopes, (axis, variance) in zip(functions, stated.items(), strict=True):
        if model.wanders:
            slopes["g" + axis] = sqrt(slow_share * variance * max(0.4 * v.fix_noise, 1))
        white.append((1 - slow_share) * variance * v.fix_noise - model.drive[axis] * lag**3 / 3)

    values = [position[axis] for axis in stated]
    miss = m.minus(values, v.fused.mean(functions))
    expected = v.fused.spread(functions)
    spreads = [expected[k][k] + v.shared[k][k] + white[k] for k in range(len(stated))]
    now = [x / sqrt(spread) for x, spread in zip(miss, spreads, strict=True)]
    last = [v.fix_misses.get(a, 0) / sqrt(s) for a, s in zip(stated, spreads, strict=True)]
    v.fix_misses = dict(zip(stated, miss, strict=True))
    lagging = _learn(v, now, last)

    z2 = m.dot(now, now)
    if v.runaway >= 2 or (v.fix_rejected and z2 >= FIX_GATE):
        raise Unspecified("fixes that may overrule the track")
    v.fix_rejected = z2 >= FIX_GATE
    if v.fix_rejected:
        return "outlier"
    if lagging and v.unranged >= 1:
        v.boost = min(8 * v.boost, MAX_BOOST)
    v.silence = min(v.silence, -lag)
    widened = widening(z2, FIX_KNEE, FIX_GATE)
    doubts = [min(spread, 3 * own) for spread, own in zip(spreads, white, strict=True)]
    v.measure(functions, values, m.combine([1, widened], [white, doubts]))
    return accepted(widened)


def _learn(v, now, last):
    """From two innovations in sigmas: their change is noise, unless they grow in one direction.

    Returns whether they are large and alike, as when the track lags.
    """
    change = m.minus(now, last)
    now2, last2, change2 = (m.dot(x, x) for x in (now, last, change))
    growing = (
        now2 > FIX_KNEE
        and last2 > FIX_KNEE / 2
        and change2 > 0.04 * last2
        and m.dot(change, last) > sqrt(0.7 * change2 * last2)
    )
    v.runaway = v.runaway + 1 if growing else 0
    if v.fix_count and not growing:
        misfit = min(change2 / (2 * len(now)), 5)
        v.fix_noise = max(v.fix_noise * (1 + (misfit - 1.4) / min(v.fix_count + 3, 25)), 1)
    v.fix_count += 1
    return min(now2, last2) > TELLING and change2 < now2 / 2
