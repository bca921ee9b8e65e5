#include "../math/angle.h"

/* Taylor's series for half the angle, by Horner's rule. */
void mvcp_angle_pair(real angle, real pair[2]) {
    const real half = angle_wrap(angle) / 2, x = square(half);
    real c = 1, s = 1;
    for (int n = 14; n > 0; n -= 2) {
        c = 1 - c * x / (real)(n * (n - 1));
        s = 1 - s * x / (real)(n * (n + 1));
    }
    s *= half;
    pair[0] = 1 - 2 * s * s;
    pair[1] = 2 * s * c;
}

/* A guess within 0.08 rad, and the series of the arc tangent for what is left. */
real mvcp_angle_of(real x, real y) {
    const real size = real_abs(x) + real_abs(y);
    if (!(size > 0))
        return 0;
    const real guess = (y < 0 ? -PI : PI) / 2 * (1 - x / size);
    real rest[2] = {x, y};
    angle_turn(-guess, rest, rest);
    const real t = rest[1] / rest[0], t2 = t * t;
    return guess + t * (1 - t2 * (R(1.0 / 3) - t2 * (R(1.0 / 5) - t2 * R(1.0 / 7))));
}
