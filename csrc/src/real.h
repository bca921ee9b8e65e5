/* Arithmetic in the build's real type, and the hints that let one source serve every target. */
#ifndef MVCP_REAL_H
#define MVCP_REAL_H

#include <float.h>
#include <math.h>

#include "mvcp.h"

typedef mvcp_real real;

/* Wraps every literal, so that a float build holds no double arithmetic. */
#define R(literal) ((real)(literal))

#ifdef MVCP_FLOAT
#define REAL_EPSILON FLT_EPSILON
#define real_sqrt sqrtf
#define real_abs fabsf
#define real_exp float_exp
#define real_log logf
#else
#define REAL_EPSILON DBL_EPSILON
#define real_sqrt sqrt
#define real_abs fabs
#define real_exp exp
#define real_log log
#endif

/* HOT functions get an AVX2 clone, which the loader picks. Only INLINE helpers follow them into
 * the clone, so those are forced inline. The two pass vectors in different registers, so any
 * other function that a HOT one calls must take and give them by pointer. */
#if defined(MVCP_DISPATCH) && defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define MVCP_CLONES 1
#if __GNUC__ >= 12
#define HOT __attribute__((target_clones("arch=x86-64-v3", "default")))
#else
#define HOT __attribute__((target_clones("avx2", "default")))
#endif
#define INLINE static inline __attribute__((always_inline))
#else
#define HOT
#define INLINE static inline
#endif

/* Keeps a rare path's locals out of its caller's stack frame. */
#ifdef __GNUC__
#define OWN_FRAME __attribute__((noinline))
#else
#define OWN_FRAME
#endif

/* Where registers are narrower than 256 bits, compilers do better with plain loops. */
#if defined(MVCP_CLONES) || (defined(__GNUC__) && defined(__AVX2__))
#define MVCP_SIMD 1
#elif defined(__GNUC__) && defined(__OPTIMIZE_SIZE__)
#define MVCP_SMALL 1 /* a build for size, as on a microcontroller */
#endif

/* Where such a build would guess wrong: a loop that is worth unrolling, a helper that is
 * shorter as a call, and a stage that is shorter in its only caller. */
#ifdef MVCP_SMALL
#define UNROLL_LANES _Pragma("GCC unroll 8")
#define COMMON static __attribute__((noinline, unused))
#define STAGE static inline __attribute__((always_inline))
#else
#define UNROLL_LANES
#define COMMON INLINE
#define STAGE INLINE
#endif

#ifdef MVCP_SIMD
#define UNROLL_FOR_SPEED _Pragma("GCC unroll 4")
#else
#define UNROLL_FOR_SPEED
#endif

COMMON real real_min(real a, real b) {
    return a < b ? a : b;
}

COMMON real real_max(real a, real b) {
    return a > b ? a : b;
}

#ifdef MVCP_FLOAT
#define float_min real_min
#define float_max real_max
#else
INLINE float float_min(float a, float b) {
    return a < b ? a : b;
}

INLINE float float_max(float a, float b) {
    return a > b ? a : b;
}
#endif

INLINE real square(real a) {
    return a * a;
}

/* For x up to 0. A small C library's expf sets errno, which would cost static RAM. */
INLINE float float_exp(float x) {
    if (!(x > -87))
        return x < 0 ? 0 : x;
    const int32_t halvings = (int32_t)(0.5f - x * 1.442695f);
    const float rest = (x + (float)halvings * 0.693359375f) - (float)halvings * 2.1219444e-4f;
    const union {
        uint32_t bits;
        float number;
    } scale = {(uint32_t)(127 - halvings) << 23};
    float series = 1;
    for (int k = 7; k > 0; k--)
        series = 1 + series * rest / (float)k;
    return scale.number * series;
}

INLINE real dot3(const real a[3], const real b[3]) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

#endif
