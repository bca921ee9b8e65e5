/* The paper's closed-form position and its covariance (Eq. 3-17). Coordinates are taken from the
 * first usable neighbour, since squaring far ones would lose the metres. */
#include "closed_form.h"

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

static real distance_outside(const real *height, real z) {
    return height ? real_max(real_max(height[0] - z, z - height[1]), 0) : 0;
}

mvcp_status mvcp_multilaterate_paper(const mvcp_spheres *spheres, const real *height,
                                     mvcp_solution *solution, uint8_t *excluded) {
    equations e = {{0}, {0}, {0}, 0};
    const real *origin = NULL;
    real neighbour[3], sum[3] = {0, 0, 0}, sum_b = 0;
    size_t used = 0;
    for (size_t i = 0; i < spheres->count; i++) {
        const int usable = is_usable(spheres, i);
        if (excluded)
            excluded[i] = !usable;
        if (!usable)
            continue;
        if (!used++)
            origin = spheres->positions + 3 * i;
        subtract3(spheres->positions + 3 * i, origin, neighbour);
        add_equation(&e, neighbour, spheres->ranges[i]);
        add_scaled3(sum, 1, neighbour, sum);
        sum_b += e.previous_b;
    }
    if (used < 3)
        return MVCP_DEGENERATE;

    mvcp_status status = MVCP_OK;
    real inverse[6], v[3], normal[3] = {0, 0, 0}, lever[3], depth = 0;
    const real share = 1 / (real)used;
    const int flat = used == 3 || !invert_full_rank(e.normal_matrix, inverse);
    if (flat && !invert_in_plane(e.normal_matrix, normal, inverse))
        return MVCP_DEGENERATE;
    sym_apply(inverse, e.right_side, v); /* Eq. 8 */
    if (flat) {
        depth = depth_from(share * (sum_b + 2 * dot3(sum, v)) - dot3(v, v),
                           dot3(v, v) + real_abs(share * sum_b));
        const real preference = distance_outside(height, origin[2] + v[2] - depth * normal[2]) -
                                distance_outside(height, origin[2] + v[2] + depth * normal[2]);
        if (preference < -SIGMA_FLOOR)
            depth = -depth;
        else if (depth > 0 && preference <= SIGMA_FLOOR)
            status = MVCP_AMBIGUOUS;
        for (int k = 0; k < 3; k++)
            lever[k] = 2 * (share * sum[k] - v[k]);
        add_scaled3(v, depth, normal, v);
    }

    noise_sums sums = {{0}, {0}, 0, 0, 0, {0}, {0}, 0};
    real covariance[6];
    for (size_t i = 0; i < spheres->count; i++)
        if (used == spheres->count || is_usable(spheres, i)) {
            subtract3(spheres->positions + 3 * i, origin, neighbour);
            add_noise(&sums, spheres, i, neighbour, v);
        }
    propagate(&sums, inverse, covariance);
    if (flat)
        add_depth_error(&sums, inverse, lever, share, normal, depth, covariance);
    if (!isfinite(sym_trace(covariance) + sums.misfit))
        return MVCP_DEGENERATE;

    if (!is_consistent(&sums, covariance))
        status = MVCP_INCONSISTENT;
    add_scaled3(origin, 1, v, solution->position);
    add_scaled3(solution->position, status == MVCP_AMBIGUOUS ? -2 * depth : 0, normal,
                solution->mirror);
    sym_copy(covariance, solution->covariance);
    return status;
}
