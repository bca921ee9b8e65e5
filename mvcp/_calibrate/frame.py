"""The frame of a survey: its convention, and the rigid motions that nothing pins."""

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import null_space

from .._tables import Floats

CLEAR = 0.5  # metres by which points must leave a line or a plane, to tell its sides apart


def thickness(points: Floats) -> Floats:
    """The RMS extent along each principal axis, the largest first."""
    spread = np.linalg.eigvalsh(np.atleast_2d(np.cov(points.T, bias=True)))
    return np.asarray(np.sqrt(spread.clip(min=0))[::-1])


def levelled(points: Floats, plane: Floats) -> Floats:
    """Turned so that the plane through some of them is z = 0."""
    axes = np.linalg.eigh(np.cov(plane.T, bias=True))[1][:, ::-1]
    turned: Floats = (points - plane.mean(axis=0)) @ axes
    return turned


def convention(stations: Floats, *, mirror: bool) -> tuple[Floats, Floats]:
    """The x,y of the first station, and the matrix that then puts the second on +x.

    With `mirror`, the first station that is well off that line gets y > 0.
    """
    gaps = stations[:, :2] - stations[0, :2]
    x = gaps[np.argmax(np.hypot(*gaps.T) > CLEAR)]
    x = x / np.hypot(*x) if x.any() else np.array([1.0, 0.0])
    y = np.array([-x[1], x[0]])
    aside = gaps @ y
    if mirror and aside[np.argmax(abs(aside) > abs(aside).max() / 4)] < 0:
        y = -y
    return stations[0, :2].copy(), np.column_stack([x, y])


def onto(points: Floats, mine: Floats, theirs: Floats) -> Floats:
    """Moved rigidly so that `mine` come nearest to `theirs`; mirrored only where those can tell."""
    left, _, right = np.linalg.svd((mine - mine.mean(axis=0)).T @ (theirs - theirs.mean(axis=0)))
    if np.linalg.det(left @ right) < 0 and thickness(theirs)[-1] < CLEAR / 2:
        left[:, -1] *= -1
    moved: Floats = (points - mine.mean(axis=0)) @ left @ right + theirs.mean(axis=0)
    return moved


def without_rigid_motion(covariance: Floats, stations: Floats, held: NDArray[np.bool_]) -> Floats:
    """The stations' covariance after a rigid fit that moves no `held` coordinate."""
    centred = stations - stations.mean(axis=0)
    turns = [np.cross(axis, centred).ravel() for axis in np.eye(3)]
    motions = np.column_stack([np.tile(np.eye(3), (len(stations), 1)), *turns])
    if held.any():
        motions = motions @ null_space(motions[held.ravel()], 1e-6)
    keep = np.eye(len(covariance)) - motions @ np.linalg.pinv(motions, 1e-9)
    projected: Floats = keep @ covariance @ keep.T
    return projected
