"""Small logs from the oracle's models."""

import numpy as np
from scipy.spatial.transform import Rotation

import mvcp
from tests.oracle import sensors as oracle

SITES = np.array(
    [
        [x, y, 0.3 + 4 * ((x > 0) ^ (y > 0) ^ z)]
        for x in (-12, 12)
        for y in (-10, 10)
        for z in (0, 1)
    ],
    float,
)
IDS = [f"S{index}" for index in range(len(SITES))]
STATIONS = {"id": IDS, **dict(zip("xyz", SITES.T, strict=True))}
EXACT = {"range_bias": 0, "gnss_correlation": 0}
METHODS = [{}, {"method": "joint"}, {"smooth": True}, {"method": "joint", "smooth": True}]


def table(time, names, values, vehicle="v"):
    return {"time": time, "vehicle": vehicle, **dict(zip(names, np.transpose(values), strict=True))}


def rows(columns, kept):
    return {name: values[kept] if np.ndim(values) else values for name, values in columns.items()}


def ranges_from(time, position, rng, radio="v"):
    """One range at each time, to the stations in turn."""
    to = np.arange(len(time)) % len(SITES)
    to = (5 * to) % len(SITES)
    length = rng.normal(np.linalg.norm(position - SITES[to], axis=1), 0.1)
    return {"time": time, "from": radio, "to": np.array(IDS)[to], "range": length}


def errors(tracks, time, position):
    truth = np.column_stack([np.interp(tracks.time, time, axis) for axis in position.T])
    return np.linalg.norm(tracks.position - truth, axis=1)


def yaw_errors(tracks, time, yaw):
    return np.angle(np.exp(1j * (tracks.yaw - np.interp(tracks.time, time, np.unwrap(yaw)))))


class Rover:
    """It stands for 3 s, and then drives forward and back, at 20 Hz for 40 s."""

    def __init__(self, yaw=2.0, seed=0):
        self.rng = np.random.default_rng(seed)
        self.time = time = np.arange(801) / 20
        self.speed = np.where(time < 3, 0, 1.2 * np.sin(0.25 * (time - 3)))
        self.rate = np.where(time < 3, 0, 0.3 + 0.4 * np.sin(0.7 * time))
        self.poses = oracle.drive([1, -1, yaw], time, self.speed, self.rate)
        self.position = np.column_stack([self.poses[:, :2], np.ones(len(time))])
        self.ranges = ranges_from(time, self.position, self.rng)

    def twists(self, scale=1.0, bias=0.0):
        return table(self.time, ("speed", "yaw_rate"), np.c_[scale * self.speed, self.rate + bias])

    def own_poses(self):
        return table(self.time, ("x", "y", "yaw"), oracle.in_frame(self.poses, [400, -70, 1]))

    def locate(self, odometry, until=np.inf, **options):
        log = mvcp.Log(STATIONS, rows(self.ranges, self.time <= until), odometry=odometry)
        return mvcp.locate(log, height=(1, 1), **EXACT | options)

    def errors(self, tracks):
        return errors(tracks, self.time, self.position)


class Drone:
    """It rests for 4 s, and then flies loops, with a consumer IMU."""

    def __init__(self, yaw=2.0, seed=0, rate=100):
        self.rng, self.yaw = np.random.default_rng(seed), yaw
        self.time = np.arange(40 * rate + 1) / rate
        self.position, self.yaws = self.path(self.time), self.angles(self.time)[:, 0]
        noise = np.repeat([0.05, 0.003], 3) * np.sqrt(rate / 100)
        bias = self.rng.normal(0, np.repeat([0.1, 0.005], 3))
        self.samples = self.rng.normal(
            oracle.inertial(self.path, self.attitude, self.time) + bias, noise
        )
        ranged = np.arange(1601) / 40
        self.ranges = ranges_from(ranged, self.path(ranged), self.rng)

    @staticmethod
    def progress(time):
        flown = np.maximum(time - 4, 0)
        return flown - 2 * np.tanh(flown / 2)

    def path(self, time):
        s = self.progress(time)
        return np.column_stack(
            [6 * np.sin(0.5 * s), 4 * np.sin(0.8 * s), 2 + 0.5 * np.sin(0.6 * s)]
        )

    def angles(self, time):
        s = self.progress(time)
        return np.column_stack([self.yaw + 0.3 * s, 0.1 + 0.2 * np.sin(s), 0.15 * np.sin(1.3 * s)])

    def attitude(self, time):
        return Rotation.from_euler("ZYX", self.angles(time))

    def imu(self, factors=1):
        return table(self.time, ("ax", "ay", "az", "gx", "gy", "gz"), self.samples * factors)

    def locate(self, imu, outage=(0, 0), **options):
        time = self.ranges["time"]
        ranges = rows(self.ranges, (time <= outage[0]) | (time > outage[1]))
        return mvcp.locate(mvcp.Log(STATIONS, ranges, imu=imu), **EXACT | options)

    def errors(self, tracks):
        return errors(tracks, self.time, self.position)


def rms(values):
    return np.sqrt(np.mean(np.square(values)))
