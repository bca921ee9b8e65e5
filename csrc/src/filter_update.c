/* What a filter expects of measurements, and how it takes them in. */
#include "filter.h"

/* Column k of the covariance between blocks `row` and `column`. */
INLINE quad column_of(const filter *f, int row, int column, int k) {
    return row < column ? tile_row(filter_tile(f, column, row), k)
                        : filter_tile(f, row, column)->column[k];
}

/* Adds state k of a block, times `slope`, to what is forecast. */
STAGE void foresee_state(const filter *f, int blocks, int block, int k, real slope,
                         forecast *restrict out) {
    out->value.mean += slope * f->state[block].mean.at[k];
    probe_add(&out->value.error, (float)slope, f->state[block].error + k);
    for (int b = 0; b < blocks; b++)
        out->reach[b] = quad_step(out->reach[b], slope, column_of(f, b, block, k));
}

/* Leaves the variance to `covariance_of`. `axis` is that of `h`, or -1 to make no use of it. */
STAGE void foresee(const filter *f, int blocks, const slopes *h, int axis, forecast *restrict out) {
    if (axis >= 0) {
        out->value = (strand){f->state->mean.at[axis], f->state->error[axis]};
        for (int b = 0; b < blocks; b++)
            out->reach[b] = column_of(f, b, 0, axis);
        if (h->moves)
            foresee_state(f, blocks, 1, axis, h->motion.at[axis], out);
        if (blocks > 2 && h->extra)
            foresee_state(f, blocks, 2, axis, h->extra_slope, out);
        return;
    }
    out->value = (strand){0, probe_zero()};
    strand_add_projection(&out->value, h->place, f->state);
    for (int b = 0; b < blocks; b++)
        out->reach[b] = tile_apply(filter_tile(f, b, 0), h->place);
    if (h->moves) {
        strand_add_projection(&out->value, h->motion, f->state + 1);
        out->reach[0] =
            quad_add(out->reach[0], tile_apply_transposed(filter_tile(f, 1, 0), h->motion));
        for (int b = 1; b < blocks; b++)
            out->reach[b] = quad_add(out->reach[b], tile_apply(filter_tile(f, b, 1), h->motion));
    }
    if (blocks > 2 && h->extra)
        foresee_state(f, blocks, h->extra / 4, h->extra % 4, h->extra_slope, out);
}

/* Between the measurement `h` and the one that is forecast. */
STAGE real covariance_of(int blocks, const slopes *h, int axis, const forecast *other) {
    const quad *reach = other->reach;
    real sum = axis < 0 ? quad_dot(reach[0], h->place) : reach[0].at[axis];
    if (h->moves)
        sum += axis < 0 ? quad_dot(reach[1], h->motion) : h->motion.at[axis] * reach[1].at[axis];
    if (blocks > 2 && h->extra)
        sum +=
            h->extra_slope * (axis < 0 ? reach[h->extra / 4].at[h->extra % 4] : reach[2].at[axis]);
    return sum;
}

/* The innovation's variance. One update may shrink a variance only so far that what is left
 * outweighs the rounding. */
STAGE real total_variance(real expected, real variance) {
    return real_max(expected + variance, real_max(variance, (1 + 256 * REAL_EPSILON) * expected));
}

STAGE strand surprise_of(const measurement *row, const forecast *expected) {
    const strand surprise = {row->measured.mean - expected->value.mean,
                             probe_step(row->measured.error, -1, expected->value.error)};
    return surprise;
}

/* Takes in `count` surprises that are independent, and whose sigmas are 1 / `scale`. */
STAGE void correct(const filter *f, int blocks, int count, const forecast *restrict expected,
                   const strand *surprise, const real *scale) {
    quad gain[MAX_BLOCKS][TOGETHER];
    strand scaled[TOGETHER];
    for (int r = 0; r < count; r++)
        scaled[r] =
            (strand){scale[r] * surprise[r].mean, probe_scale((float)scale[r], surprise[r].error)};
    tile *t = f->covariance;
    for (int b = 0; b < blocks; b++) {
        quad mine[TOGETHER];
        for (int r = 0; r < count; r++) {
            gain[b][r] = mine[r] = quad_scale(scale[r], expected[r].reach[b]);
            KEEP_IN_MEMORY(gain[b][r]);
        }
        bundle_add_strands(f->state + b, mine, scaled, count);
        for (int c = 0; c <= b; c++)
            tile_less_outers(t++, mine, gain[c], count);
    }
}

HOT void mvcp_filter_forecast(const filter *f, const slopes *h, forecast *out) {
    foresee(f, f->blocks, h, -1, out);
    out->variance = real_max(covariance_of(f->blocks, h, -1, out), 0);
}

HOT void mvcp_filter_update(filter *f, const forecast *expected, const measurement *row) {
    const real total = total_variance(expected->variance, row->variance);
    const real scale = real_sqrt(total) * (1 / total);
    const strand surprise = surprise_of(row, expected);
    correct(f, f->blocks, 1, expected, &surprise, &scale);
}

#ifndef MVCP_SMALL
/* Each row is freed of what earlier ones explain, by L D L' of the innovations' covariance. */
INLINE void measure_together(const filter *shared, int blocks, const measurement *rows, int count,
                             int aligned) {
    const filter copy = *shared, *f = &copy; /* which no store can alias */
    forecast of[TOGETHER];
    strand surprise[TOGETHER];
    real share[TOGETHER][TOGETHER], left[TOGETHER][TOGETHER], weight[TOGETHER], scale[TOGETHER];
    UNROLL_FOR_SPEED for (int r = 0; r < count; r++) {
        const int axis = aligned ? r : -1;
        foresee(f, blocks, &rows[r].h, axis, of + r);
        UNROLL_FOR_SPEED for (int q = 0; q <= r; q++) {
            left[r][q] = covariance_of(blocks, &rows[r].h, axis, of + q);
            for (int p = 0; p < q; p++)
                left[r][q] -= left[r][p] * share[q][p];
            if (q < r)
                share[r][q] = left[r][q] * weight[q];
        }
        const real total = total_variance(left[r][r], rows[r].variance);
        weight[r] = 1 / total;
        scale[r] = real_sqrt(total) * weight[r];
    }
    UNROLL_FOR_SPEED for (int r = 0; r < count; r++) {
        surprise[r] = surprise_of(rows + r, of + r);
        UNROLL_FOR_SPEED for (int q = 0; q < r; q++) {
            surprise[r].mean -= share[r][q] * surprise[q].mean;
            probe_add(&surprise[r].error, -(float)share[r][q], &surprise[q].error);
            for (int b = 0; b < blocks; b++)
                quad_gain(of[r].reach + b, -share[r][q], of[q].reach + b);
        }
    }
    correct(f, blocks, count, of, surprise, scale);
}

/* At a size that the compiler knows, the loops unroll. */
INLINE void measure_sized(filter *f, const measurement *rows, int count, int aligned) {
    if (f->blocks == 2)
        measure_together(f, 2, rows, count, aligned);
    else if (f->blocks == 3)
        measure_together(f, 3, rows, count, aligned);
    else if (f->blocks == 4)
        measure_together(f, 4, rows, count, aligned);
    else
        measure_together(f, MAX_BLOCKS, rows, count, aligned);
}
#endif

HOT void mvcp_filter_measure(filter *f, const measurement *rows, int count) {
#ifndef MVCP_SMALL
    if (count >= 3) {
        if (count == 4)
            measure_sized(f, rows, 4, 0);
        else if (rows[2].h.axis == 2)
            measure_sized(f, rows, 3, 1);
        else
            measure_sized(f, rows, 3, 0);
        return;
    }
#endif
    for (int r = 0; r < count; r++) {
        forecast expected;
        mvcp_filter_forecast(f, &rows[r].h, &expected);
        mvcp_filter_update(f, &expected, rows + r);
    }
}
