/* The operations of lanes.h again, with their operands passed by address. Where code is built for
 * size and has no vector registers, a call is then a third as long. Operands may be temporaries,
 * which GCC and Clang keep to the end of the statement, as C11 requires. */
#ifndef MVCP_LANES_SMALL_H
#define MVCP_LANES_SMALL_H

#define LANEWISE(type, n, value)                                                                   \
    type result;                                                                                   \
    for (int lane = 0; lane < (n); lane++)                                                         \
        result.at[lane] = (value);                                                                 \
    return result

INLINE quad small_quad_multiply(const real *a, const real *b) {
    LANEWISE(quad, 4, a[lane] * b[lane]);
}

INLINE quad small_quad_scale(real factor, const real *a) {
    LANEWISE(quad, 4, factor * a[lane]);
}

INLINE quad small_quad_step(const real *sum, real factor, const real *a) {
    LANEWISE(quad, 4, sum[lane] + factor * a[lane]);
}

INLINE quad small_quad_add(const real *a, const real *b) {
    LANEWISE(quad, 4, a[lane] + b[lane]);
}

COMMON quad small_quad_spatial(const real *a) {
    return quad_of(a[0], a[1], a[2], 0);
}

INLINE real small_quad_dot(const real *a, const real *b) {
    return (a[0] * b[0] + a[2] * b[2]) + (a[1] * b[1] + a[3] * b[3]);
}

INLINE probe small_probe_scale(float factor, const float *a) {
    LANEWISE(probe, LANES, factor * a[lane]);
}

INLINE probe small_probe_step(const float *sum, float factor, const float *a) {
    LANEWISE(probe, LANES, sum[lane] + factor * a[lane]);
}

INLINE float small_probe_mean_product(const float *a, const float *b) {
    float sum = 0;
    for (int lane = 0; lane < LANES; lane++)
        sum += a[lane] * b[lane];
    return sum / PROBES;
}

#define quad_multiply(a, b) small_quad_multiply((a).at, (b).at)
#define quad_scale(factor, a) small_quad_scale(factor, (a).at)
#define quad_step(sum, factor, a) small_quad_step((sum).at, factor, (a).at)
#define quad_add(a, b) small_quad_add((a).at, (b).at)
#define quad_subtract(a, b) small_quad_step((a).at, -1, (b).at)
#define quad_spatial(a) small_quad_spatial((a).at)
#define quad_dot(a, b) small_quad_dot((a).at, (b).at)
#define probe_scale(factor, a) small_probe_scale(factor, (a).at)
#define probe_step(sum, factor, a) small_probe_step((sum).at, factor, (a).at)
#define probe_mean_product(a, b) small_probe_mean_product((a).at, (b).at)

#endif
