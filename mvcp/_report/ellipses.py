"""Horizontal uncertainty, as it is drawn."""

import math

import numpy as np

from .._tables import Floats

ELLIPSE_95 = math.sqrt(-2 * math.log(0.05))  # sigmas


def principal_axes(covariance: Floats) -> tuple[Floats, Floats, Floats]:
    """Sigmas along the major and minor axes, and the major one's angle from x in radians."""
    xx, xy, yy = covariance[:, 0, 0], covariance[:, 0, 1], covariance[:, 1, 1]
    mean, half = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    return np.sqrt(abs(mean + half)), np.sqrt(abs(mean - half)), np.arctan2(2 * xy, xx - yy) / 2
