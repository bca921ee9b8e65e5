"""The default method of docs/method.md, on dense matrices. Start reading at fleet.py.

It leaves out restarts, starts from ranges alone and mirrors, and raises `Unspecified` where the
method may turn to one of those. It has no odometry, IMU, antennas or TDoA.
"""


class Unspecified(Exception):
    """The input leads to a part of the method that the oracle does not state."""


class Borderline(Exception):
    """A decision is so near its threshold that rounding could turn it."""
