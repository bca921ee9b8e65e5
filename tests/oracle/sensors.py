"""The models of docs/sensors.md, in plain NumPy."""

import numpy as np
from scipy.spatial.transform import Rotation

UP = np.array([0, 0, 9.80665])


def drive(pose, time, speed, yaw_rate):
    """Poses x, y, yaw at each time, along arcs on which each speed and yaw rate holds."""
    poses = [np.array(pose, float)]
    for span, forward, rate in zip(np.diff(time), speed, yaw_rate, strict=False):
        x, y, yaw = poses[-1]
        step = (
            forward * span * np.sinc(rate * span / 2 / np.pi) * np.exp(1j * (yaw + rate * span / 2))
        )
        poses.append(np.array([x + step.real, y + step.imag, yaw + rate * span]))
    return np.array(poses)


def in_frame(poses, frame):
    """The same poses, from a frame whose own pose is given."""
    place = (poses[:, 0] - frame[0] + 1j * (poses[:, 1] - frame[1])) * np.exp(-1j * frame[2])
    return np.column_stack(
        [place.real, place.imag, np.angle(np.exp(1j * (poses[:, 2] - frame[2])))]
    )


def inertial(path, attitude, time, step=1e-3):
    """A perfect IMU's six values, from functions of time that give positions and rotations."""
    acceleration = (path(time + step) - 2 * path(time) + path(time - step)) / step**2
    turn = attitude(time - step).inv() * attitude(time + step)
    return np.hstack([attitude(time).inv().apply(acceleration + UP), turn.as_rotvec() / (2 * step)])


def antenna(position, yaw, arm):
    return position + Rotation.from_euler("z", np.reshape(yaw, (-1, 1))).apply(arm)


def difference(position, a, b):
    return np.linalg.norm(position - b, axis=-1) - np.linalg.norm(position - a, axis=-1)


def tdoa_filter(start, time, a, b, values, sigma, accel):
    """Positions after each difference, by a constant-velocity EKF that starts at the truth."""
    x, covariance, positions = np.array(start, float), 0.01 * np.eye(6), []
    for span, near, far, value in zip(np.diff(time, prepend=time[0]), a, b, values, strict=True):
        motion = np.kron([[1, span], [0, 1]], np.eye(3))
        noise = np.kron(
            [[span**3 / 3, span**2 / 2], [span**2 / 2, span]], np.diag(np.square(accel))
        )
        x, covariance = motion @ x, motion @ covariance @ motion.T + noise
        units = [(x[:3] - site) / np.linalg.norm(x[:3] - site) for site in (near, far)]
        row = np.append(units[1] - units[0], np.zeros(3))
        gain = covariance @ row / (row @ covariance @ row + sigma**2)
        x = x + gain * (value - difference(x[:3], near, far))
        covariance = covariance - np.outer(gain, row @ covariance)
        positions.append(x[:3])
    return np.array(positions)
