/* Short vectors: in registers of AVX2, NEON or SSE2, or as plain arrays.
 *
 * `v.at[k]` is lane k in every build. An operation on all lanes is written once, as in
 * `EACH_PART(a) PART(a) += factor * PART(b)`. A part is a register, or else one lane. */
#ifndef MVCP_LANES_H
#define MVCP_LANES_H

#include "compiler.h"

#ifdef MVCP_SIMD
#define VECTOR(type, n) type __attribute__((vector_size(n * sizeof(type)), aligned(sizeof(type))))
#endif

/* Defines `name`, and `name_part`. Their size and alignment are the same in every build. */
#if !defined(MVCP_SIMD)
#define DEFINE_LANES(name, type, n)                                                                \
    typedef type name##_part;                                                                      \
    typedef struct {                                                                               \
        name##_part at[n];                                                                         \
    } name
#define EACH_PART(v)                                                                               \
    UNROLL_LANES for (int part = 0; part < (int)(sizeof(v) / sizeof PART(v)); part++)
#define PART(v) (v).at[part]
#define PART_OF_ARRAY(name, numbers) (numbers)[part]
#elif MVCP_SIMD == 16
/* GCC would keep one vector that is wider than a register in memory. */
#define DEFINE_LANES(name, type, n)                                                                \
    typedef VECTOR(type, 16 / sizeof(type)) name##_part;                                           \
    typedef union {                                                                                \
        type at[n];                                                                                \
        name##_part parts[n * sizeof(type) / 16];                                                  \
    } name
#define EACH_PART(v) UNROLL for (int part = 0; part < (int)sizeof(v) / 16; part++)
#define PART(v) (v).parts[part]
#define PART_OF_ARRAY(name, numbers) ((name##_part *)(numbers))[part]
#else
#define DEFINE_LANES(name, type, n)                                                                \
    typedef VECTOR(type, n) name##_part;                                                           \
    typedef struct {                                                                               \
        name##_part at;                                                                            \
    } name
#define EACH_PART(v)
#define PART(v) (v).at
#define PART_OF_ARRAY(name, numbers) (*(name##_part *)(numbers))
#endif

/* Picks lanes out of two vectors, which are numbered as one. */
#if defined(MVCP_SIMD) && (defined(__clang__) || __GNUC__ >= 12)
#define SHUFFLE __builtin_shufflevector
#endif

/* On x86, a broadcast from memory needs no arithmetic port, and one from a register does. */
#if defined(MVCP_SIMD) && defined(__AVX2__)
#define KEEP_IN_MEMORY(object) __asm__("" : "+m"(object))
#else
#define KEEP_IN_MEMORY(object) (void)0
#endif

#endif
