"""docs/message.md in plain Python, sharing no code with the product."""

import struct
import zlib

import numpy as np

UNKNOWN, AMBIGUOUS, VALUE, GREETING, GAIN = range(5)
SIZES = {UNKNOWN: 15, AMBIGUOUS: 15, VALUE: 52, GREETING: 106, GAIN: 72}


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

    def matrix(self, size):
        lower, pivots = np.eye(size), np.empty(size)
        for k in range(size):
            pivots[k] = self.fine()
            lower[k + 1 :, k] = self.halves(size - k - 1)
        return lower * pivots @ lower.T


def decode(message):
    assert message == sealed(message[:-4])
    read = Reader(message[:-4])
    version, kind = divmod(read.integer(1), 16)
    assert (version, len(message)) == (1, SIZES[kind])
    fields = {"kind": kind, "round": read.integer(1), "tag": read.integer(1)}
    fields |= {"key": read.integer(4), "epoch": read.integer(4)}
    if kind >= VALUE:
        fields["correction"], step = read.halves(4), read.coarse()
        fields["probes"] = step * np.frombuffer(read.take(28), np.int8).reshape(4, 7)
    if kind == GREETING:
        fields["position"] = np.array([read.integer(5, signed=True) / 4096 for _ in range(3)])
        fields["offset"], fields["velocity"] = read.halves(1)[0], read.halves(3)
        fields["velocity_variance"] = read.coarse()
        fields["covariance"], fields["neighbourhood"] = read.matrix(3), read.matrix(3)
        fields["offset_variance"], fields["shared_variance"] = read.coarse(), read.fine()
        fields["range_noise"], fields["wariness"] = read.fine(), read.integer(1) / 255
    if kind == GAIN:
        fields["gain"] = read.matrix(4)
    assert not read.data
    return fields
