/* Hints to the compiler. Each falls back to plain C99, and none changes what is computed. */
#ifndef MVCP_COMPILER_H
#define MVCP_COMPILER_H

#ifdef MVCP_DISPATCH
#error "MVCP_DISPATCH and HOT are gone: compile every file with -mavx2 -mfma -mbmi -mbmi2"
#endif

/* MVCP_SIMD is the width in bytes of the registers that vectors lie in. Without it, they are arrays
 * and loops, which MVCP_PORTABLE asks for on any processor. */
#if (defined(__clang__) || (defined(__GNUC__) && __GNUC__ >= 9)) && !defined(MVCP_PORTABLE)
#if defined(__AVX2__)
#define MVCP_SIMD 32
#elif defined(__aarch64__) && defined(__ARM_NEON) || defined(__x86_64__) && defined(__SSE2__)
#define MVCP_SIMD 16
#endif
#endif

/* Vectors stay in registers only if their helpers are inlined, and their loops unrolled. */
#ifdef MVCP_SIMD
#define INLINE static inline __attribute__((always_inline))
#define UNROLL _Pragma("GCC unroll 4")
#else
#define INLINE static inline
#define UNROLL
#endif

/* For short loops of a fixed length that take much of the time, even in a build for size. */
#if defined(__GNUC__) && !defined(__clang__)
#define UNROLL_LANES _Pragma("GCC unroll 8")
#else
#define UNROLL_LANES
#endif

#if defined(__GNUC__) && !defined(__OPTIMIZE_SIZE__)
#define UNROLL_FULLY _Pragma("GCC unroll 32")
#define PREFETCH(address) __builtin_prefetch(address)
#define PREFETCH_TO_WRITE(address) __builtin_prefetch(address, 1)
#else
#define UNROLL_FULLY
#define PREFETCH(address) (void)(address)
#define PREFETCH_TO_WRITE(address) (void)(address)
#endif

/* For a loop in which no turn reads what another writes, where Clang cannot prove it. */
#if defined(__clang__) && defined(MVCP_SIMD)
#pragma clang diagnostic ignored "-Wpass-failed"
#define INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#else
#define INDEPENDENT
#endif

/* NOINLINE keeps a rare path's locals out of its caller's stack frame. */
#ifdef __GNUC__
#define NOINLINE __attribute__((noinline))
#define UNLIKELY(condition) __builtin_expect(condition, 0)
#define ALIGNED(bytes) __attribute__((aligned(bytes)))
#else
#define NOINLINE
#define UNLIKELY(condition) (condition)
#define ALIGNED(bytes)
#endif

#endif
