/* Every loop over lanes here is written for the compiler to vectorise: it takes one lane's sums
 * out of arrays by component, applies the scalar step to them, and puts them back. */
#include "batch_closed_form.h"

#include <string.h>

#include "paper/closed_form.h"

#define REALS(type) (sizeof(type) / sizeof(real))

enum { KEPT = 16 }; /* up to this many spheres are gathered once for both passes */

INLINE void take(size_t count, real lanes[][LANES], size_t lane, void *values) {
    UNROLL_FULLY for (size_t k = 0; k < count; k++)
        memcpy((char *)values + k * sizeof(real), &lanes[k][lane], sizeof(real));
}

INLINE void put(size_t count, const void *values, size_t lane, real lanes[][LANES]) {
    UNROLL_FULLY for (size_t k = 0; k < count; k++) lanes[k][lane] =
        *(const real *)((const char *)values + k * sizeof(real));
}

/* Copies `width` numbers, from `offset` on, out of each lane's row. */
INLINE void gather(mvcp_rows rows, size_t first, size_t step, size_t offset, size_t width,
                   real lanes[][LANES]) {
    const real *start = rows.data + first * rows.stride + offset;
    const size_t stride = step * rows.stride;
    for (size_t k = 0; k < width; k++)
        for (size_t lane = 0; lane < LANES; lane++)
            lanes[k][lane] = start[lane * stride + k];
}

/* Asks for part i of `count` of the next rows, whose stride the hardware does not foresee. */
INLINE void prefetch(mvcp_rows rows, size_t first, size_t i, size_t width) {
    const size_t part = LANES * width, line = 64 / sizeof(real);
    if (rows.stride)
        for (size_t k = 0; k < part; k += line)
            PREFETCH(rows.data + (first + LANES) * rows.stride + i * part + k);
}

typedef struct {
    real position[3], range, sigma, covariance[6];
} sphere;

INLINE void gather_sphere(const mvcp_fix_batch *batch, size_t first, size_t step, size_t i,
                          int uncertain, real lanes[][LANES]) {
    gather(batch->positions, first, step, 3 * i, 3, lanes);
    gather(batch->ranges, first, step, i, 1, lanes + 3);
    gather(batch->sigmas, first, step, i, 1, lanes + 4);
    if (uncertain)
        gather(batch->covariances, first, step, 6 * i, 6, lanes + 5);
}

INLINE mvcp_spheres take_sphere(real lanes[][LANES], real origins[][LANES], size_t lane,
                                int uncertain, sphere *s, real neighbour[3]) {
    const mvcp_spheres one = {1, s->position, &s->range, &s->sigma,
                              uncertain ? s->covariance : NULL};
    take(uncertain ? 11 : 5, lanes, lane, s);
    take(3, origins, lane, neighbour);
    subtract3(s->position, neighbour, neighbour);
    return one;
}

INLINE void solve_lanes(const mvcp_fix_batch *batch, size_t first, size_t step, int uncertain,
                        mvcp_lanes *restrict result) {
    real kept[KEPT][REALS(sphere)][LANES], origins[3][LANES], inverses[6][LANES], points[3][LANES];
    real systems[REALS(equations)][LANES] = {{0}}, noises[REALS(noise_sums)][LANES] = {{0}};
    real trouble[LANES] = {0};
    gather(batch->positions, first, step, 0, 3, origins);

    for (size_t i = 0; i < batch->count; i++) {
        real(*spheres)[LANES] = kept[i % KEPT];
        gather_sphere(batch, first, step, i, uncertain, spheres);
        for (size_t lane = 0; lane < LANES; lane++) {
            sphere s;
            equations e;
            real neighbour[3];
            const mvcp_spheres one = take_sphere(spheres, origins, lane, uncertain, &s, neighbour);
            trouble[lane] += is_usable(&one, 0) ? R(0) : R(1);
            take(REALS(e), systems, lane, &e);
            add_equation(&e, neighbour, s.range);
            put(REALS(e), &e, lane, systems);
        }
    }
    for (size_t lane = 0; lane < LANES; lane++) {
        equations e;
        real inverse[6] = {0, 0, 0, 0, 0, 0}, v[3];
        take(REALS(e), systems, lane, &e);
        trouble[lane] += invert_full_rank(e.normal_matrix, inverse) ? R(0) : R(1);
        sym_apply(inverse, e.right_side, v);
        put(6, inverse, lane, inverses);
        put(3, v, lane, points);
    }
    for (size_t i = 0; i < batch->count; i++) {
        real(*spheres)[LANES] = kept[i % KEPT];
        if (batch->count > KEPT)
            gather_sphere(batch, first, step, i, uncertain, spheres);
        if (first + 2 * LANES <= batch->rows) {
            prefetch(batch->positions, first, i, 3);
            prefetch(batch->ranges, first, i, 1);
        }
        for (size_t lane = 0; lane < LANES; lane++) {
            sphere s;
            noise_sums sums;
            real neighbour[3], v[3];
            const mvcp_spheres one = take_sphere(spheres, origins, lane, uncertain, &s, neighbour);
            take(3, points, lane, v);
            take(REALS(sums), noises, lane, &sums);
            add_noise(&sums, &one, 0, neighbour, v);
            put(REALS(sums), &sums, lane, noises);
        }
    }
    for (size_t lane = 0; lane < LANES; lane++) {
        noise_sums sums;
        real inverse[6], covariance[6];
        take(REALS(sums), noises, lane, &sums);
        take(6, inverses, lane, inverse);
        propagate(&sums, inverse, covariance);
        put(6, covariance, lane, result->covariance);
        for (size_t k = 0; k < 3; k++)
            result->position[k][lane] = origins[k][lane] + points[k][lane];
        result->trouble[lane] = trouble[lane] + (is_consistent(&sums, covariance) ? R(0) : R(1));
    }
}

void mvcp_closed_form_lanes(const mvcp_fix_batch *batch, size_t first, size_t step,
                            mvcp_lanes *result) {
    if (batch->covariances.data)
        solve_lanes(batch, first, step, 1, result);
    else
        solve_lanes(batch, first, step, 0, result);
}
