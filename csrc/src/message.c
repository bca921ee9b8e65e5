#include "message.h"

#include <string.h>

#include "wire.h"

enum { VERSION = 1, HEADER_BYTES = 11, CHECKSUM_BYTES = 4, PROBE_STEPS = 127 };

/* A pivot is raised to this share of its diagonal entry, which outlasts float's rounding. */
#define LEAST_PIVOT R(0x1p-20)

static size_t value_bytes(message_kind kind) {
    return kind >= MESSAGE_VALUE ? VALUE_BYTES : 0;
}

static size_t extra_bytes(message_kind kind) {
    return kind == MESSAGE_GREETING ? GREETING_BYTES : kind == MESSAGE_GAIN ? GAIN_BYTES : 0;
}

size_t mvcp_message_write(const envelope *e, uint8_t out[MVCP_MESSAGE_SIZE]) {
    uint8_t *at = out;
    *at++ = (uint8_t)(VERSION << 4 | e->kind);
    *at++ = e->round;
    *at++ = e->tag;
    put_unsigned(&at, e->key, 4);
    put_unsigned(&at, e->stamp, 4);
    if (value_bytes(e->kind))
        memcpy(at, e->value, VALUE_BYTES);
    at += value_bytes(e->kind);
    if (extra_bytes(e->kind))
        memcpy(at, e->extra, extra_bytes(e->kind));
    at += extra_bytes(e->kind);
    put_unsigned(&at, mvcp_checksum(out, (size_t)(at - out)), CHECKSUM_BYTES);
    return (size_t)(at - out);
}

int mvcp_message_read(const uint8_t *bytes, size_t size, envelope *e) {
    if (size < HEADER_BYTES || bytes[0] >> 4 != VERSION || (bytes[0] & 15) > MESSAGE_GAIN)
        return 0;
    const message_kind kind = (message_kind)(bytes[0] & 15);
    const size_t guarded = HEADER_BYTES + value_bytes(kind) + extra_bytes(kind);
    if (size != guarded + CHECKSUM_BYTES)
        return 0;
    if (LITTLE_32(bytes + guarded) != mvcp_checksum(bytes, guarded))
        return 0;
    e->kind = kind;
    e->round = bytes[1];
    e->tag = bytes[2];
    e->key = LITTLE_32(bytes + 3);
    e->stamp = LITTLE_32(bytes + 7);
    e->value = bytes + HEADER_BYTES;
    e->extra = e->value + value_bytes(kind);
    return 1;
}

/* A vector's lanes have no address of their own. */
static real *lanes_of(quad *q) {
    return (real *)q;
}

static int put_halves(uint8_t **at, const quad *numbers, int first, int last) {
    int fits = 1;
    for (int k = first; k < last; k++)
        fits &= put_half(at, numbers->at[k]);
    return fits;
}

static int is_finite(real number) {
    return real_abs(number) < (real)INFINITY;
}

/* A matrix goes as L and D of L D L', so that it is positive however they are rounded. */
static int put_matrix(uint8_t **at, const tile *matrix, int size) {
    tile rest = *matrix;
    int sound = 1;
    for (int k = 0; k < size; k++) {
        const real pivot = real_max(LEAST_PIVOT * matrix->column[k].at[k], rest.column[k].at[k]);
        const quad column = quad_scale(pivot > 0 ? 1 / pivot : 0, rest.column[k]);
        sound &= is_finite(pivot);
        put_fine(at, pivot);
        put_halves(at, &column, k + 1, size);
        tile_add_outer(&rest, quad_scale(-pivot, column), column);
    }
    return sound;
}

static int get_matrix(const uint8_t **at, tile *matrix, int size) {
    int sound = 1;
    memset(matrix, 0, sizeof *matrix);
    for (int k = 0; k < size; k++) {
        const real pivot = get_fine(at);
        quad column = quad_unit(k);
        sound &= get_halves(at, lanes_of(&column) + k + 1, size - k - 1) && pivot > 0;
        tile_add_outer(matrix, quad_scale(pivot, column), column);
    }
    return sound;
}

static int put_symmetric(uint8_t **at, const real packed[6]) {
    const tile matrix = tile_from_corner(packed, 0);
    return put_matrix(at, &matrix, 3);
}

static int get_symmetric(const uint8_t **at, real packed[6]) {
    tile matrix;
    const int sound = get_matrix(at, &matrix, 3);
    tile_corner(&matrix, packed);
    return sound;
}

int mvcp_value_pack(const bundle *value, uint8_t out[VALUE_BYTES]) {
    real largest = 0;
    for (int k = 0; k < 4; k++)
        for (int lane = 0; lane < PROBES; lane++) {
            const real size = real_abs((real)value->error[k].at[lane]);
            if (!(size < MAX_LENGTH))
                return 0;
            largest = real_max(largest, size);
        }
    const int fits = put_halves(&out, &value->mean, 0, 4);
    const uint8_t *step = out;
    put_coarse(&out, largest * (R(1.13) / PROBE_STEPS)); /* enough, even if it is rounded down */
    const real scale = 1 / get_coarse(&step);
    for (int k = 0; k < 4; k++)
        for (int lane = 0; lane < PROBES; lane++)
            *out++ = (uint8_t)nearest(scale * (real)value->error[k].at[lane]);
    return fits;
}

int mvcp_value_is_sound(const uint8_t bytes[VALUE_BYTES]) {
    /* Adding 1 to an exponent of the mean carries only if it is that of infinity and NaN. */
    const uint32_t exponents = 0x7C007C00u, ones = 0x04000400u;
    const uint32_t xy = (LITTLE_32(bytes) & exponents) + ones;
    const uint32_t rest = (LITTLE_32(bytes + 4) & exponents) + ones;
    return !((xy | rest) & 0x80008000u);
}

void mvcp_value_unpack(const uint8_t bytes[VALUE_BYTES], bundle *value) {
    const uint8_t *at = bytes;
    get_halves(&at, lanes_of(&value->mean), 4);
    const float step = (float)get_coarse(&at);
    const uint8_t *steps = at;
    for (int k = 0; k < 4; k++, steps += PROBES) {
        UNROLL_LANES for (int lane = 0; lane < PROBES; lane++) value->error[k].at[lane] =
            step * (float)SIGNED_8(steps + lane);
    }
}

int mvcp_greeting_pack(const greeting *g, const int32_t origin[3], uint8_t out[GREETING_BYTES]) {
    int fits =
        is_finite(g->velocity.at[3] + g->offset_variance + g->shared_variance + g->range_noise);
    for (int k = 0; k < 3; k++)
        fits &= put_coordinate(&out, g->point.at[k], origin[k]);
    fits &= put_halves(&out, &g->point, 3, 4);
    fits &= put_halves(&out, &g->velocity, 0, 3);
    put_coarse(&out, g->velocity.at[3]);
    fits &= put_symmetric(&out, g->covariance);
    fits &= put_symmetric(&out, g->neighbourhood);
    put_coarse(&out, g->offset_variance);
    put_fine(&out, g->shared_variance);
    put_fine(&out, g->range_noise);
    put_share(&out, g->wariness);
    return fits;
}

int mvcp_greeting_unpack(const uint8_t bytes[GREETING_BYTES], const int32_t origin[3],
                         greeting *g) {
    for (int k = 0; k < 3; k++)
        g->point.at[k] = get_coordinate(&bytes, origin[k]);
    int sound = get_halves(&bytes, lanes_of(&g->point) + 3, 1);
    sound &= get_halves(&bytes, lanes_of(&g->velocity), 3);
    g->velocity.at[3] = get_coarse(&bytes);
    sound &= get_symmetric(&bytes, g->covariance);
    sound &= get_symmetric(&bytes, g->neighbourhood);
    g->offset_variance = get_coarse(&bytes);
    g->shared_variance = get_fine(&bytes);
    g->range_noise = get_fine(&bytes);
    g->wariness = get_share(&bytes);
    return sound && is_finite(g->shared_variance + g->range_noise);
}

int mvcp_gain_pack(const tile *gain, uint8_t out[GAIN_BYTES]) {
    return put_matrix(&out, gain, 4);
}

int mvcp_gain_unpack(const uint8_t bytes[GAIN_BYTES], tile *gain) {
    return get_matrix(&bytes, gain, 4);
}
