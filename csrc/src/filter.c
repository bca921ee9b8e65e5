#include "filter.h"

#include <string.h>

INLINE void move(filter *f, const transition *step, const probe noise[4]) {
    const real dt = step->dt;
    const quad span = quad_of(dt, dt, dt, 0), gained = quad_scale(dt, step->drive);
    tile *place = filter_tile(f, 0, 0), *cross = filter_tile(f, 1, 0), *rate = filter_tile(f, 1, 1);
    bundle *x = f->state, *v = f->state + 1;

    /* Adding a matrix to its own transpose keeps `place` symmetric to the last bit. */
    tile half;
    for (int k = 0; k < 4; k++) {
        const quad shift = quad_scale(span.at[k], rate->column[k]);
        half.column[k] = quad_multiply(span, quad_step(cross->column[k], R(0.5), shift));
        cross->column[k] = quad_add(cross->column[k], shift);
    }
    for (int k = 0; k < 4; k++)
        place->column[k] = quad_add(place->column[k], quad_add(half.column[k], tile_row(&half, k)));
    const real third = dt * dt / 3;
    tile_add_diagonal(place, quad_multiply(gained, quad_of(third, third, third, 1)));
    tile_add_diagonal(cross, quad_multiply(gained, quad_scale(R(0.5), span)));
    tile_add_diagonal(rate, quad_spatial(gained));
    for (int b = 2; b < f->blocks; b++)
        for (int k = 0; k < 3; k++) {
            quad *column = &filter_tile(f, b, 0)->column[k];
            *column = quad_step(*column, dt, filter_tile(f, b, 1)->column[k]);
        }

    x->mean = quad_add(x->mean, quad_multiply(span, v->mean));
    for (int k = 0; k < 3; k++) {
        x->error[k] = probe_step(x->error[k], (float)dt, probe_step(v->error[k], 0.5f, noise[k]));
        v->error[k] = probe_step(v->error[k], 1, noise[k]);
    }
    x->error[3] = probe_step(x->error[3], 1, noise[3]);
}

INLINE void fade(filter *f, int b, const transition *step, const probe noise[4]) {
    const quad decay = step->decay[b > 2];
    for (int c = 0; c <= b; c++) {
        const quad other = c < 2 ? quad_all(1) : step->decay[c > 2];
        tile *t = filter_tile(f, b, c);
        for (int k = 0; k < 4; k++)
            t->column[k] = quad_multiply(t->column[k], quad_scale(other.at[k], decay));
    }
    tile_add_diagonal(filter_tile(f, b, b), step->renewal[b > 2]);
    bundle *x = f->state + b;
    x->mean = quad_multiply(x->mean, decay);
    for (int k = 0; k < 4; k++)
        x->error[k] = probe_step(noise[k], (float)decay.at[k], x->error[k]);
}

HOT void mvcp_filter_predict(filter *f, const transition *step, const transition_noise *noise) {
    move(f, step, noise->of[0]);
    for (int b = 2; b < f->blocks; b++)
        fade(f, b, step, noise->of[b - 1]);
}

void mvcp_filter_reset(filter *f, int i, real mean, real variance, const probe *error) {
    const int block = i / 4, k = i % 4;
    for (int c = 0; c <= block; c++)
        for (int j = 0; j < 4; j++)
            filter_tile(f, block, c)->column[j].at[k] = 0;
    for (int b = block; b < f->blocks; b++)
        filter_tile(f, b, block)->column[k] = quad_all(0);
    filter_tile(f, block, block)->column[k].at[k] = variance;
    f->state[block].mean.at[k] = mean;
    f->state[block].error[k] = *error;
}

void mvcp_filter_extend(filter *f) {
    memset(f->state + f->blocks, 0, sizeof(bundle));
    memset(filter_tile(f, f->blocks, 0), 0, (size_t)(f->blocks + 1) * sizeof(tile));
    f->blocks++;
}
