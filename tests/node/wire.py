"""docs/message.md in plain Python, sharing no code with the product."""

import struct
import zlib

import numpy as np

UNKNOWN, AMBIGUOUS, VALUE, PRIOR, GAIN = range(5)
SIZES = {1: (15, 15, 52, 106, 72), 2: (15, 15, 55, 110, 75)}  # by version and kind


def mixed(n):
    n %= 2**32
    n = (n ^ n >> 16) * 0x9E3779B1 % 2**32
    return (n ^ n >> 15) * 0x85EBCA77 % 2**32 >> 8


def sealed(body):
    return bytes(body) + struct.pack("<I", zlib.crc32(body))


class Reader:
    def __init__(self, data):
        self.data = data

    def take(self, size):
        part, self.data = self.data[:size], self.data[size:]
        return part

    def integer(self, size, signed=False):
        return int.from_bytes(self.take(size), "little", signed=signed)

    def halves(self, count):
        return np.array(struct.unpack(f"<{count}e", self.take(2 * count)))

    def fine(self):
        n = self.integer(2)
        return (1 + n % 256 / 256) * 2.0 ** (n // 256 - 127)

    def coarse(self):
        n = self.integer(1)
        return (1 + n % 4 / 4) * 2.0 ** (n // 4 - 32)

    def factor(self):
        n = self.integer(1)
        return (1 + n % 16 / 16) * 2.0 ** (n // 16)

    def matrix(self, size):
        lower, pivots = np.eye(size), np.empty(size)
        for k in range(size):
            pivots[k] = self.fine()
            lower[k + 1 :, k] = self.halves(size - k - 1)
        return lower * pivots @ lower.T

    def ensembles(self, count):
        """The real runs, and a row of members for each."""
        real_runs, step = self.halves(count), self.coarse()
        return real_runs, step * np.frombuffer(self.take(7 * count), np.int8).reshape(count, 7)


def _prior(read, version):
    fields = {"position": np.array([read.integer(5, signed=True) / 4096 for _ in range(3)])}
    fields["offset"], fields["velocity"] = read.halves(1)[0], read.halves(3)
    fields["velocity_variance"] = read.coarse()
    fields["fused"], second = read.matrix(3), read.matrix(3)
    fields["offset_variance"] = read.coarse()
    if version == 1:
        fields["neighbourhood"], _ = second, read.fine()
        fields["range_noise"], _ = read.fine(), read.integer(1)
        return fields
    fields["local"], fields["range_noise"] = second, read.factor()
    fields["scale"], fields["count"] = read.halves(1)[0], read.integer(1)
    fields["ranged"] = read.integer(1)
    fields["heading"], fields["ambiguous"] = divmod(read.integer(1), 2)
    return fields


def decode(message):
    assert message == sealed(message[:-4])
    read = Reader(message[:-4])
    version, kind = divmod(read.integer(1), 16)
    assert len(message) == SIZES[version][kind]
    fields = {"version": version, "kind": kind, "round": read.integer(1), "tag": read.integer(1)}
    fields |= {"key": read.integer(4), "epoch": read.integer(4)}
    if kind >= VALUE:
        fields["correction"], fields["members"] = read.ensembles(4)
    if kind == PRIOR:
        fields |= _prior(read, version)
    if kind == GAIN:
        fields["gain"] = read.matrix(4)
    if kind >= VALUE and version > 1:
        fields["state"] = (mixed(fields["epoch"]) + fields["round"]) % 5
        mean, held = read.halves(1)[0], read.data != b"\xff"
        variance = (2**-12 if fields["state"] == 4 else 1) / read.factor()
        fields["shared"] = (mean, variance) if held else None
    assert not read.data
    return fields
