"""What a vehicle learns at the end of an epoch."""

from math import inf, sqrt

import numpy as np

from . import ensemble
from .model import POSITION, SCALE, VELOCITY, C

# For the plane and the vertical: the axes, the aim of |c|² / V, and the least acceleration.
GROUPS = (slice(0, 2), 0.85, C.LEAST_ACCEL), (slice(2, 3), 1.3, C.LEAST_CLIMB)


def learn(v, model):
    for group in range(0 if model.options.accel else 2 - model.flat):
        _acceleration(v, model, group)
    _ranges(v, model)
    if SCALE in v.local.states:
        _scale(v, model)
    if v.unlinked < inf:
        _scatter(v, model)


def _acceleration(v, model, group):
    axes, aim, least = GROUPS[group]
    states, c, V = VELOCITY[axes], v.corrections[axes], v.corrections_variance
    density, left = len(states) * v.boost * v.q[group], v.output.variance(*states)
    window = np.clip(2 * left / density, 0.3, 4)
    kept = window / (window + model.dt)
    c[:] = kept * c + v.output.mean(states) - v.predicted.mean(states)
    V[group] = kept**2 * V[group] + max(v.predicted.variance(*states) - left, 0)
    ratio = V[group] / (density * window / 2)
    if model.exceeds(ratio, 8):
        c[:] = V[group] = 0
        return
    score = min(c @ c / (V[group] + 1e-20), 10) - aim
    q = v.q[group] * (1 + C.LEARNING_RATE * min(2 * ratio, 1) * (1 - kept) * score)
    if model.outlasts(v.silence, C.COASTING_AFTER):
        q += max(model.q[group] - q, 0) * model.blend / 5
    v.q[group] = np.clip(q, least**2, 1e4)


def _ranges(v, model):
    seen, exceeds, fading = v.verdicts, model.exceeds, 1 - model.blend
    n, accepted = len(seen), sum(r.weight for r in seen)
    rejected = n - accepted
    short = [
        r for r in seen if r.weight == 0 and r.innovation < 0 and exceeds(r.nis, C.SIGNIFICANT)
    ]
    disputed = sum(exceeds(-r.innovation, 4 * abs(r.innovation - r.before)) for r in short)
    fit = sum(r.weight * r.nis for r in seen) / C.TOLERATED_NIS + 4 * (len(short) - disputed)
    v.range_noise = max(v.range_noise * (C.NOISE_SAMPLES + fit) / (C.NOISE_SAMPLES + accepted), 1)
    v.rejection = (6 * v.rejection + rejected) / (6 + n)
    v.lasting = (C.LASTING_SAMPLES * v.lasting + rejected) / (C.LASTING_SAMPLES + n)
    v.disputed = (6 * v.disputed + disputed) / (6 + n)

    v.misfit *= fading**4 if v.boost > 1 else 1 - model.blend / 4
    lasting = exceeds(v.disputed, C.DISPUTED_SHARE) or exceeds(v.rejection, 0.65)
    if (lasting or v.is_contradicted(model)) and exceeds(rejected, 0.9):
        v.misfit = sum((1 - r.weight) * r.innovation**2 for r in seen) / rejected
    v.misfit = max(v.misfit, (v.range_noise - C.GATE) * (2 * model.options.range_sigma) ** 2)

    most = C.MANOEUVRE_PSD / v.q[0]
    if len(short) >= 2 and exceeds(2 * rejected, n):
        v.boost = max(v.boost, most)
    elif exceeds(v.rejection, C.LOST_SHARE) and exceeds(rejected, 0.5):
        v.boost = min(4 * v.boost, max(most, 1))
    else:
        v.boost = max(v.boost * fading**4, 1)


def _scale(v, model):
    f, prior = v.local, v.scale_prior
    [k], variance = f.mean([SCALE]), f.variance(SCALE)
    learned = prior - variance
    if not (
        model.exceeds(learned, 1e-3 * prior) and model.exceeds(k**2, C.SCALE_EVIDENCE * learned)
    ):
        return
    wider = min((k * prior / learned) ** 2, 0.01)
    if model.exceeds(wider, 2 * prior):
        # The marginal with the wider prior in place of the old one; the rest follow by regression.
        after = 1 / (1 / variance - 1 / prior + 1 / wider)
        A = f.regression([SCALE])
        f.X[:, 0] += A[:, 0] * k * (after / variance - 1)
        f.disturb(f.states, A * sqrt(after - variance), ensemble.draws(v.seeds, 1))
        v.scale_prior = wider


def _scatter(v, model):
    now = ensemble.covariance(v.output.runs(POSITION))
    past = now if v.scatter is None else v.scatter
    size = np.trace(now)
    past = past * np.clip(np.trace(past), size / 2, 2 * size) / np.trace(past)
    v.scatter = past + 0.6 * model.blend * (now - past)
