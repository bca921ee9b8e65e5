#include "message.h"

#include <string.h>

#include "wire.h"

enum { VERSION = 1, HEADER_BYTES = 11, CHECKSUM_BYTES = 4, PROBE_STEPS = 127 };

/* A pivot is raised to this share of its diagonal entry, which outlasts float's rounding. */
#define LEAST_PIVOT 0x1p-20f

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

static int is_finite(float number) {
    return fabsf(number) < INFINITY;
}

/* A matrix goes as L and D of L D L', so that it is positive however they are rounded. */
static int put_matrix(uint8_t **at, const narrow_tile *matrix, int size) {
    narrow_tile rest = *matrix;
    int sound = 1;
    for (int k = 0; k < size; k++) {
        const float pivot = float_max(LEAST_PIVOT * matrix->column[k].at[k], rest.column[k].at[k]);
        narrow column = narrow_zero();
        narrow_gain(&column, pivot > 0 ? 1 / pivot : 0, rest.column + k);
        sound &= is_finite(pivot);
        put_fine(at, (real)pivot);
        for (int row = k + 1; row < size; row++)
            put_half(at, (real)column.at[row]);
        narrow_tile_add_square(&rest, -pivot, &column, 4);
    }
    return sound;
}

static int get_matrix(const uint8_t **at, narrow_tile *matrix, int size) {
    int sound = 1;
    memset(matrix, 0, sizeof *matrix);
    for (int k = 0; k < size; k++) {
        const float pivot = (float)get_fine(at);
        narrow column = narrow_zero();
        column.at[k] = 1;
        sound &= get_halves(at, (float *)&column + k + 1, size - k - 1) && pivot > 0;
        narrow_tile_add_square(matrix, pivot, &column, 4);
    }
    return sound;
}

static int put_symmetric(uint8_t **at, const float packed[6]) {
    narrow_tile matrix;
    memset(&matrix, 0, sizeof matrix);
    for (int i = 0; i < 3; i++)
        for (int j = i; j < 3; j++)
            matrix.column[i].at[j] = *packed++;
    return put_matrix(at, &matrix, 3);
}

static int get_symmetric(const uint8_t **at, float packed[6]) {
    narrow_tile matrix;
    const int sound = get_matrix(at, &matrix, 3);
    for (int i = 0; i < 3; i++)
        for (int j = i; j < 3; j++)
            *packed++ = matrix.column[i].at[j];
    return sound;
}

int mvcp_value_pack(const sheaf *value, uint8_t out[VALUE_BYTES]) {
    real largest = 0;
    for (int k = 0; k < 4; k++) {
        if (!put_half(&out, (real)value->axis[k].at[REAL_RUN]))
            return 0;
        for (int lane = 1; lane < LANES; lane++) {
            const real size = real_abs((real)value->axis[k].at[lane]);
            if (!(size < MAX_LENGTH))
                return 0;
            largest = real_max(largest, size);
        }
    }
    const uint8_t *step = out;
    put_coarse(&out, largest * (R(1.13) / PROBE_STEPS)); /* enough, even if it is rounded down */
    const real scale = 1 / get_coarse(&step);
    for (int k = 0; k < 4; k++)
        for (int lane = 1; lane < LANES; lane++)
            *out++ = (uint8_t)nearest(scale * (real)value->axis[k].at[lane]);
    return 1;
}

int mvcp_value_is_sound(const uint8_t bytes[VALUE_BYTES]) {
    /* Adding 1 to an exponent of the mean carries only if it is that of infinity and NaN. */
    const uint32_t exponents = 0x7C007C00u, ones = 0x04000400u;
    const uint32_t xy = (LITTLE_32(bytes) & exponents) + ones;
    const uint32_t rest = (LITTLE_32(bytes + 4) & exponents) + ones;
    return !((xy | rest) & 0x80008000u);
}

void mvcp_value_unpack(const uint8_t bytes[VALUE_BYTES], sheaf *value) {
    const uint8_t *at = bytes;
    float mean[4];
    get_halves(&at, mean, 4);
    const float step = (float)get_coarse(&at);
    const uint8_t *steps = at;
    for (int k = 0; k < 4; k++, steps += PROBES) {
        value->axis[k].at[REAL_RUN] = mean[k];
        UNROLL_LANES for (int i = 0; i < PROBES; i++) value->axis[k].at[1 + i] =
            step * (float)SIGNED_8(steps + i);
    }
}

int mvcp_greeting_pack(const greeting *g, const int32_t origin[3], uint8_t out[GREETING_BYTES]) {
    int fits =
        is_finite(g->speed_variance + g->offset_variance + g->shared_variance + g->range_noise);
    for (int k = 0; k < 3; k++)
        fits &= put_coordinate(&out, g->point.at[k], origin[k]);
    fits &= put_half(&out, g->point.at[3]);
    for (int k = 0; k < 3; k++)
        fits &= put_half(&out, (real)g->velocity[k]);
    put_coarse(&out, (real)g->speed_variance);
    fits &= put_symmetric(&out, g->covariance);
    fits &= put_symmetric(&out, g->neighbourhood);
    put_coarse(&out, (real)g->offset_variance);
    put_fine(&out, (real)g->shared_variance);
    put_fine(&out, (real)g->range_noise);
    put_share(&out, (real)g->wariness);
    return fits;
}

int mvcp_greeting_unpack(const uint8_t bytes[GREETING_BYTES], const int32_t origin[3],
                         greeting *g) {
    for (int k = 0; k < 3; k++)
        g->point.at[k] = get_coordinate(&bytes, origin[k]);
    float offset;
    int sound = get_halves(&bytes, &offset, 1);
    g->point.at[3] = (real)offset;
    sound &= get_halves(&bytes, g->velocity, 3);
    g->speed_variance = (float)get_coarse(&bytes);
    sound &= get_symmetric(&bytes, g->covariance);
    sound &= get_symmetric(&bytes, g->neighbourhood);
    g->offset_variance = (float)get_coarse(&bytes);
    g->shared_variance = (float)get_fine(&bytes);
    g->range_noise = (float)get_fine(&bytes);
    g->wariness = (float)get_share(&bytes);
    return sound && is_finite(g->shared_variance + g->range_noise);
}

int mvcp_gain_pack(const narrow_tile *gain, uint8_t out[GAIN_BYTES]) {
    return put_matrix(&out, gain, 4);
}

int mvcp_gain_unpack(const uint8_t bytes[GAIN_BYTES], narrow_tile *gain) {
    return get_matrix(&bytes, gain, 4);
}
