/* Angles in the plane. A microcontroller's library takes several kilobytes for these, to a
 * precision that no heading needs. */
#ifndef MVCP_ANGLE_H
#define MVCP_ANGLE_H

#include "real.h"

#define PI R(3.14159265358979323846)

/* The same angle within +-pi. It must be below 1e9. */
INLINE real angle_wrap(real angle) {
    const real turns = angle * (1 / (2 * PI));
    return angle - 2 * PI * (real)(int32_t)(turns + (turns < 0 ? R(-0.5) : R(0.5)));
}

/* (cos, sin), to within 1e-9 or the rounding. */
void mvcp_angle_pair(real angle, real pair[2]);

/* atan2(y, x), as closely. */
real mvcp_angle_of(real x, real y);

/* out = the vector `v`, turned and scaled as (1, 0) is to `pair`. `out` may be `v`. */
INLINE void pair_turn(const real pair[2], const real v[2], real out[2]) {
    const real x = pair[0] * v[0] - pair[1] * v[1], y = pair[1] * v[0] + pair[0] * v[1];
    out[0] = x;
    out[1] = y;
}

INLINE void angle_turn(real angle, const real v[2], real out[2]) {
    real pair[2];
    mvcp_angle_pair(angle, pair);
    pair_turn(pair, v, out);
}

#endif
