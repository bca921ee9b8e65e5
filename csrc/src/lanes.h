/* Short vectors: AVX2 registers where the target has them, and plain loops elsewhere. */
#ifndef MVCP_LANES_H
#define MVCP_LANES_H

#include "real.h"

enum { LANES = 8, REAL_RUN = 0, PROBES = LANES - 1 };

/* A `quad` is four states. A `probe` is one quantity's error in PROBES simulated runs, which see
 * the same gains as the real one. Probes only size covariances, so float is enough for them.
 * The lane REAL_RUN is spare: it is 0 in a filter, and sheaf.h has a use for it. */
#ifdef MVCP_SIMD
#define VECTOR(type, n) type __attribute__((vector_size(n * sizeof(type)), aligned(sizeof(type))))
typedef VECTOR(real, 4) quad_lanes;
typedef VECTOR(float, LANES) probe_lanes;
typedef VECTOR(uint32_t, LANES) probe_bits;
#define EACH_LANE(n)
#define LANE
#else
typedef real quad_lanes[4];
typedef float probe_lanes[LANES];
#define EACH_LANE(n) UNROLL_LANES for (int lane = 0; lane < (n); lane++)
#define LANE [lane]
#endif

/* On x86, a broadcast from memory needs no arithmetic port, and one from a register does. */
#if defined(MVCP_SIMD) && defined(__x86_64__)
#define KEEP_IN_MEMORY(object) __asm__("" : "+m"(object))
#else
#define KEEP_IN_MEMORY(object) (void)0
#endif

#ifdef MVCP_SMALL
typedef union {
    quad_lanes at;
    uint32_t unused; /* keeps it out of the float registers, which take more code to fill */
} quad;
#else
typedef struct {
    quad_lanes at;
} quad;
#endif

typedef struct {
    probe_lanes at;
} probe;

INLINE quad quad_of(real a, real b, real c, real d) {
    const quad q = {{a, b, c, d}};
    return q;
}

INLINE quad quad_all(real a) {
    return quad_of(a, a, a, a);
}

INLINE quad quad_unit(int k) {
    quad unit = quad_all(0);
    unit.at[k] = 1;
    return unit;
}

INLINE quad quad_add(quad a, quad b) {
    EACH_LANE(4) a.at LANE += b.at LANE;
    return a;
}

INLINE quad quad_subtract(quad a, quad b) {
    EACH_LANE(4) a.at LANE -= b.at LANE;
    return a;
}

INLINE quad quad_multiply(quad a, quad b) {
    EACH_LANE(4) a.at LANE *= b.at LANE;
    return a;
}

INLINE quad quad_scale(real factor, quad a) {
    EACH_LANE(4) a.at LANE *= factor;
    return a;
}

/* sum + factor a */
INLINE quad quad_step(quad sum, real factor, quad a) {
    EACH_LANE(4) sum.at LANE += factor * a.at LANE;
    return sum;
}

INLINE real quad_dot(quad a, quad b) {
    const quad p = quad_multiply(a, b);
#if defined(MVCP_SIMD) && __GNUC__ >= 12
    const VECTOR(real, 2) pairs =
        __builtin_shufflevector(p.at, p.at, 0, 1) + __builtin_shufflevector(p.at, p.at, 2, 3);
    return pairs[0] + pairs[1];
#else
    return (p.at[0] + p.at[2]) + (p.at[1] + p.at[3]);
#endif
}

/* A lane that is to be broadcast, read from memory as KEEP_IN_MEMORY would have it. */
INLINE real quad_lane(const quad *a, int k) {
#ifdef MVCP_SIMD
    typedef real __attribute__((may_alias)) lane;
    return ((const lane *)a)[k];
#else
    return a->at[k];
#endif
}

/* A quad as floats, to scale probes by. */
INLINE void quad_narrow(quad a, float out[4]) {
#if defined(MVCP_SIMD) && defined(__x86_64__)
    typedef VECTOR(float, 4) __attribute__((may_alias)) floats;
    *(floats *)out = __builtin_convertvector(a.at, floats);
    KEEP_IN_MEMORY(*(float (*)[4])out);
#else
    for (int k = 0; k < 4; k++)
        out[k] = (float)a.at[k];
#endif
}

/* The first three states, with the fourth zeroed. */
INLINE quad quad_spatial(quad a) {
    return quad_multiply(a, quad_of(1, 1, 1, 0));
}

INLINE probe probe_zero(void) {
    const probe p = {{0}};
    return p;
}

INLINE probe probe_scale(float factor, probe a) {
    EACH_LANE(LANES) a.at LANE *= factor;
    return a;
}

/* sum + factor a */
INLINE probe probe_step(probe sum, float factor, probe a) {
    EACH_LANE(LANES) sum.at LANE += factor * a.at LANE;
    return sum;
}

/* The same in place, which spares a processor without vectors the copies. */
INLINE void probe_add(probe *restrict sum, float factor, const probe *restrict a) {
    EACH_LANE(LANES) sum->at LANE += factor * a->at LANE;
}

/* GCC copies a struct in halves, and a vector that is stored so is slow to load. */
INLINE void probe_copy(probe *to, const probe *from) {
#ifdef MVCP_SIMD
    to->at = from->at;
#else
    *to = *from;
#endif
}

INLINE void probe_set_real_run(probe *p, float value) {
#if defined(MVCP_SIMD) && __GNUC__ >= 12
    const probe_lanes all = value - (probe_lanes){0};
    p->at = __builtin_shufflevector(p->at, all, 8, 1, 2, 3, 4, 5, 6, 7);
#else
    p->at[REAL_RUN] = value;
#endif
}

INLINE void quad_gain(quad *sum, real factor, const quad *a) {
    EACH_LANE(4) sum->at LANE += factor * a->at LANE;
}

INLINE float probe_mean_product(probe a, probe b) {
    EACH_LANE(LANES) a.at LANE *= b.at LANE;
#if defined(MVCP_SIMD) && __GNUC__ >= 12
    VECTOR(float, 4)
    sums = __builtin_shufflevector(a.at, a.at, 0, 1, 2, 3) +
           __builtin_shufflevector(a.at, a.at, 4, 5, 6, 7);
    sums += __builtin_shufflevector(sums, sums, 2, 3, 0, 1);
    return (sums[0] + sums[1]) * (1.0f / PROBES);
#else
    return (((a.at[0] + a.at[4]) + (a.at[2] + a.at[6])) +
            ((a.at[1] + a.at[5]) + (a.at[3] + a.at[7]))) *
           (1.0f / PROBES);
#endif
}

INLINE uint32_t scramble(uint32_t bits) {
    bits = (bits ^ bits >> 16) * 0x9E3779B1u;
    return (bits ^ bits >> 15) * 0x85EBCA77u;
}

/* +1 or -1 in each probe, by the top bits. */
INLINE probe probe_signs(uint32_t bits) {
    probe p;
#ifdef MVCP_SIMD
    const probe_bits shifts = {0, 0, 1, 2, 3, 4, 5, 6}, used = {0, 1, 1, 1, 1, 1, 1, 1};
    p.at = (probe_lanes)((bits << shifts & used << 31) | used * 0x3F800000u);
#else
    p.at[REAL_RUN] = 0;
    for (int lane = 1; lane < LANES; lane++, bits <<= 1)
        p.at[lane] = (bits & 0x80000000u) ? -1.0f : 1.0f;
#endif
    return p;
}

/* Noise of unit variance. Two radios that know the same seed draw the same noise, so an error
 * that they share needs no message. */
INLINE probe probe_draw(uint32_t seed) {
    return probe_signs(scramble(seed));
}

#ifdef MVCP_SMALL
#include "lanes_small.h"
#endif

#endif
