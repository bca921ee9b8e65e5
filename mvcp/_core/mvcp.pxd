# The parts of mvcp.h and batch.h that kernels.pyx calls.

from libc.stdint cimport int32_t, uint8_t


cdef extern from "mvcp.h" nogil:
    ctypedef enum mvcp_status:
        MVCP_OK
        MVCP_INVALID

    ctypedef struct mvcp_graph:
        size_t nodes
        const int32_t *offsets
        const int32_t *neighbours
        const double *weights


cdef extern from "batch/batch.h" nogil:
    size_t MVCP_BATCH_SCRATCH(size_t n)
    size_t MVCP_CONSENSUS_SCRATCH(size_t nodes, size_t n)

    ctypedef struct mvcp_rows:
        const double *data
        size_t stride

    ctypedef struct mvcp_fix_batch:
        size_t rows, count
        mvcp_rows positions, ranges, sigmas, covariances
        const double *height
        int paper
        double *position
        double *covariance
        double *mirror
        uint8_t *excluded
        uint8_t *status

    ctypedef struct mvcp_kla_batch:
        size_t rows, n, count
        mvcp_rows means, covariances, weights
        double *mean
        double *covariance
        double *scratch
        uint8_t *status

    ctypedef struct mvcp_divergence_batch:
        size_t rows, n
        mvcp_rows mean_a, covariance_a, mean_b, covariance_b
        double *divergence
        double *scratch
        uint8_t *status

    ctypedef struct mvcp_consensus_batch:
        mvcp_graph graph
        size_t n, steps
        const double *q
        const double *omega
        double *new_q
        double *new_omega
        double *scratch

    void mvcp_batch_multilaterate(mvcp_fix_batch *batch, int threads)
    void mvcp_batch_kla(mvcp_kla_batch *batch, int threads)
    void mvcp_batch_divergence(mvcp_divergence_batch *batch, int threads)
    mvcp_status mvcp_batch_consensus(const mvcp_consensus_batch *batch, int threads)
