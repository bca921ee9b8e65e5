/* Large dense matrices, row-major, for the central filter and the smoother. */
#ifndef MVCP_DENSE_H
#define MVCP_DENSE_H

#include "math/real.h"

typedef struct {
    real *at;
    size_t rows, columns, stride;
} dense;

INLINE dense dense_of(real *at, size_t rows, size_t columns) {
    const dense m = {at, rows, columns, columns};
    return m;
}

INLINE real *dense_row(dense m, size_t row) {
    return m.at + row * m.stride;
}

void mvcp_dense_zero(dense m);

/* c -= a' b. Runs of zeros in `a` cost next to nothing. */
void mvcp_dense_subtract(dense c, dense a, dense b);

/* The same where a' b is symmetric. Only c's upper triangle is valid afterwards. */
void mvcp_dense_subtract_upper(dense c, dense a, dense b);

/* Copies the upper triangle to the lower. */
void mvcp_dense_mirror(dense m);

void mvcp_dense_transpose(dense out, dense in);

/* Replaces the upper triangle by U, with U' U = m, and leaves rubbish below it. A direction with
 * no positive pivot gets a row of zeros. `scratch` holds a real for each row. */
void mvcp_dense_factor(dense m, real *scratch);

/* b = U'^-1 b, with zeros in the directions that U lacks. */
void mvcp_dense_solve(dense factor, dense b);

/* The same for a vector; and x = U^-1 x. */
void mvcp_dense_solve_vector(dense factor, real *x);
void mvcp_dense_solve_back(dense factor, real *x);

/* sum += m' x */
void mvcp_dense_add_rows(real *sum, dense m, const real *x);

#endif
