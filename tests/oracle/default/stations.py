"""A vehicle's own ranges to stations. Both tracks linearise them at the fused one."""

from math import dist, sqrt

from .. import matrix as m
from . import Unspecified, anchors, probes
from .density import along, each, plus
from .surprise import Surprise, accepted, curvature

MAX_STATIONS = 9
CAUTION = 0.02  # a range is no surer than this share of the variance along it
SUSPECT, MAX_SUSPICION = 9, 27


def _offset_slopes(v, model, key):
    """The offsets in a range to this station, whose own becomes a state when it is first heard."""
    if key not in v.suspicion:
        if len(v.suspicion) == MAX_STATIONS:
            raise Unspecified("stations that compete for states")
        for track in (v.own, v.fused) if model.offsets else ():
            error = probes.noise(key, sqrt(model.station_variance))
            track.add_state(len(v.suspicion), error, model.station_variance)
        v.suspicion[key] = 0
    names = "offset", "stations", list(v.suspicion).index(key)
    return dict.fromkeys(names, 1.0) if model.offsets else {}


def _is_suspect(v, key, surprise):
    """A station that has been wrong while the rest were right must be right for a while."""
    step = 2 if surprise.rejected else -1 if surprise.z2 < 4 else 0
    v.suspicion[key] = 0 if v.doubt > 0.5 else min(max(v.suspicion[key] + step, 0), MAX_SUSPICION)
    return v.suspicion[key] >= SUSPECT


def take_range(v, model, key, station, lag, length, stated):
    """Returns the range's fate. `stated` is its variance."""
    anchors.keep(v, anchors.Anchor(key, station, length, stated, -lag))
    then = v.fused.mean(model.place_at(lag))
    distance = dist(model.in_space(then), station)
    u = [(mine - its) / distance for mine, its in zip(then, station, strict=False)]
    slopes = _offset_slopes(v, model, key)
    for axis, slope in zip(model.axes, u, strict=True):
        slopes |= {axis: slope, "v" + axis: lag * slope}

    place = plus(v.fused.spread(each(model.axes)), v.shared)
    across = m.trace(place) - along(place, u)
    [[known]] = v.fused.spread([slopes])
    noise = stated * v.range_noise - model.drive["x"] * lag**3 / 3
    straight = known + along(v.shared, u) + noise
    bend = curvature(across, min(distance, length))
    starved = bend > 25 * noise
    bend = min(bend, straight) if v.well_anchored else 4 * bend + v.slack

    # A vague position is on average further off than its mean, which is no offset.
    bulge = min(1.5 * across / length, sqrt(stated)) if model.offsets and not model.walled else 0
    linear = length - bulge - distance + m.dot(u, then)
    surprise = Surprise(linear - v.fused.mean([slopes])[0], straight + bend, starved)
    v.surprises.append(surprise)
    suspect = _is_suspect(v, key, surprise)
    if surprise.rejected:
        return surprise.cause
    if suspect:
        return "outlier"
    widened = surprise.widening(v.wariness)
    v.measure([slopes], [linear], [noise + bend + widened * surprise.variance + CAUTION * known])
    v.ranged(lag)
    return accepted(widened)
