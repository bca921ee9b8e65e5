/* Symmetric 3 x 3 matrices, packed as xx, xy, xz, yy, yz, zz. */
#ifndef MVCP_SYMMETRIC_H
#define MVCP_SYMMETRIC_H

#include "real.h"

enum { XX, XY, XZ, YY, YZ, ZZ };

/* Where the variance of an axis is. */
INLINE int sym_diagonal(int axis) {
    return axis * (7 - axis) / 2;
}

INLINE real sym_trace(const real m[6]) {
    return m[XX] + m[YY] + m[ZZ];
}

/* out = m v; out must not be v. */
INLINE void sym_apply(const real m[6], const real v[3], real out[3]) {
    out[0] = m[XX] * v[0] + m[XY] * v[1] + m[XZ] * v[2];
    out[1] = m[XY] * v[0] + m[YY] * v[1] + m[YZ] * v[2];
    out[2] = m[XZ] * v[0] + m[YZ] * v[1] + m[ZZ] * v[2];
}

/* v' m v */
INLINE real sym_quadratic(const real m[6], const real v[3]) {
    real image[3];
    sym_apply(m, v, image);
    return dot3(image, v);
}

INLINE float float_sym_quadratic(const float m[6], const float v[3]) {
    return v[0] * (m[XX] * v[0] + 2 * (m[XY] * v[1] + m[XZ] * v[2])) +
           v[1] * (m[YY] * v[1] + 2 * m[YZ] * v[2]) + v[2] * m[ZZ] * v[2];
}

/* m += weight v v' */
INLINE void sym_add_outer(real m[6], real weight, const real v[3]) {
    const real x = weight * v[0], y = weight * v[1], z = weight * v[2];
    m[XX] += x * v[0];
    m[XY] += x * v[1];
    m[XZ] += x * v[2];
    m[YY] += y * v[1];
    m[YZ] += y * v[2];
    m[ZZ] += z * v[2];
}

INLINE void sym_add_diagonal(real m[6], real value) {
    m[XX] += value;
    m[YY] += value;
    m[ZZ] += value;
}

/* Inverts by L D L'; out may be m. Returns 0, with out untouched, unless m is positive definite. */
INLINE int sym_invert(const real m[6], real out[6]) {
    const real d0 = 1 / m[XX], a = m[XY] * d0, b = m[XZ] * d0;
    const real yz = m[YZ] - a * m[XZ], pivot1 = m[YY] - a * m[XY];
    const real d1 = 1 / pivot1, c = yz * d1, pivot2 = m[ZZ] - b * m[XZ] - c * yz;
    const real d2 = 1 / pivot2, e = a * c - b;
    if (!(m[XX] > 0 && pivot1 > 0 && pivot2 > 0))
        return 0;
    out[XX] = d0 + a * a * d1 + e * e * d2;
    out[XY] = -a * d1 - e * c * d2;
    out[XZ] = e * d2;
    out[YY] = d1 + c * c * d2;
    out[YZ] = -c * d2;
    out[ZZ] = d2;
    return 1;
}

#endif
