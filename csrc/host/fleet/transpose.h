/* Copies four neighbouring fields of LANES records into four rows, from a column on, and back. */
#ifndef MVCP_TRANSPOSE_H
#define MVCP_TRANSPOSE_H

#include <string.h>

#include "math/ensemble.h"

enum { BATCH = 4 * LANES }; /* columns */

typedef union {
    float number;
    uint32_t bits;
} word;

#ifdef SHUFFLE
typedef VECTOR(real, 2) __attribute__((may_alias)) real_2;
typedef VECTOR(real, 4) __attribute__((may_alias)) real_4;
typedef VECTOR(float, 4) __attribute__((may_alias)) float_4;
typedef VECTOR(float, 8) __attribute__((may_alias)) float_8;
#define VECTOR_AT(type, n, address) (*(type##_##n *)(address))

#endif

#if defined(SHUFFLE) && MVCP_SIMD == 32
/* Half of a vector from each of two records. */
#define HALVES(type, n, a, b, ...)                                                                 \
    SHUFFLE(VECTOR_AT(const type, n, (const char *)records[a] + offset),                           \
            VECTOR_AT(const type, n, (const char *)records[b] + offset), __VA_ARGS__)

INLINE void transpose_reals(const void *const *records, size_t first, real rows[4][BATCH],
                            size_t column) {
    for (size_t lane = 0; lane < LANES; lane += 4)
        for (size_t row = 0; row < 4; row += 2) {
            const size_t offset = first + row * sizeof(real);
            const real_4 even = HALVES(real, 2, lane, lane + 2, 0, 1, 2, 3);
            const real_4 odd = HALVES(real, 2, lane + 1, lane + 3, 0, 1, 2, 3);
            VECTOR_AT(real, 4, rows[row] + column + lane) = SHUFFLE(even, odd, 0, 4, 2, 6);
            VECTOR_AT(real, 4, rows[row + 1] + column + lane) = SHUFFLE(even, odd, 1, 5, 3, 7);
        }
}

/* Transposes each half's 4 x 4. */
INLINE void transpose_halves(float_8 v[4]) {
    float_8 pairs[4];
    for (size_t k = 0; k < 4; k += 2) {
        pairs[k] = SHUFFLE(v[k], v[k + 1], 0, 8, 1, 9, 4, 12, 5, 13);
        pairs[k + 1] = SHUFFLE(v[k], v[k + 1], 2, 10, 3, 11, 6, 14, 7, 15);
    }
    for (size_t k = 0; k < 2; k++) {
        v[2 * k] = SHUFFLE(pairs[k], pairs[k + 2], 0, 1, 8, 9, 4, 5, 12, 13);
        v[2 * k + 1] = SHUFFLE(pairs[k], pairs[k + 2], 2, 3, 10, 11, 6, 7, 14, 15);
    }
}

INLINE void transpose_words(const void *const *records, size_t offset, word rows[4][BATCH],
                            size_t column) {
    float_8 v[4];
    for (size_t lane = 0; lane < 4; lane++)
        v[lane] = HALVES(float, 4, lane, lane + 4, 0, 1, 2, 3, 4, 5, 6, 7);
    transpose_halves(v);
    for (size_t row = 0; row < 4; row++)
        VECTOR_AT(float, 8, rows[row] + column) = v[row];
}

/* To records that are `stride` words apart. */
INLINE void restore_words(word rows[4][BATCH], size_t column, word *first, size_t stride) {
    float_8 v[4];
    for (size_t row = 0; row < 4; row++)
        v[row] = VECTOR_AT(const float, 8, rows[row] + column);
    transpose_halves(v);
    for (size_t lane = 0; lane < 4; lane++) {
        VECTOR_AT(float, 4, first + lane * stride) = SHUFFLE(v[lane], v[lane], 0, 1, 2, 3);
        VECTOR_AT(float, 4, first + (lane + 4) * stride) = SHUFFLE(v[lane], v[lane], 4, 5, 6, 7);
    }
}
#elif defined(SHUFFLE)
#define FIELDS(type, n, record, offset) VECTOR_AT(const type, n, (const char *)(record) + (offset))

INLINE void transpose_reals(const void *const *records, size_t first, real rows[4][BATCH],
                            size_t column) {
    for (size_t lane = 0; lane < LANES; lane += 2)
        for (size_t row = 0; row < 4; row += 2) {
            const real_2 a = FIELDS(real, 2, records[lane], first + row * sizeof(real));
            const real_2 b = FIELDS(real, 2, records[lane + 1], first + row * sizeof(real));
            VECTOR_AT(real, 2, rows[row] + column + lane) = SHUFFLE(a, b, 0, 2);
            VECTOR_AT(real, 2, rows[row + 1] + column + lane) = SHUFFLE(a, b, 1, 3);
        }
}

/* Two interleavings transpose a 4 x 4. */
INLINE void interleave(float_4 to[4], const float_4 from[4]) {
    for (size_t k = 0; k < 2; k++) {
        to[2 * k] = SHUFFLE(from[k], from[k + 2], 0, 4, 1, 5);
        to[2 * k + 1] = SHUFFLE(from[k], from[k + 2], 2, 6, 3, 7);
    }
}

INLINE void transpose_words(const void *const *records, size_t offset, word rows[4][BATCH],
                            size_t column) {
    for (size_t first = 0; first < LANES; first += 4) {
        float_4 v[4], pairs[4];
        for (size_t k = 0; k < 4; k++)
            v[k] = FIELDS(float, 4, records[first + k], offset);
        interleave(pairs, v);
        interleave(v, pairs);
        for (size_t row = 0; row < 4; row++)
            VECTOR_AT(float, 4, rows[row] + column + first) = v[row];
    }
}

INLINE void restore_words(word rows[4][BATCH], size_t column, word *first, size_t stride) {
    for (size_t lane = 0; lane < LANES; lane += 4) {
        float_4 v[4], pairs[4];
        for (size_t row = 0; row < 4; row++)
            v[row] = VECTOR_AT(const float, 4, rows[row] + column + lane);
        interleave(pairs, v);
        interleave(v, pairs);
        for (size_t k = 0; k < 4; k++)
            VECTOR_AT(float, 4, first + (lane + k) * stride) = v[k];
    }
}
#else
#define TRANSPOSE(name, type)                                                                      \
    INLINE void name(const void *const *records, size_t offset, type rows[4][BATCH],               \
                     size_t column) {                                                              \
        for (size_t lane = 0; lane < LANES; lane++)                                                \
            for (size_t row = 0; row < 4; row++)                                                   \
                memcpy(rows[row] + column + lane,                                                  \
                       (const char *)records[lane] + offset + row * sizeof(type), sizeof(type));   \
    }
TRANSPOSE(transpose_reals, real)
TRANSPOSE(transpose_words, word)

INLINE void restore_words(word rows[4][BATCH], size_t column, word *first, size_t stride) {
    for (size_t lane = 0; lane < LANES; lane++)
        for (size_t row = 0; row < 4; row++)
            memcpy(first + lane * stride + row, rows[row] + column + lane, sizeof(word));
}
#endif

#endif
