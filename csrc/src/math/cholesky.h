/* Cholesky factors of small dense n x n matrices. */
#ifndef MVCP_CHOLESKY_H
#define MVCP_CHOLESKY_H

#include "real.h"

/* A pivot below this share of its diagonal entry is rounding error, whatever the units. */
#define PIVOT_TOLERANCE (32 * REAL_EPSILON)

INLINE real dot(size_t n, const real *a, const real *b) {
    real sum = 0;
    for (size_t i = 0; i < n; i++)
        sum += a[i] * b[i];
    return sum;
}

INLINE int all_finite(size_t n, const real *values) {
    real zero = 0;
    for (size_t i = 0; i < n; i++)
        zero += values[i] * 0;
    return zero == 0;
}

/* Factors the lower triangle of m as L L', and returns the rank. A direction with no positive
 * pivot gets a column of zeros. `factor` may be m. */
INLINE size_t cholesky(size_t n, const real *m, real *factor) {
    size_t rank = 0;
    for (size_t j = 0; j < n; j++) {
        real *row = factor + j * n;
        const real pivot = m[j * n + j] - dot(j, row, row);
        const int positive = pivot > PIVOT_TOLERANCE * real_abs(m[j * n + j]);
        row[j] = positive ? real_sqrt(pivot) : 0;
        const real scale = positive ? 1 / row[j] : 0;
        rank += (size_t)positive;
        for (size_t i = j + 1; i < n; i++) {
            factor[i * n + j] = (m[i * n + j] - dot(j, factor + i * n, row)) * scale;
            row[i] = 0;
        }
    }
    return rank;
}

/* b = L^-1 b for b of n x columns, with zeros in the directions that L lacks. */
INLINE void solve_lower(size_t n, const real *factor, size_t columns, real *b) {
    for (size_t i = 0; i < n; i++) {
        const real scale = factor[i * n + i] > 0 ? 1 / factor[i * n + i] : 0;
        for (size_t c = 0; c < columns; c++) {
            real sum = b[i * columns + c];
            for (size_t k = 0; k < i; k++)
                sum -= factor[i * n + k] * b[k * columns + c];
            b[i * columns + c] = sum * scale;
        }
    }
}

/* Turns the equations `design` x = `values` (rows x n), whose noise has the covariance L L', into
 * an information pair, and adds that times `weight`. Overwrites `design` and `values`. */
INLINE void add_information(size_t rows, size_t n, const real *factor, real *design, real *values,
                            real weight, real *vector, real *matrix) {
    solve_lower(rows, factor, n, design);
    solve_lower(rows, factor, 1, values);
    for (size_t k = 0; k < rows; k++) {
        const real *row = design + k * n;
        for (size_t i = 0; i < n; i++) {
            vector[i] += weight * row[i] * values[k];
            for (size_t j = 0; j < n; j++)
                matrix[i * n + j] += weight * (row[i] * row[j]);
        }
    }
}

INLINE void set_identity(size_t n, real *m) {
    for (size_t i = 0; i < n * n; i++)
        m[i] = 0;
    for (size_t i = 0; i < n; i++)
        m[i * n + i] = 1;
}

#endif
