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

STAGE void foresee(const filter *f, int blocks, const slopes *h, forecast *restrict out) {
    strand value = {0, probe_zero()};
    strand_add_projection(&value, h->place, f->state);
    for (int b = 0; b < blocks; b++)
        out->reach[b] = tile_apply(filter_tile(f, b, 0), h->place);
    if (h->moves) {
        strand_add_projection(&value, h->motion, f->state + 1);
        out->reach[0] =
            quad_add(out->reach[0], tile_apply_transposed(filter_tile(f, 1, 0), h->motion));
        for (int b = 1; b < blocks; b++)
            out->reach[b] = quad_add(out->reach[b], tile_apply(filter_tile(f, b, 1), h->motion));
    }
    real variance = 0;
    if (blocks > 2 && h->extra) {
        const int block = h->extra / 4, k = h->extra % 4;
        value.mean += h->extra_slope * f->state[block].mean.at[k];
        value.error = probe_step(value.error, (float)h->extra_slope, f->state[block].error[k]);
        for (int b = 0; b < blocks; b++) {
            out->reach[b] = quad_step(out->reach[b], h->extra_slope,
                                      b < block ? tile_row(filter_tile(f, block, b), k)
                                                : filter_tile(f, b, block)->column[k]);
        }
        variance = h->extra_slope * out->reach[blocks == 3 ? 2 : block].at[k];
    }
    variance += quad_dot(out->reach[0], h->place);
    if (h->moves)
        variance += quad_dot(out->reach[1], h->motion);
    out->value = value;
    out->variance = real_max(variance, 0);
}

/* 1 / the innovation's sigma. */
STAGE real scale_for(const forecast *expected, real variance) {
    /* One update may shrink a variance only so far that what is left outweighs the rounding. */
    variance = real_max(variance, 256 * REAL_EPSILON * expected->variance);
    const real total = expected->variance + variance;
    return real_sqrt(total) * (1 / total);
}

STAGE void correct(const filter *f, int blocks, const forecast *restrict expected,
                   const strand *measured, real scale) {
    const strand surprise = {
        scale * (measured->mean - expected->value.mean),
        probe_scale((float)scale, probe_step(measured->error, -1, expected->value.error))};
    quad gain[MAX_BLOCKS];
    tile *t = f->covariance;
    for (int b = 0; b < blocks; b++) {
        gain[b] = quad_scale(scale, expected->reach[b]);
        bundle_add_strand(f->state + b, gain[b], &surprise);
        for (int c = 0; c <= b; c++)
            tile_add_outer(t++, quad_scale(-1, gain[b]), gain[c]);
    }
}

HOT void mvcp_filter_forecast(const filter *f, const slopes *h, forecast *out) {
    foresee(f, f->blocks, h, out);
}

HOT void mvcp_filter_update(filter *f, const forecast *expected, const strand *measured,
                            real variance) {
    correct(f, f->blocks, expected, measured, scale_for(expected, variance));
}

static void measure_any(filter *f, const slopes *h, const strand *measured, real variance) {
    forecast expected;
    mvcp_filter_forecast(f, h, &expected);
    mvcp_filter_update(f, &expected, measured, variance);
}

#ifdef MVCP_SIMD
/* At a size that the compiler knows, the forecasts stay in registers. Two filters go in step, so
 * that each one's work fills the other's wait for its root. */
INLINE void measure_sized(const filter *first, const filter *second, int blocks, const slopes *h,
                          const strand *measured, real variance) {
    const filter a = *first, b = *(second ? second : first); /* which no store can alias */
    forecast of_a, of_b;
    foresee(&a, blocks, h, &of_a);
    const real scale_a = scale_for(&of_a, variance);
    if (second)
        foresee(&b, blocks, h, &of_b);
    const real scale_b = second ? scale_for(&of_b, variance) : 0;
    correct(&a, blocks, &of_a, measured, scale_a);
    if (second)
        correct(&b, blocks, &of_b, measured, scale_b);
}
#endif

HOT void mvcp_filter_measure(filter *first, filter *second, const slopes *h, const strand *measured,
                             real variance) {
#ifdef MVCP_SIMD
    if (first->blocks <= 3) {
        if (first->blocks == 2 && second)
            measure_sized(first, second, 2, h, measured, variance);
        else if (first->blocks == 2)
            measure_sized(first, NULL, 2, h, measured, variance);
        else if (second)
            measure_sized(first, second, 3, h, measured, variance);
        else
            measure_sized(first, NULL, 3, h, measured, variance);
        return;
    }
#endif
    measure_any(first, h, measured, variance);
    if (second)
        measure_any(second, h, measured, variance);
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
