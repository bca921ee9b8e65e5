/* Arithmetic in the build's real type. */
#ifndef MVCP_REAL_H
#define MVCP_REAL_H

#include <float.h>
#include <math.h>

#include "compiler.h"
#include "mvcp.h"

#if defined(__FAST_MATH__) || (defined(__FINITE_MATH_ONLY__) && __FINITE_MATH_ONLY__)
#error "mvcp marks absent values by NaN: compile it without -ffast-math and -ffinite-math-only"
#endif

typedef mvcp_real real;

/* Wraps every literal, so that a float build holds no double arithmetic. */
#define R(literal) ((real)(literal))

#ifdef MVCP_FLOAT
#define REAL_EPSILON FLT_EPSILON
#if defined(__GNUC__) && defined(__arm__) && defined(__ARM_FP)
/* The instruction itself, since -Os would call the library for the sake of errno. */
static inline __attribute__((always_inline)) float real_sqrt(float x) {
    __asm__("vsqrt.f32 %0, %1" : "=t"(x) : "t"(x));
    return x;
}
#else
#define real_sqrt sqrtf
#endif
#define float_sqrt real_sqrt
#define real_abs fabsf
#define real_exp expf
#define real_log logf
#else
#define REAL_EPSILON DBL_EPSILON
#define real_sqrt sqrt
#define float_sqrt sqrtf
#define real_abs fabs
#define real_exp exp
#define real_log log
#endif

INLINE real real_min(real a, real b) {
    return a < b ? a : b;
}

INLINE real real_max(real a, real b) {
    return a > b ? a : b;
}

INLINE real real_clamp(real a, real low, real high) {
    return real_min(real_max(a, low), high);
}

INLINE float float_min(float a, float b) {
    return a < b ? a : b;
}

INLINE float float_max(float a, float b) {
    return a > b ? a : b;
}

INLINE real square(real a) {
    return a * a;
}

INLINE real dot3(const real a[3], const real b[3]) {
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

INLINE real distance3(const real a[3], const real b[3]) {
    return real_sqrt(square(a[0] - b[0]) + square(a[1] - b[1]) + square(a[2] - b[2]));
}

#endif
