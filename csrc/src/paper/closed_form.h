/* The sums of Eq. 3-17, a neighbour at a time and free of branches, so that a host can run several
 * fixes side by side. Neighbours are relative to the first, and the sums start at zero. */
#ifndef MVCP_CLOSED_FORM_H
#define MVCP_CLOSED_FORM_H

#include "../multilateration/spheres.h"

typedef struct {
    real normal_matrix[6]; /* A'A */
    real right_side[3];    /* A'QB */
    real previous[3], previous_b;
} equations;

/* Sums over the columns g_i of A'Q. The columns of PQ are (A'A)^-1 g_i (Eq. 10). */
typedef struct {
    real outer[6];  /* D_i g_i g_i' */
    real linear[3]; /* D_i g_i */
    real total;     /* D_i */
    real misfit;    /* (|V_i - v|^2 - d_i^2)^2 */
    real reach;     /* |V_i - v|^2 */
    real previous[3], previous_step[3], previous_variance;
} noise_sums;

/* One row of Eq. 3-6. */
INLINE void add_equation(equations *e, const real neighbour[3], real range) {
    real step[3];
    subtract3(neighbour, e->previous, step); /* half a row of A; zero the first time */
    const real b = square(range) - dot3(neighbour, neighbour);
    sym_add_outer(e->normal_matrix, 4, step);
    add_scaled3(e->right_side, 2 * (e->previous_b - b), step, e->right_side);
    copy3(neighbour, e->previous);
    e->previous_b = b;
}

/* Column g_i is row i of A less row i - 1, so it is complete only with the next neighbour. */
INLINE void add_column(noise_sums *sums, const real next[3]) {
    real step[3], half_column[3];
    subtract3(next, sums->previous, step);
    subtract3(step, sums->previous_step, half_column);
    sym_add_outer(sums->outer, 4 * sums->previous_variance, half_column);
    add_scaled3(sums->linear, 2 * sums->previous_variance, half_column, sums->linear);
    sums->total += sums->previous_variance;
    copy3(step, sums->previous_step);
    copy3(next, sums->previous);
}

/* Takes in D_i: the terms of Eq. 12, 16 and 17, gathered. */
INLINE void add_noise(noise_sums *sums, const mvcp_spheres *spheres, size_t i,
                      const real neighbour[3], const real v[3]) {
    const real variance = range_variance(spheres, i), range_squared = square(spheres->ranges[i]);
    real offset[3];
    add_column(sums, neighbour);
    subtract3(neighbour, v, offset); /* Eq. 13 */
    sums->misfit += square(dot3(offset, offset) - range_squared);
    sums->reach += dot3(offset, offset);
    sums->previous_variance = variance * (2 * variance + 4 * range_squared);
    if (spheres->covariances) {
        const real *covariance = spheres->covariances + 6 * i;
        sums->previous_variance += 2 * sym_inner(covariance, covariance) +
                                   4 * real_max(sym_quadratic(covariance, offset), 0);
    }
}

/* Closes the last column, and gives Eq. 9 from `inverse`, which is (A'A)^-1. */
INLINE void propagate(noise_sums *sums, const real inverse[6], real covariance[6]) {
    const real x[3] = {inverse[XX], inverse[XY], inverse[XZ]};
    const real y[3] = {inverse[XY], inverse[YY], inverse[YZ]};
    const real z[3] = {inverse[XZ], inverse[YZ], inverse[ZZ]};
    real image[3];
    add_column(sums, sums->previous);
    sym_apply(sums->outer, x, image);
    covariance[XX] = dot3(image, x);
    covariance[XY] = dot3(image, y);
    covariance[XZ] = dot3(image, z);
    sym_apply(sums->outer, y, image);
    covariance[YY] = dot3(image, y);
    covariance[YZ] = dot3(image, z);
    covariance[ZZ] = sym_quadratic(sums->outer, z);
}

/* Whether Eq. 1 holds to 5 sigma of what the noise and the position's error explain. */
INLINE int is_consistent(const noise_sums *sums, const real covariance[6]) {
    return sums->misfit <= 25 * (sums->total + 4 * sums->reach * sym_trace(covariance));
}

#endif
