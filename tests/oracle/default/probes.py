"""Probes: seven simulated runs beside the real one, which see its gains and a truth of zero.

A quantity is a list of eight numbers: its value in the real run, then its error in each probe.
"""

from zlib import crc32

PROBES = 7
WORD = 2**32


def key(name):
    return crc32(name.encode())


def scramble(seed):
    bits = seed % WORD
    for shift, factor in ((16, 0x9E3779B1), (15, 0x85EBCA77)):
        bits = (bits ^ bits >> shift) * factor % WORD
    return bits


def noise(seed, sigma=1.0):
    """Zero in the real run, and plus or minus sigma in each probe."""
    return [0.0] + [sigma * (1 - 2 * int(bit)) for bit in f"{scramble(seed):032b}"[:PROBES]]


def exactly(value):
    return [value] + [0.0] * PROBES


def total(*quantities):
    return [sum(run) for run in zip(*quantities, strict=True)]


def scatter(quantities):
    """The probes' mean outer product."""
    return [
        [sum(x * y for x, y in zip(a[1:], b[1:], strict=True)) / PROBES for b in quantities]
        for a in quantities
    ]


class Stream:
    """A vehicle's own noise in one epoch."""

    def __init__(self, seed):
        self.seed = seed

    def draw(self, sigma=1.0):
        self.seed += 0x9E3779B9
        return noise(self.seed, sigma)

    def draws(self, count):
        return [self.draw() for _ in range(count)]
