/* The stand-alone kernels over many rows. The result is the same for any number of threads. */
#ifndef MVCP_BATCH_H
#define MVCP_BATCH_H

#include "mvcp.h"

/* A thread's scratch, padded so that no two threads share a cache line. */
#define MVCP_BATCH_SCRATCH(n) (MVCP_GAUSSIAN_SCRATCH(n) + 32)

/* An array of rows. A stride of 0 shares one row among all. */
typedef struct {
    const mvcp_real *data;
    size_t stride; /* in reals */
} mvcp_rows;

typedef struct {
    size_t rows, count;                               /* fixes, and ranges in each */
    mvcp_rows positions, ranges, sigmas, covariances; /* as in mvcp_spheres */
    const mvcp_real *height;
    int paper;
    /* Outputs. What a row lacks is NaN: all of a degenerate one, the mirror unless ambiguous. */
    mvcp_real *position, *covariance, *mirror; /* rows x 3, rows x 3 x 3, rows x 3 */
    uint8_t *excluded, *status;                /* rows x count, rows */
} mvcp_fix_batch;

typedef struct {
    size_t rows, n, count; /* problems, dimensions, and densities in each average */
    mvcp_rows means, covariances, weights;
    mvcp_real *mean, *covariance; /* rows x n, rows x n x n */
    mvcp_real *scratch;           /* threads x MVCP_BATCH_SCRATCH(n) */
    uint8_t *status;
} mvcp_kla_batch;

typedef struct {
    size_t rows, n;
    mvcp_rows mean_a, covariance_a, mean_b, covariance_b;
    mvcp_real *divergence;
    mvcp_real *scratch; /* threads x MVCP_BATCH_SCRATCH(n) */
    uint8_t *status;
} mvcp_divergence_batch;

typedef struct {
    mvcp_graph graph;
    size_t n, steps;
    const mvcp_real *q, *omega; /* nodes x n, nodes x n x n */
    mvcp_real *new_q, *new_omega;
    mvcp_real *scratch; /* MVCP_CONSENSUS_SCRATCH(nodes, n) */
} mvcp_consensus_batch;

#define MVCP_CONSENSUS_SCRATCH(nodes, n) (2 * (nodes) * ((n) * ((n) + 1) + 3) + 16)

/* How many of `threads` are worth starting for work of roughly this many nanoseconds. */
static inline int mvcp_threads_worth(size_t work, int threads) {
    const size_t shares = work / 200000;
    return shares < (size_t)threads ? (int)shares : threads;
}

/* Each uses as many of `threads` threads as its work pays for. */
void mvcp_batch_multilaterate(mvcp_fix_batch *batch, int threads);
void mvcp_batch_kla(mvcp_kla_batch *batch, int threads);
void mvcp_batch_divergence(mvcp_divergence_batch *batch, int threads);
mvcp_status mvcp_batch_consensus(const mvcp_consensus_batch *batch, int threads);

#endif
