"""The kernels of mvcp.h through ctypes, in either real type. Each returns its status first."""

import ctypes
from ctypes import c_size_t

import numpy as np

from .build import portable_library

OK, AMBIGUOUS, INCONSISTENT, DEGENERATE, INVALID = 0, 1, 2, 3, 6
UNTOUCHED = -777.0  # fills every output before a call
UPPER = np.triu_indices(3)


def _pointer(array):
    return None if array is None else array.ctypes.data_as(ctypes.c_void_p)


def _record(count, *arrays):
    """A struct of a size_t and pointers."""
    return np.array([count, *(0 if a is None else a.ctypes.data for a in arrays)], np.uintp)


class Kernels:
    def __init__(self, real):
        self.real = real
        self.dtype = np.dtype(np.float32 if real == "float" else np.float64)
        self.library = portable_library(real)

    def tolerance(self, *, double, single):
        return single if self.real == "float" else double

    def reals(self, values):
        return None if values is None else np.array(values, self.dtype, order="C")

    def _blank(self, *shape):
        return np.full(shape, UNTOUCHED, self.dtype)

    def _call(self, name, *arguments):
        passed = [_pointer(a) if isinstance(a, np.ndarray) else a for a in arguments]
        return getattr(self.library, f"mvcp_{name}")(*passed)

    def _pair(self, vector, matrix):
        return self.reals(np.append(vector, matrix))

    def multilaterate(self, method, positions, ranges, sigmas, covariances=None, height=None):
        """The status, position, covariance, mirror and exclusions."""
        packed = None if covariances is None else np.asarray(covariances)[:, *UPPER]
        sigmas = np.broadcast_to(sigmas, len(ranges))
        arrays = [self.reals(a) for a in (positions, ranges, sigmas, packed)]
        out, excluded = self._blank(12), np.zeros(len(ranges), bool)
        name = "multilaterate_paper" if method == "paper" else "multilaterate"
        status = self._call(name, _record(len(ranges), *arrays), self.reals(height), out, excluded)
        return status, out[:3], out[[3, 4, 5, 4, 6, 7, 5, 7, 8]].reshape(3, 3), out[9:], excluded

    def kl_divergence(self, *moments):
        n, out = len(moments[0]), self._blank(1)
        arrays = [*map(self.reals, moments), out, self._blank(3 * n * (n + 1))]
        return self._call("kl_divergence", c_size_t(n), *arrays), out[0]

    def kla(self, means, covariances, weights=None):
        count, n = np.shape(means)
        out = self._blank(n), self._blank(n, n)
        arrays = [*map(self.reals, (means, covariances, weights)), *out]
        scratch = self._blank(3 * n * (n + 1))
        return self._call("kla", c_size_t(n), c_size_t(count), *arrays, scratch), *out

    def convert(self, target, vector, matrix):
        out = self._blank(42)
        status = self._call(f"to_{target}", self._pair(vector, matrix), out)
        return status, out[:6], out[6:].reshape(6, 6)

    def update(self, q, omega, c, r, y):
        pair, arrays = self._pair(q, omega), map(self.reals, (c, r, y))
        status = self._call("information_update", pair, c_size_t(len(y)), *arrays)
        return status, pair[:6], pair[6:].reshape(6, 6)

    def predict(self, q, omega, dt, accel):
        pair, step = self._pair(q, omega), np.ctypeslib.as_ctypes_type(self.dtype)(dt)
        status = self._call("information_predict", pair, step, self.reals(accel))
        return status, pair[:6], pair[6:].reshape(6, 6)

    def consensus(self, offsets, neighbours, weights, values, steps):
        arrays = np.array(offsets, np.int32), np.array(neighbours, np.int32), self.reals(weights)
        values = self.reals(values)
        sizes = c_size_t(values.shape[1]), c_size_t(steps)
        graph = _record(len(values), *arrays)
        return self._call("consensus", graph, *sizes, values, values.copy()), values
