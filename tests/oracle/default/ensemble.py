"""Seven simulated runs beside the real one, which see its gains and a truth of zero.

A quantity is a row of eight numbers: its value in the real run, then its error in each member.
"""

from itertools import count, product
from zlib import crc32

import numpy as np

MEMBERS = 7
REAL = np.eye(1 + MEMBERS)[0]
SIGNS = np.array([(0, *signs) for signs in product((1, -1), repeat=MEMBERS)], float)
STEP, SHARED_SEED = 0x9E3779B9, 0x51ED270B


def key_of(name):
    return crc32(name.encode())


def hash32(seed):
    bits = seed % 2**32
    for shift, factor in ((16, 0x9E3779B1), (15, 0x85EBCA77)):
        bits = (bits ^ bits >> shift) * factor % 2**32
    return bits


def draw(seed):
    """Unit noise: 0 in the real run, and ±1 in each member."""
    return SIGNS[hash32(seed) >> 32 - MEMBERS]


def seeds_after(seed):
    return count(seed + STEP, STEP)


def draws(seeds, rows):
    return np.array([draw(next(seeds)) for _ in range(rows)])


def seed_of(state, vehicle_key):
    """All who hold the same quantity draw the same."""
    kind, k = state
    if kind == "station":
        return k
    number = {"o": 1, "g": 3, "h": 4, "c": 5, "k": 6, "zero": 7}[kind]
    return (SHARED_SEED if kind in ("h", "c", "k") else vehicle_key) + STEP * (4 * number + k)


def covariance(rows):
    return rows[:, 1:] @ rows[:, 1:].T / MEMBERS
