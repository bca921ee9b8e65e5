/* What both multilaterations share: which ranges count, and how flat the neighbours lie. */
#ifndef MVCP_SPHERES_H
#define MVCP_SPHERES_H

#include "../math/symmetric.h"

#define SIGMA_FLOOR R(1e-4)
#define LENGTH_LIMIT R(1e9)
/* A matrix whose eigenvalues stand in a smaller ratio than this has lost a dimension. */
#define RANK_TOLERANCE real_max(64 * REAL_EPSILON, R(1e-11))

INLINE int has_covariances(const mvcp_spheres *spheres) {
    return spheres->covariances != NULL;
}

/* A NaN anywhere makes `size` fail its comparison. */
INLINE int is_usable(const mvcp_spheres *spheres, size_t i) {
    const real *position = spheres->positions + 3 * i;
    const real range = spheres->ranges[i], sigma = spheres->sigmas[i];
    real size = dot3(position, position) + square(range) + square(sigma);
    real least = sigma;
    if (has_covariances(spheres)) {
        const real *covariance = spheres->covariances + 6 * i;
        least = real_min(real_min(sigma, covariance[XX]), real_min(covariance[YY], covariance[ZZ]));
        size += sym_trace(covariance) + real_abs(covariance[XY]) + real_abs(covariance[XZ]) +
                real_abs(covariance[YZ]);
    }
    return (range > 0) & (least >= 0) & (size < square(LENGTH_LIMIT));
}

INLINE real range_variance(const mvcp_spheres *spheres, size_t i) {
    return square(real_max(spheres->sigmas[i], SIGMA_FLOOR));
}

INLINE void scale3(real scale, const real a[3], real out[3]) {
    out[0] = scale * a[0];
    out[1] = scale * a[1];
    out[2] = scale * a[2];
}

INLINE void copy3(const real a[3], real out[3]) {
    scale3(1, a, out);
}

INLINE void subtract3(const real a[3], const real b[3], real out[3]) {
    out[0] = a[0] - b[0];
    out[1] = a[1] - b[1];
    out[2] = a[2] - b[2];
}

/* out = a + scale b; out may be a or b. */
INLINE void add_scaled3(const real a[3], real scale, const real b[3], real out[3]) {
    out[0] = a[0] + scale * b[0];
    out[1] = a[1] + scale * b[1];
    out[2] = a[2] + scale * b[2];
}

INLINE void sym_copy(const real m[6], real out[6]) {
    copy3(m, out);
    copy3(m + 3, out + 3);
}

/* tr(a b) */
INLINE real sym_inner(const real a[6], const real b[6]) {
    return a[XX] * b[XX] + a[YY] * b[YY] + a[ZZ] * b[ZZ] +
           2 * (a[XY] * b[XY] + a[XZ] * b[XZ] + a[YZ] * b[YZ]);
}

/* Inverts m, unless it is singular to within RANK_TOLERANCE. */
INLINE int invert_full_rank(const real m[6], real inverse[6]) {
    return sym_invert(m, inverse) && sym_trace(m) * sym_trace(inverse) * RANK_TOLERANCE < 1;
}

/* The unit vector along which a positive matrix is largest, by power iteration from its largest
 * column. It points down, or level. */
INLINE void major_axis(const real m[6], real axis[3]) {
    const real scale = 1 / sym_trace(m);
    const int z = m[ZZ] >= real_max(m[XX], m[YY]), y = !z && m[YY] >= m[XX];
    real image[3] = {(real)(!z && !y), (real)y, (real)z};
    for (int count = 0; count < 4; count++) {
        scale3(scale, image, axis);
        sym_apply(m, axis, image);
    }
    scale3((image[2] > 0 ? -1 : 1) / real_sqrt(dot3(image, image)), image, axis);
}

/* The root of a difference of squares of about `size`, or 0 if it is within their rounding. */
INLINE real depth_from(real difference, real size) {
    return difference > 64 * REAL_EPSILON * size ? real_sqrt(difference) : 0;
}

/* The normal of the plane that best fits points with this scatter. Returns 0 if it is zero. */
INLINE int plane_normal(const real scatter[6], real normal[3]) {
    real inverse[6];
    sym_copy(scatter, inverse);
    sym_add_diagonal(inverse, RANK_TOLERANCE * sym_trace(scatter));
    if (!sym_invert(inverse, inverse))
        return 0;
    major_axis(inverse, normal);
    return 1;
}

#endif
