/* The numbers that a message is made of, as docs/message.md defines them. Each function moves its
 * cursor on. Those that write round to the nearest number that the format has. */
#ifndef MVCP_WIRE_H
#define MVCP_WIRE_H

#include "../math/real.h"

#define HALF_MAX R(65504)
#define COORDINATE_MAX (INT32_C(1) << 27) /* metres */

enum {
    STEPS_A_METRE = 4096,
    FINE_LEAST = (127 - 60) << 8, /* 2^-60 */
    FINE_MOST = (127 + 60) << 8,
    COARSE_BIAS = (127 - 32) << 2,
    FACTOR_BIAS = 127 << 4
};

typedef union {
    float number;
    uint32_t bits;
} binary32;

static inline void put_unsigned(uint8_t **at, uint32_t number, int bytes) {
    for (int k = 0; k < bytes; k++)
        *(*at)++ = (uint8_t)(number >> 8 * k);
}

#define LITTLE_16(p) ((uint32_t)(p)[0] | (uint32_t)(p)[1] << 8)
#define LITTLE_32(p) (LITTLE_16(p) | (uint32_t)(p)[2] << 16 | (uint32_t)(p)[3] << 24)

static inline int32_t nearest(real number) {
    return (int32_t)(number + (number < 0 ? R(-0.5) : R(0.5)));
}

/* The bits of a float from `shift` up, for a number that is first brought within the limits. */
static inline uint32_t leading_bits(real number, int shift, uint32_t least, uint32_t most) {
    const binary32 low = {.bits = least << shift}, high = {.bits = most << shift};
    const binary32 kept = {(float)real_min(real_max(number, (real)low.number), (real)high.number)};
    return (kept.bits + (1u << (shift - 1))) >> shift;
}

static inline real from_leading_bits(uint32_t bits, int shift) {
    const binary32 number = {.bits = bits << shift};
    return (real)number.number;
}

/* Positive, to 0.2%. */
static inline void put_fine(uint8_t **at, real number) {
    put_unsigned(at, leading_bits(number, 15, FINE_LEAST, FINE_MOST), 2);
}

/* NaN if it is out of range. */
static inline real get_fine(const uint8_t **at) {
    const uint32_t bits = LITTLE_16(*at);
    *at += 2;
    return bits >= FINE_LEAST && bits <= FINE_MOST ? from_leading_bits(bits, 15) : (real)NAN;
}

/* Positive, to 12%. */
static inline void put_coarse(uint8_t **at, real number) {
    put_unsigned(at, leading_bits(number, 21, COARSE_BIAS, COARSE_BIAS + 255) - COARSE_BIAS, 1);
}

static inline real get_coarse(const uint8_t **at) {
    return from_leading_bits((uint32_t)*(*at)++ + COARSE_BIAS, 21);
}

/* From 1 to 63,488, to 3%. */
static inline void put_factor(uint8_t **at, real number) {
    put_unsigned(at, leading_bits(number, 19, FACTOR_BIAS, FACTOR_BIAS + 255) - FACTOR_BIAS, 1);
}

static inline real get_factor(const uint8_t **at) {
    return from_leading_bits((uint32_t)*(*at)++ + FACTOR_BIAS, 19);
}

/* IEEE 754 binary16. Returns 0 if it is out of range. */
static inline int put_half(uint8_t **at, real number) {
    enum { BIAS = (127 - 15) << 10 };
    const real size = real_abs(number);
    const uint32_t bits = size < R(0x1p-14) ? (uint32_t)nearest(size * R(0x1p24))
                                            : leading_bits(size, 13, BIAS, BIAS + 0x7BFF) - BIAS;
    put_unsigned(at, bits | (number < 0 ? 0x8000u : 0), 2);
    return size <= HALF_MAX;
}

static inline int half_is_finite(uint32_t bits) {
    return (bits & 0x7FFF) < 0x7C00;
}

/* Returns 0 if one is infinite or NaN. */
static inline int get_halves(const uint8_t **at, float *numbers, int count) {
    int finite = 1;
    for (int k = 0; k < count; k++, *at += 2) {
        const uint32_t bits = LITTLE_16(*at), rest = bits & 0x7FFF;
        const real size = rest < 0x400 ? (real)rest * R(0x1p-24)
                                       : from_leading_bits(rest + ((127 - 15) << 10), 13);
        numbers[k] = (float)(bits & 0x8000 ? -size : size);
        finite &= half_is_finite(bits);
    }
    return finite;
}

/* 40 bits of fixed point, added up in integers so that float loses nothing to a distant origin.
 * Returns 0 if it is out of range. */
static inline int put_coordinate(uint8_t **at, real number, int32_t origin) {
    if (!(real_abs(number) < R(1e9)))
        return 0;
    const int32_t whole = (int32_t)number;
    const int64_t metres = (int64_t)origin + whole;
    const uint64_t steps =
        (uint64_t)(metres * STEPS_A_METRE + nearest((number - (real)whole) * STEPS_A_METRE));
    put_unsigned(at, (uint32_t)steps, 4);
    put_unsigned(at, (uint32_t)(steps >> 32), 1);
    return metres > 1 - COORDINATE_MAX && metres < COORDINATE_MAX - 1;
}

/* `origin` is within COORDINATE_MAX. */
static inline real get_coordinate(const uint8_t **at, int32_t origin) {
    const uint32_t low = LITTLE_32(*at);
    const int32_t metres =
        *(const int8_t *)(*at + 4) * (INT32_C(1) << 20) + (int32_t)(low / STEPS_A_METRE);
    *at += 5;
    return (real)(metres - origin) + (real)(low % STEPS_A_METRE) / STEPS_A_METRE;
}

#endif
