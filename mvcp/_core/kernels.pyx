# cython: boundscheck=False, wraparound=False
"""The stand-alone kernels. An input is a table with a row for each problem, or one row for all."""

from libc.stdint cimport int32_t, uint8_t

from . cimport mvcp as c

import numpy as np


cdef c.mvcp_rows as_rows(const double[:, ::1] table, Py_ssize_t rows, Py_ssize_t width) except *:
    if table is None:
        return c.mvcp_rows(NULL, 0)
    if table.shape[0] not in (1, rows) or table.shape[1] != width:
        raise ValueError(f"expected a table of {rows} x {width}")
    return c.mvcp_rows(&table[0, 0], 0 if table.shape[0] == 1 else width)


def multilaterate(
    Py_ssize_t rows,
    const double[:, ::1] positions not None,
    const double[:, ::1] ranges not None,
    const double[:, ::1] sigmas not None,
    const double[:, ::1] covariances,
    *,
    height,
    bint paper,
    int threads,
):
    cdef Py_ssize_t count = ranges.shape[1]
    # One block, since NumPy asks for huge pages for a large one, and page faults are costly here.
    block = np.empty(15 * rows)
    results = (
        block[: 3 * rows].reshape(rows, 3),
        block[3 * rows : 12 * rows].reshape(rows, 9),
        block[12 * rows :].reshape(rows, 3),
        np.empty((rows, count), np.uint8),
        np.empty(rows, np.uint8),
    )
    cdef double[:, ::1] position = results[0], covariance = results[1], mirror = results[2]
    cdef uint8_t[:, ::1] excluded = results[3]
    cdef uint8_t[::1] status = results[4]
    cdef double limits[2]
    cdef c.mvcp_fix_batch batch = c.mvcp_fix_batch(
        rows, count,
        as_rows(positions, rows, 3 * count), as_rows(ranges, rows, count),
        as_rows(sigmas, rows, count), as_rows(covariances, rows, 6 * count),
        NULL, paper, &position[0, 0], &covariance[0, 0], &mirror[0, 0], &excluded[0, 0], &status[0],
    )
    if height is not None:
        limits[0], limits[1] = height
        batch.height = limits
    with nogil:
        c.mvcp_batch_multilaterate(&batch, threads)
    return results


def kla(
    Py_ssize_t rows,
    Py_ssize_t n,
    const double[:, ::1] means not None,
    const double[:, ::1] covariances not None,
    const double[:, ::1] weights,
    *,
    int threads,
):
    cdef Py_ssize_t count = means.shape[1] // n
    results = np.empty((rows, n)), np.empty((rows, n * n)), np.empty(rows, np.uint8)
    cdef double[:, ::1] mean = results[0], covariance = results[1]
    cdef uint8_t[::1] status = results[2]
    cdef double[::1] scratch = np.empty(max(threads, 1) * c.MVCP_BATCH_SCRATCH(n))
    cdef c.mvcp_kla_batch batch = c.mvcp_kla_batch(
        rows, n, count,
        as_rows(means, rows, count * n), as_rows(covariances, rows, count * n * n),
        as_rows(weights, rows, count), &mean[0, 0], &covariance[0, 0], &scratch[0], &status[0],
    )
    with nogil:
        c.mvcp_batch_kla(&batch, threads)
    return results


def kl_divergence(
    Py_ssize_t rows,
    const double[:, ::1] mean_a not None,
    const double[:, ::1] covariance_a not None,
    const double[:, ::1] mean_b not None,
    const double[:, ::1] covariance_b not None,
    *,
    int threads,
):
    cdef Py_ssize_t n = mean_a.shape[1]
    results = np.empty(rows), np.empty(rows, np.uint8)
    cdef double[::1] divergence = results[0]
    cdef uint8_t[::1] status = results[1]
    cdef double[::1] scratch = np.empty(max(threads, 1) * c.MVCP_BATCH_SCRATCH(n))
    cdef c.mvcp_divergence_batch batch = c.mvcp_divergence_batch(
        rows, n,
        as_rows(mean_a, rows, n), as_rows(covariance_a, rows, n * n),
        as_rows(mean_b, rows, n), as_rows(covariance_b, rows, n * n),
        &divergence[0], &scratch[0], &status[0],
    )
    with nogil:
        c.mvcp_batch_divergence(&batch, threads)
    return results


def consensus(
    const int32_t[::1] offsets not None,
    const int32_t[::1] neighbours not None,
    const double[::1] weights not None,
    const double[:, ::1] q not None,
    const double[:, ::1] omega not None,
    size_t steps,
    *,
    int threads,
):
    cdef Py_ssize_t nodes = q.shape[0], n = q.shape[1]
    results = np.empty((nodes, n)), np.empty((nodes, n * n))
    cdef double[:, ::1] new_q = results[0], new_omega = results[1]
    cdef double[::1] scratch = np.empty(c.MVCP_CONSENSUS_SCRATCH(nodes, n))
    cdef c.mvcp_consensus_batch batch = c.mvcp_consensus_batch(
        c.mvcp_graph(nodes, &offsets[0], &neighbours[0], &weights[0]), n, steps,
        &q[0, 0], &omega[0, 0], &new_q[0, 0], &new_omega[0, 0], &scratch[0],
    )
    cdef c.mvcp_status status = c.MVCP_INVALID
    if omega.shape[0] != nodes or omega.shape[1] != n * n:
        raise ValueError(f"expected a table of {nodes} x {n * n}")
    if offsets.shape[0] == nodes + 1 and offsets[nodes] <= min(len(neighbours), len(weights)):
        with nogil:
            status = c.mvcp_batch_consensus(&batch, threads)
    if status != c.MVCP_OK:
        raise ValueError("weights is a damaged sparse matrix: its indices are out of range")
    return results
