"""Anchors: the latest ranges of a vehicle that may need to find its position from them alone.

In ordinary running they only say whether the ranges are enough to fix a position.
"""

from dataclasses import dataclass

from .. import matrix as m
from . import Unspecified
from .density import each
from .surprise import curvature

MAX_ANCHORS, MAX_AGE, FEW_LINKS = 8, 10.0, 6
UNEASY, REVIEW_PERIOD, VOTES = 0.2, 0.28, 3
THICK = 2.0  # metres RMS about their plane: such anchors leave no mirror position


@dataclass
class Anchor:
    key: int
    position: list
    length: float
    variance: float
    age: float

    @property
    def staleness(self):
        return self.variance + self.age**2


def _leans(v):
    """On ranges: with no fixes, or with three stations."""
    return v.lacks_fixes or len(v.suspicion) > 2


def listen(v, model, links):
    """After the fixes, and before `links` ranges to vehicles and those to stations."""
    if any(anchor.age > MAX_AGE for anchor in v.anchors):
        raise Unspecified("anchors that expire")
    links = links if model.options.rounds else 0
    vagueness = m.trace(v.fused.spread(each(model.axes)))
    v.keeps_anchors = v.doubt > UNEASY or vagueness > 25 or (_leans(v) and links < FEW_LINKS)
    v.fresh_anchors = False
    recent = sum(anchor.age < 2 for anchor in v.anchors)
    v.well_anchored = recent >= len(model.axes)
    v.slack = 0.0
    if not v.lacks_fixes or links >= FEW_LINKS:
        v.adrift = 0.0
    elif recent and not v.well_anchored:
        v.slack = 20 * curvature(vagueness, min(anchor.length for anchor in v.anchors))
        v.adrift += model.dt


def keep(v, new):
    if not v.keeps_anchors:
        return
    keys = [anchor.key for anchor in v.anchors]
    if new.key in keys:
        v.anchors[keys.index(new.key)] = new
    elif len(keys) < MAX_ANCHORS:
        v.anchors.append(new)
    else:
        stalest = max(v.anchors, key=lambda anchor: anchor.staleness)
        if new.staleness >= stalest.staleness:
            return
        v.anchors[keys.index(stalest.key)] = new
    v.fresh_anchors = True


def _are_thick(anchors, dimensions):
    points = [anchor.position[:dimensions] for anchor in anchors]
    share = [1 / len(points)] * len(points)
    centred = [m.minus(point, m.combine(share, points)) for point in points]
    moments = m.product(m.transpose(centred), m.diagonal(share), centred)
    return len(points) > dimensions and m.trace(m.inverse(moments)) < 1 / THICK**2


def review(v, model):
    """Raise if a position from the anchors could restart the track, or give it a mirror."""
    if not v.fresh_anchors:
        return
    due = v.unreviewed >= REVIEW_PERIOD
    if due:
        v.unreviewed = 0.0
        v.votes = v.votes + 1 if v.doubt > UNEASY else 0
    if len(v.anchors) < len(model.axes):
        return
    if any(surprise.starved for surprise in v.surprises):
        raise Unspecified("a track too vague for its ranges")
    if v.adrift and v.well_anchored:
        raise Unspecified("enough ranges again, after too few")
    if v.votes >= VOTES:
        raise Unspecified("ranges that may overrule the track")
    if due and _leans(v) and not _are_thick(v.anchors, len(model.axes)):
        raise Unspecified("a possible mirror")
