/* A filter's states, and its prediction. */
#include "kalman.h"

#include <string.h>

void mvcp_filter_init(filter *f, void *storage, int room) {
    memset(storage, 0, FILTER_BYTES(room));
    f->size = 0;
    f->room = room;
    f->error = storage;
    f->mean = (real *)(f->error + room);
    f->covariance = f->mean + room;
}

void mvcp_filter_copy(filter *to, const filter *from, int size) {
    mvcp_filter_init(to, to->error, to->room);
    to->size = size;
    memcpy(to->error, from->error, (size_t)size * sizeof(ensemble));
    memcpy(to->mean, from->mean, (size_t)size * sizeof(real));
    for (int i = 0; i < size; i++)
        memcpy(filter_row(to, i), filter_row(from, i), (size_t)size * sizeof(real));
}

static void open_gap(void *array, size_t item, int size, int at, int count) {
    char *gap = (char *)array + (size_t)at * item;
    memmove(gap + (size_t)count * item, gap, (size_t)(size - at) * item);
    memset(gap, 0, (size_t)count * item);
}

void mvcp_filter_insert(filter *f, int at, int count) {
    for (int i = 0; i < f->size; i++)
        open_gap(filter_row(f, i), sizeof(real), f->size, at, count);
    open_gap(f->covariance, (size_t)f->room * sizeof(real), f->size, at, count);
    open_gap(f->mean, sizeof(real), f->size, at, count);
    open_gap(f->error, sizeof(ensemble), f->size, at, count);
    f->size += count;
}

void mvcp_filter_reset(filter *f, int i, real mean, real variance, uint32_t seed) {
    for (int j = 0; j < f->size; j++)
        filter_row(f, i)[j] = filter_row(f, j)[i] = 0;
    filter_row(f, i)[i] = variance;
    f->mean[i] = mean;
    ensemble_draw(f->error + i, real_sqrt(variance), seed);
}

void mvcp_filter_weaken(filter *f, int i, real information, uint32_t seed) {
    real column[MAX_STATES];
    ensemble noise;
    const real gain = information / (1 - information * filter_variance(f, i)), mean = f->mean[i];
    ensemble_draw(&noise, real_sqrt(gain), seed);
    memcpy(column, filter_row(f, i), (size_t)f->size * sizeof(real));
    for (int j = 0; j < f->size; j++) {
        f->mean[j] += column[j] * gain * mean;
        ensemble_add(f->error + j, (float)column[j], &noise);
        for (int k = 0; k < f->size; k++)
            filter_row(f, j)[k] += gain * (column[j] * column[k]);
    }
}

void mvcp_filter_rotate(filter *f, int first, const real angle[3]) {
    /* Cayley's form, which is a rotation for any angle. */
    const real x = angle[0] / 2, y = angle[1] / 2, z = angle[2] / 2;
    const real s = 2 / (1 + x * x + y * y + z * z);
    const real r[3][3] = {{1 - s * (y * y + z * z), s * (x * y - z), s * (x * z + y)},
                          {s * (x * y + z), 1 - s * (x * x + z * z), s * (y * z - x)},
                          {s * (x * z - y), s * (y * z + x), 1 - s * (x * x + y * y)}};
    real *rows[3] = {filter_row(f, first), filter_row(f, first + 1), filter_row(f, first + 2)};
    const ensemble error[3] = {f->error[first], f->error[first + 1], f->error[first + 2]};
    for (int j = 0; j < f->size; j += 4) {
        const vec4 a = vec4_load(rows[0] + j), b = vec4_load(rows[1] + j),
                   c = vec4_load(rows[2] + j);
        for (int k = 0; k < 3; k++)
            vec4_store(rows[k] + j,
                       vec4_add(vec4_add(vec4_scale(r[k][0], a), r[k][1], b), r[k][2], c));
    }
    for (int k = 0; k < 3; k++) {
        const real block[3] = {rows[k][first], rows[k][first + 1], rows[k][first + 2]};
        ensemble_clear(f->error + first + k);
        for (int j = 0; j < 3; j++) {
            rows[k][first + j] = dot3(r[j], block);
            ensemble_add(f->error + first + k, (float)r[k][j], error + j);
        }
    }
    for (int k = 0; k < 3; k++)
        for (int i = 0; i < f->size; i++)
            filter_row(f, i)[first + k] = rows[k][i];
}

/* The counts are constants where it is inlined for constant velocity. */
INLINE void move_filter(const filter *f, const transition *restrict t, uint32_t seed, int couplings,
                        int noises, int span) {
    const coupling *last = t->f + couplings;
    UNROLL for (const coupling *c = t->f; c < last; c++) {
        real *to = filter_row(f, c->to);
        const real *added = filter_row(f, c->from), value = c->value;
        EACH_SPAN(from, f, span)
        EACH_FOUR(j, span)
        vec4_store(to + from + j,
                   vec4_add(vec4_load(to + from + j), value, vec4_load(added + from + j)));
        f->mean[c->to] += value * f->mean[c->from];
        if (f->error)
            ensemble_add(f->error + c->to, (float)value, f->error + c->from);
    }
    /* F' on the right is applied within the changed rows. Their columns are then copies of them,
     * which keeps the covariance symmetric to the last bit. */
    UNROLL for (const coupling *row = t->f; row < last; row++)
        UNROLL for (const coupling *c = t->f; c < last; c++) filter_row(f, row->to)[c->to] +=
        c->value * filter_row(f, row->to)[c->from];
    for (int i = 0; i < f->size; i++)
        UNROLL for (const coupling *c = t->f; c < last; c++) filter_row(f, i)[c->to] =
            filter_row(f, c->to)[i];
    for (const noise_input *g = t->g; g < t->g + noises; g++) {
        const int a = g->state[0], b = g->state[1];
        filter_row(f, a)[a] += square(g->sigma[0]);
        filter_row(f, b)[b] += square(g->sigma[1]);
        filter_row(f, a)[b] = filter_row(f, b)[a] += g->sigma[0] * g->sigma[1];
        if (!f->error)
            continue;
        ensemble noise;
        ensemble_draw(&noise, 1, next_seed(&seed));
        ensemble_add(f->error + a, (float)g->sigma[0], &noise);
        ensemble_add(f->error + b, (float)g->sigma[1], &noise);
    }
}

void mvcp_filter_move(filter *shared, const transition *t, uint32_t seed) {
    const filter f = *shared; /* which no store can alias */
#ifdef MVCP_SIMD
    if (t->couplings == MAX_COUPLINGS && t->noises == MAX_NOISES) {
        WITH_SPAN(&f, move_filter, &f, t, seed, MAX_COUPLINGS, MAX_NOISES);
        return;
    }
#endif
    move_filter(&f, t, seed, t->couplings, t->noises, 4);
}

INLINE void decay_filter(const filter *f, const real *restrict decay, const real *restrict sigma,
                         const uint32_t *restrict seeds, int span) {
    for (int i = 0; i < f->size; i++) {
        real *row = filter_row(f, i);
        EACH_SPAN(from, f, span) EACH_FOUR(at, span) {
            const int j = from + at;
            vec4_store(row + j, vec4_multiply(vec4_load(row + j),
                                              vec4_scale(decay[i], vec4_load(decay + j))));
        }
        f->mean[i] *= decay[i];
        if (sigma[i] == 0)
            continue;
        row[i] += square(sigma[i]);
        if (!f->error)
            continue;
        ensemble noise;
        ensemble_draw(&noise, sigma[i], seeds[i]);
        ensemble_add(&noise, (float)decay[i], f->error + i);
        ensemble_scale(f->error + i, 1, &noise);
    }
}

void mvcp_filter_decay(filter *shared, const real *decay, const real *sigma,
                       const uint32_t *seeds) {
    const filter f = *shared;
    WITH_SPAN(&f, decay_filter, &f, decay, sigma, seeds);
}
