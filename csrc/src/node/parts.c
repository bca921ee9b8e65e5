/* The parts of a message, to and from their bytes. */
#include "message.h"
#include "wire.h"

enum { MEMBER_STEPS = 127 };
enum { NOT_HELD = 255, MOST_INFORMATION = 61440 }; /* the last two factors: code, and value */

/* A pivot is raised to this share of its diagonal entry, which outlasts float's rounding. */
#define LEAST_PIVOT 0x1p-20f

static int is_finite(float number) {
    return fabsf(number) < INFINITY;
}

/* A matrix goes as L and D of L D L', so that it is positive however they are rounded. */
static int put_matrix(uint8_t **at, const mat4f *matrix, int size) {
    mat4f rest = *matrix;
    int sound = 1;
    for (int k = 0; k < size; k++) {
        const float pivot = float_max(LEAST_PIVOT * matrix->column[k].at[k], rest.column[k].at[k]);
        vec4f column = {{0, 0, 0, 0}};
        vec4f_add(&column, pivot > 0 ? 1 / pivot : 0, rest.column + k);
        sound &= is_finite(pivot);
        put_fine(at, (real)pivot);
        for (int row = k + 1; row < size; row++)
            put_half(at, (real)column.at[row]);
        mat4f_add_outer(&rest, -pivot, &column, size);
    }
    return sound;
}

/* Gives the upper triangle, row by row. */
static int get_packed(const uint8_t **at, float *packed, int size) {
    int sound = 1;
    for (int entry = 0; entry < size * (size + 1) / 2; entry++)
        packed[entry] = 0;
    for (int k = 0; k < size; packed += size - k++) {
        const float pivot = (float)get_fine(at);
        float column[4] = {1, 0, 0, 0}, *entry = packed;
        sound &= get_halves(at, column + 1, size - k - 1) && pivot > 0;
        for (int i = 0; i < size - k; i++)
            for (int j = i; j < size - k; j++)
                *entry++ += pivot * column[i] * column[j];
    }
    return sound;
}

static void widen_packed(const float *packed, int size, mat4f *matrix) {
    mat4f_clear(matrix);
    for (int i = 0; i < size; i++)
        for (int j = i; j < size; j++, packed++) {
            matrix->column[i].at[j] = *packed;
            matrix->column[j].at[i] = *packed;
        }
}

static int put_symmetric(uint8_t **at, const float packed[6]) {
    mat4f matrix;
    widen_packed(packed, 3, &matrix);
    return put_matrix(at, &matrix, 3);
}

static int invert_packed(const float packed[6], float inverse[6]) {
    real wide[6];
    for (int k = 0; k < 6; k++)
        wide[k] = (real)packed[k];
    if (!sym_invert(wide, wide) || !(sym_trace(wide) < square(MAX_LENGTH)))
        return 0;
    for (int k = 0; k < 6; k++)
        inverse[k] = (float)wide[k];
    return 1;
}

/* The real run of each axis, one step, and the members of each in such steps. */
int mvcp_value_pack(const ensemble4 *value, uint8_t out[VALUE_BYTES]) {
    const ensemble *e = value->axis;
    float largest = 0;
    for (int k = 0; k < 4; k++) {
        if (!put_half(&out, (real)e[k].at[REAL_RUN]))
            return 0;
        for (int lane = 1; lane < LANES; lane++) {
            const float size = fabsf(e[k].at[lane]);
            if (!(size < (float)MAX_LENGTH))
                return 0;
            largest = float_max(largest, size);
        }
    }
    const uint8_t *step = out;
    put_coarse(&out, (real)largest * (R(1.13) / MEMBER_STEPS)); /* enough, if it is rounded down */
    const real scale = 1 / get_coarse(&step);
    for (int k = 0; k < 4; k++)
        for (int lane = 1; lane < LANES; lane++)
            *out++ = (uint8_t)nearest(scale * (real)e[k].at[lane]);
    return 1;
}

int mvcp_value_is_sound(const envelope *e) {
    const uint8_t *bytes = e->part[PART_VALUE], *shared = e->part[PART_SHARED];
    int sound = !shared || half_is_finite(LITTLE_16(shared));
    for (int k = 0; k < 4; k++)
        sound &= half_is_finite(LITTLE_16(bytes + 2 * k));
    return sound;
}

void mvcp_value_unpack(const uint8_t bytes[VALUE_BYTES], ensemble4 *value) {
    float real_runs[4];
    get_halves(&bytes, real_runs, 4);
    const float step = (float)get_coarse(&bytes);
    const int8_t *steps = (const int8_t *)bytes;
    for (int k = 0; k < 4; k++, steps += MEMBERS) {
        ensemble *e = value->axis + k;
        e->at[REAL_RUN] = real_runs[k];
        UNROLL_LANES for (int i = 0; i < MEMBERS; i++) e->at[1 + i] = step * (float)steps[i];
    }
}

int mvcp_prior_pack(const prior_message *p, const int32_t origin[3], uint8_t out[PRIOR_BYTES]) {
    int fits = is_finite(p->speed_variance + p->offset_variance + p->range_noise);
    for (int k = 0; k < 3; k++)
        fits &= put_coordinate(&out, p->point[k], origin[k]);
    fits &= put_half(&out, p->point[OFFSET]);
    for (int k = 0; k < 3; k++)
        fits &= put_half(&out, (real)p->velocity[k]);
    put_coarse(&out, (real)p->speed_variance);
    fits &= put_symmetric(&out, p->fused);
    fits &= put_symmetric(&out, p->local);
    put_coarse(&out, (real)p->offset_variance);
    put_factor(&out, (real)p->range_noise);
    fits &= put_half(&out, (real)p->scale);
    put_unsigned(&out, (uint32_t)float_min(p->count, MOST_COUNT), 1);
    put_unsigned(&out, 0, 1); /* the node fills in whom it has ranges to, and its heading */
    put_unsigned(&out, p->status, 1);
    return fits;
}

/* Version 1 has no local covariance. In its place is the information of a typical local filter
 * nearby, whose inverse stands in. */
static int get_rest_of_version_1(const uint8_t *bytes, prior_message *p) {
    if (!invert_packed(p->local, p->local))
        for (int k = 0; k < 6; k++)
            p->local[k] = p->fused[k];
    const float unused = (float)get_fine(&bytes);
    p->range_noise = (float)get_fine(&bytes);
    p->scale = p->count = 0;
    p->status = MVCP_OK;
    return is_finite(unused + p->range_noise);
}

static int get_rest(const uint8_t *bytes, prior_message *p) {
    p->range_noise = (float)get_factor(&bytes);
    const int sound = get_halves(&bytes, &p->scale, 1);
    p->count = (float)bytes[0];
    p->status = bytes[2] & 1;
    return sound;
}

int mvcp_prior_unpack(const uint8_t *bytes, int version, const int32_t origin[3],
                      prior_message *p) {
    float offset;
    for (int k = 0; k < 3; k++)
        p->point[k] = get_coordinate(&bytes, origin[k]);
    if (!get_halves(&bytes, &offset, 1) || !get_halves(&bytes, p->velocity, 3))
        return 0;
    p->point[OFFSET] = (real)offset;
    p->speed_variance = (float)get_coarse(&bytes);
    if (!get_packed(&bytes, p->fused, 3) || !get_packed(&bytes, p->local, 3))
        return 0;
    p->offset_variance = (float)get_coarse(&bytes);
    return version == 1 ? get_rest_of_version_1(bytes, p) : get_rest(bytes, p);
}

int mvcp_gain_pack(const mat4f *gain, uint8_t out[GAIN_BYTES]) {
    return put_matrix(&out, gain, 4);
}

int mvcp_gain_unpack(const uint8_t bytes[GAIN_BYTES], mat4f *gain) {
    float packed[10];
    const int sound = get_packed(&bytes, packed, 4);
    widen_packed(packed, 4, gain);
    return sound;
}

/* The variance in which a shared state's information is counted, which is above its prior. */
static float unit_of(int state) {
    return state == SHARED_SCALE ? 0x1p-12f : 1;
}

void mvcp_shared_pack(const shared_pairs *pairs, int state, uint8_t out[SHARED_BYTES]) {
    const float information = pairs->of.information[state];
    const float mean = information > 0 ? pairs->of.vector[state] / information : 0;
    if (put_half(&out, (real)mean) && information > 0)
        put_factor(&out, (real)float_min(information * unit_of(state), MOST_INFORMATION));
    else
        *out = NOT_HELD;
}

void mvcp_shared_unpack(const uint8_t bytes[SHARED_BYTES], int state, float weight,
                        shared_pairs *sum) {
    float mean;
    get_halves(&bytes, &mean, 1);
    if (*bytes == NOT_HELD)
        return;
    const float information = weight * (float)get_factor(&bytes) / unit_of(state);
    sum->of.information[state] += information;
    sum->of.vector[state] += information * mean;
    sum->of.weight[state] += weight;
}
