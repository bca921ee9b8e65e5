/* The paper's closed-form position and its covariance (Eq. 3-17). Coordinates are taken from the
 * first usable neighbour, since squaring far ones would lose the metres. */
#include "spheres.h"

typedef struct {
    const real *origin;
    size_t first, used;
    real normal_matrix[6]; /* A'A */
    real right_side[3];    /* A'QB */
    real sum[3], sum_b;    /* of the V_i, and of B */
} equations;

/* Sums over the columns g_i of A'Q. The columns of PQ are (A'A)^-1 g_i (Eq. 10). */
typedef struct {
    real outer[6];  /* D_i g_i g_i' */
    real linear[3]; /* D_i g_i */
    real total;     /* D_i */
    real misfit;    /* (|V_i - v|^2 - d_i^2)^2 */
    real reach;     /* |V_i - v|^2 */
} noise_sums;

/* Eq. 3-6, a row at a time. */
INLINE void assemble(const mvcp_spheres *spheres, equations *e, uint8_t *excluded) {
    real previous[3] = {0, 0, 0}, previous_b = 0;
    for (size_t i = 0; i < spheres->count; i++) {
        const int usable = is_usable(spheres, i);
        if (excluded)
            excluded[i] = !usable;
        if (!usable)
            continue;
        if (!e->used++) {
            e->first = i;
            e->origin = spheres->positions + 3 * i;
        }
        real neighbour[3], step[3];
        subtract3(spheres->positions + 3 * i, e->origin, neighbour);
        subtract3(neighbour, previous, step); /* half a row of A; zero the first time */
        const real b = square(spheres->ranges[i]) - dot3(neighbour, neighbour);
        sym_add_outer(e->normal_matrix, 4, step);
        add_scaled3(e->right_side, 2 * (previous_b - b), step, e->right_side);
        add_scaled3(e->sum, 1, neighbour, e->sum);
        e->sum_b += b;
        previous_b = b;
        copy3(neighbour, previous);
    }
}

/* D_i: the terms of Eq. 12, 16 and 17, gathered. `offset` is Eq. 13. */
INLINE real variance_of_b(const mvcp_spheres *spheres, size_t i, const real offset[3]) {
    const real variance = range_variance(spheres, i);
    real sum = variance * (2 * variance + 4 * square(spheres->ranges[i]));
    if (spheres->covariances) {
        const real *covariance = spheres->covariances + 6 * i;
        sum += 2 * sym_inner(covariance, covariance) +
               4 * real_max(sym_quadratic(covariance, offset), 0);
    }
    return sum;
}

INLINE void add_column(noise_sums *sums, real variance, const real half_column[3]) {
    sym_add_outer(sums->outer, 4 * variance, half_column);
    add_scaled3(sums->linear, 2 * variance, half_column, sums->linear);
    sums->total += variance;
}

/* Column g_i is row i of A less row i - 1, so it is complete one neighbour late. */
INLINE void sum_noise(const mvcp_spheres *spheres, const equations *e, const real v[3],
                      noise_sums *sums) {
    const real *previous = e->origin;
    real previous_step[3] = {0, 0, 0}, previous_variance = 0;
    for (size_t i = e->first; i < spheres->count; i++) {
        if (e->used < spheres->count && !is_usable(spheres, i))
            continue;
        const real *neighbour = spheres->positions + 3 * i;
        real step[3], column[3], offset[3];
        subtract3(neighbour, previous, step);
        subtract3(step, previous_step, column);
        add_column(sums, previous_variance, column);
        subtract3(neighbour, e->origin, offset);
        subtract3(offset, v, offset);
        sums->misfit += square(dot3(offset, offset) - square(spheres->ranges[i]));
        sums->reach += dot3(offset, offset);
        previous_variance = variance_of_b(spheres, i, offset);
        previous = neighbour;
        copy3(step, previous_step);
    }
    scale3(-1, previous_step, previous_step);
    add_column(sums, previous_variance, previous_step);
}

/* out = a m a */
INLINE void sandwich(const real a[6], const real m[6], real out[6]) {
    const real x[3] = {a[XX], a[XY], a[XZ]}, y[3] = {a[XY], a[YY], a[YZ]};
    const real z[3] = {a[XZ], a[YZ], a[ZZ]};
    real image[3];
    sym_apply(m, x, image);
    out[XX] = dot3(image, x);
    out[XY] = dot3(image, y);
    out[XZ] = dot3(image, z);
    sym_apply(m, y, image);
    out[YY] = dot3(image, y);
    out[YZ] = dot3(image, z);
    out[ZZ] = sym_quadratic(m, z);
}

/* The pseudo-inverse of A'A for coplanar neighbours. Returns 0 if they are collinear. */
static int invert_in_plane(const real m[6], real normal[3], real inverse[6]) {
    real filled[6];
    if (!plane_normal(m, normal))
        return 0;
    sym_copy(m, filled);
    sym_add_outer(filled, sym_trace(m), normal);
    if (!invert_full_rank(filled, inverse))
        return 0;
    sym_add_outer(inverse, -1 / sym_trace(m), normal);
    return 1;
}

/* The distance h from the plane follows from the mean of Eq. 1: h^2 = mean B + (2 mean V - v)'v.
 * Adds the error of h, and its correlation with the error in the plane, to the covariance. */
static void add_depth_error(const noise_sums *sums, const real inverse[6], const real lever[3],
                            real share, const real normal[3], real depth, real covariance[6]) {
    real gain[3], mixed[3], cross[3];
    sym_apply(inverse, lever, gain); /* h^2 moves by share + gain'g_i for a unit of B_i */
    sym_apply(sums->outer, gain, mixed);
    add_scaled3(mixed, share, sums->linear, mixed);
    sym_apply(inverse, mixed, cross);
    const real variance =
        dot3(gain, mixed) + share * (dot3(gain, sums->linear) + share * sums->total);
    /* dh = d(h^2) / 2h, except near the plane, where h^2 itself is as large as its error. */
    const real gentle = 1 / (4 * square(depth) + real_sqrt(variance)), slope = 2 * depth * gentle;
    real column[3];
    add_scaled3(cross, slope * variance, normal, column);
    sym_add_outer(covariance, (gentle - square(slope)) * variance, normal);
    sym_add_outer(covariance, 1 / variance, column);
    sym_add_outer(covariance, -1 / variance, cross);
}

INLINE int is_within(const real *height, real z) {
    return !height || (z >= height[0] - SIGMA_FLOOR && z <= height[1] + SIGMA_FLOOR);
}

HOT mvcp_status mvcp_multilaterate_paper(const mvcp_spheres *spheres, const real *height,
                                         mvcp_solution *solution, uint8_t *excluded) {
    equations e = {0};
    noise_sums sums = {0};
    mvcp_status status = MVCP_OK;
    real inverse[6], v[3], covariance[6], normal[3] = {0, 0, 0}, lever[3], depth = 0;
    assemble(spheres, &e, excluded);
    if (e.used < 3)
        return MVCP_DEGENERATE;
    const int flat = e.used == 3 || !invert_full_rank(e.normal_matrix, inverse);
    if (flat && !invert_in_plane(e.normal_matrix, normal, inverse))
        return MVCP_DEGENERATE;
    sym_apply(inverse, e.right_side, v); /* Eq. 8 */

    const real share = 1 / (real)e.used;
    if (flat) {
        const real depth_squared = share * (e.sum_b + 2 * dot3(e.sum, v)) - dot3(v, v);
        const real rounding = RANK_TOLERANCE * square(spheres->ranges[e.first]);
        depth = depth_squared > rounding ? real_sqrt(depth_squared) : 0;
        const int lower = is_within(height, e.origin[2] + v[2] + depth * normal[2]);
        const int upper = is_within(height, e.origin[2] + v[2] - depth * normal[2]);
        if (depth > 0 && lower == upper)
            status = MVCP_AMBIGUOUS;
        if (upper && !lower)
            depth = -depth;
        for (int k = 0; k < 3; k++)
            lever[k] = 2 * (share * e.sum[k] - v[k]);
        add_scaled3(v, depth, normal, v);
    }

    sum_noise(spheres, &e, v, &sums);
    sandwich(inverse, sums.outer, covariance); /* Eq. 9 */
    if (flat)
        add_depth_error(&sums, inverse, lever, share, normal, depth, covariance);
    if (!isfinite(sym_trace(covariance) + sums.misfit))
        return MVCP_DEGENERATE;
    if (sums.misfit > 25 * (sums.total + 4 * sums.reach * sym_trace(covariance)))
        status = MVCP_INCONSISTENT;

    add_scaled3(e.origin, 1, v, solution->position);
    add_scaled3(solution->position, status == MVCP_AMBIGUOUS ? -2 * depth : 0, normal,
                solution->mirror);
    sym_copy(covariance, solution->covariance);
    return status;
}
