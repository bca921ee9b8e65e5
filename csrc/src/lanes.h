/* Short vectors: AVX2 registers where the target has them, and plain loops elsewhere. */
#ifndef MVCP_LANES_H
#define MVCP_LANES_H

#include "real.h"

enum { PROBES = 8 };

/* A `quad` is four states. A `probe` is one quantity's error in PROBES simulated runs, which see
 * the same gains as the real one. Probes only size covariances, so float is enough for them. */
#ifdef MVCP_SIMD
#define VECTOR(type, n) type __attribute__((vector_size(n * sizeof(type)), aligned(sizeof(type))))
typedef VECTOR(real, 4) quad_lanes;
typedef VECTOR(float, PROBES) probe_lanes;
typedef VECTOR(uint32_t, PROBES) probe_bits;
#define EACH_LANE(n)
#define LANE
#else
typedef real quad_lanes[4];
typedef float probe_lanes[PROBES];
#define EACH_LANE(n) UNROLL_LANES for (int lane = 0; lane < (n); lane++)
#define LANE [lane]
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
    static const quad units[4] = {{{1, 0, 0, 0}}, {{0, 1, 0, 0}}, {{0, 0, 1, 0}}, {{0, 0, 0, 1}}};
    return units[k];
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

/* The dot product, in every lane. */
INLINE quad quad_dot_all(quad a, quad b) {
    const quad p = quad_multiply(a, b);
#if defined(MVCP_SIMD) && __GNUC__ >= 12
    const quad_lanes pairs = p.at + __builtin_shufflevector(p.at, p.at, 2, 3, 0, 1);
    const quad sum = {pairs + __builtin_shufflevector(pairs, pairs, 1, 0, 3, 2)};
    return sum;
#else
    return quad_all((p.at[0] + p.at[2]) + (p.at[1] + p.at[3]));
#endif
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

/* The same quad, to be read afresh: on x86, broadcasting a lane is quicker from memory. */
INLINE const quad *quad_in_memory(const quad *a) {
#if defined(MVCP_SIMD) && defined(__x86_64__)
    __asm__("" : "+r"(a) : "m"(*a));
#endif
    return a;
}

/* A quad as floats, to scale probes by. */
INLINE void quad_narrow(quad a, float out[4]) {
#if defined(MVCP_SIMD) && defined(__x86_64__)
    typedef VECTOR(float, 4) __attribute__((may_alias)) floats;
    *(floats *)out = __builtin_convertvector(a.at, floats);
    /* Keeps them in memory, from where a broadcast needs no arithmetic port. */
    __asm__("" : "+m"(*(float (*)[4])out));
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
    EACH_LANE(PROBES) a.at LANE *= factor;
    return a;
}

/* sum + factor a */
INLINE probe probe_step(probe sum, float factor, probe a) {
    EACH_LANE(PROBES) sum.at LANE += factor * a.at LANE;
    return sum;
}

/* The same in place, which spares a processor without vectors the copies. */
INLINE void probe_add(probe *restrict sum, float factor, const probe *restrict a) {
    EACH_LANE(PROBES) sum->at LANE += factor * a->at LANE;
}

INLINE void quad_gain(quad *sum, real factor, const quad *a) {
    EACH_LANE(4) sum->at LANE += factor * a->at LANE;
}

INLINE float probe_mean_product(probe a, probe b) {
    EACH_LANE(PROBES) a.at LANE *= b.at LANE;
    return (((a.at[0] + a.at[4]) + (a.at[2] + a.at[6])) +
            ((a.at[1] + a.at[5]) + (a.at[3] + a.at[7]))) /
           PROBES;
}

INLINE uint32_t scramble(uint32_t bits) {
    bits = (bits ^ bits >> 16) * 0x9E3779B1u;
    return (bits ^ bits >> 15) * 0x85EBCA77u;
}

/* +1 or -1, by the top bits. */
INLINE probe probe_signs(uint32_t bits) {
    probe p;
#ifdef MVCP_SIMD
    const probe_bits shifts = {0, 1, 2, 3, 4, 5, 6, 7};
    p.at = (probe_lanes)((bits << shifts & 0x80000000u) | 0x3F800000u);
#else
    for (int lane = 0; lane < PROBES; lane++)
        p.at[lane] = (bits << lane & 0x80000000u) ? -1.0f : 1.0f;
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
