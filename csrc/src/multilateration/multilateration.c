/* The default position from ranges: closed-form starts on each side of the neighbours' plane, a
 * descent from each, and a search among small subsets when the ranges disagree. */
#include "fit.h"

/* Costs are chi-square: twice the log of a likelihood ratio. */
#define MIRROR_MARGIN R(14) /* a mirror root is dismissed at 1000 to 1 */
#define RIVAL_MARGIN R(6)   /* another choice of outliers, at 20 to 1 */
#define OUTLIER_COST R(16)  /* four sigma */
#define TIE R(0.01)
/* Beyond this second-order change in the residuals over one sigma, linearising misleads. */
#define NONLINEAR R(0.12)

enum { UNUSABLE = 1, OUTLIER = 2, CLEAN_SAMPLES = 14, MAX_SAMPLES = 200 };

typedef struct {
    real centre[3];    /* the neighbours' weighted mean */
    real mean_square;  /* of the ranges */
    real uncertainty;  /* the squared distance, for each unit of cost, that a root can stray */
    real starts[2][3]; /* the likelier or else the lower first */
} layout;

typedef struct {
    fit best, rival; /* the cheapest minimum, and the cheapest that is apart from it */
} ranking;

/* Subtracting the mean of Eq. 1 from each of its rows leaves linear equations, which hold the
 * point within the neighbours' best plane; the mean itself gives the distance from that plane. If
 * `level` is not NULL, z is *level and the plane is upright. Returns 0 for collinear neighbours. */
static int find_starts(const fit_problem *problem, const real *level, layout *out) {
    const mvcp_spheres *spheres = problem->spheres;
    real total = 0, sum_b = 0, sum_squares = 0, longest = 0;
    real sum[3] = {0, 0, 0}, right[3] = {0, 0, 0}, scatter[6] = {0};
    for (size_t i = 0; i < spheres->count; i++) {
        if (problem->excluded[i])
            continue;
        real neighbour[3], variance = range_variance(spheres, i);
        real reach = square(spheres->ranges[i]);
        if (has_covariances(spheres))
            variance += sym_trace(spheres->covariances + 6 * i) / 3;
        /* A few very precise ranges must not make the others' share look like rounding. */
        const real weight = 1 / (variance + R(1e-8) * reach);
        subtract3(spheres->positions + 3 * i, problem->origin, neighbour);
        sum_squares += weight * reach;
        longest = real_max(longest, reach);
        if (level) {
            reach -= square(neighbour[2] - *level);
            neighbour[2] = 0;
        }
        const real b = weight * (reach - dot3(neighbour, neighbour));
        total += weight;
        sum_b += b;
        add_scaled3(sum, weight, neighbour, sum);
        add_scaled3(right, b, neighbour, right);
        sym_add_outer(scatter, weight, neighbour);
    }
    const real share = 1 / total;
    scale3(share, sum, out->centre);
    out->mean_square = share * sum_squares;
    sym_add_outer(scatter, -share, sum);
    add_scaled3(right, -sum_b, out->centre, right);
    scale3(R(-0.5), right, right); /* scatter x = right */
    if (level)
        scatter[ZZ] = sym_trace(scatter);

    real inverse[6], normal[3], point[3], foot[3];
    if (!plane_normal(scatter, normal))
        return 0;
    const real thickness = sym_quadratic(scatter, normal), size = sym_trace(scatter);
    const int solid = thickness > RANK_TOLERANCE * size;
    const real side = solid ? dot3(right, normal) - thickness * dot3(out->centre, normal) : 0;
    out->uncertainty = solid ? longest / thickness : UNLIMITED;
    sym_add_outer(scatter, size, normal);
    if (!invert_full_rank(scatter, inverse) || sym_trace(inverse) > 2)
        return 0;
    sym_apply(inverse, right, point);
    subtract3(point, out->centre, foot);
    add_scaled3(point, -dot3(foot, normal), normal, foot);

    /* A negative square still starts off the plane, where the cost could have a saddle. */
    const real excess = real_abs(share * sum_b + 2 * dot3(out->centre, foot) - dot3(foot, foot));
    const real depth = depth_from(excess, out->mean_square);
    if (level)
        foot[2] = out->centre[2] = *level;
    add_scaled3(foot, side < 0 ? -depth : depth, normal, out->starts[0]);
    add_scaled3(foot, side < 0 ? depth : -depth, normal, out->starts[1]);
    return 1;
}

static int are_apart(const fit *a, const fit *b) {
    real gap[3];
    subtract3(a->point, b->point, gap);
    return sym_quadratic(a->information, gap) > 4;
}

/* Descends from `start`, if it costs at most `margin` more than the best, and ranks the result. */
static void try_start(const fit_problem *problem, const real start[3], real margin,
                      ranking *ranks) {
    fit found;
    copy3(start, found.point);
    mvcp_fit_descend(problem, NULL, ranks->best.cost + margin, &found);
    const int apart = are_apart(&ranks->best, &found);
    if (found.cost < ranks->best.cost - TIE) {
        if (apart)
            ranks->rival = ranks->best;
        ranks->best = found;
    } else if (apart && found.cost < ranks->rival.cost) {
        ranks->rival = found;
    }
}

static void clear(ranking *ranks) {
    *ranks = (ranking){.best.cost = UNLIMITED, .rival.cost = UNLIMITED};
}

static int has_rival(const ranking *ranks, real margin) {
    return ranks->rival.cost < ranks->best.cost + margin && are_apart(&ranks->best, &ranks->rival);
}

static const real *level_of(const fit_problem *problem) {
    return problem->low == problem->high ? &problem->low : NULL;
}

/* Fits every range that is not excluded, and gives the best fit's linearised covariance. `hint` is
 * NULL or a further start. Returns 0 if the ranges hold no point. */
static int fit_all(const fit_problem *problem, const real *hint, layout *shape, ranking *ranks,
                   real covariance[6]) {
    const fit *best = &ranks->best;
    clear(ranks);
    if (!find_starts(problem, level_of(problem), shape))
        return 0;
    try_start(problem, hint ? hint : shape->starts[0], UNLIMITED, ranks);
    mvcp_fit_linear_covariance(problem, best, covariance);
    /* The linear equations keep a second root within a distance of this one. If the model is
     * still nearly straight at that distance, there is none. */
    const real reach = shape->uncertainty * (4 * best->cost + 2 * MIRROR_MARGIN);
    if (reach * sym_trace(covariance) * square(best->bending) < 3)
        return 1;

    for (int k = !hint; k < 2; k++)
        try_start(problem, shape->starts[k], UNLIMITED, ranks);
    /* Within a band of heights, the roots may instead face each other across an upright plane. */
    layout upright;
    const real middle = (problem->low + problem->high) / 2;
    if (!level_of(problem) && square(problem->high - problem->low) < shape->mean_square &&
        find_starts(problem, &middle, &upright))
        for (int k = 0; k < 2; k++)
            try_start(problem, upright.starts[k], UNLIMITED, ranks);
    mvcp_fit_linear_covariance(problem, best, covariance);
    return best->cost < UNLIMITED;
}

/* Chi-square's point of about 1 in 10,000, for `spare` degrees of freedom. */
static real cost_limit(size_t spare) {
    return (real)spare + R(4.5) * real_sqrt((real)spare) + 10;
}

/* Starts from the exact roots of a few ranges at a time, with each range's cost capped. The
 * samples are pseudo-random, and the same at every call. */
NOINLINE static void search(const fit_problem *whole, size_t used, size_t needed, ranking *ranks) {
    const mvcp_spheres *spheres = whole->spheres;
    real positions[9], ranges[3];
    const real sigmas[3] = {0, 0, 0};
    uint8_t none[3] = {0, 0, 0};
    const mvcp_spheres sample = {needed, positions, ranges, sigmas, NULL};
    fit_problem few = *whole, capped = *whole;
    few.spheres = &sample;
    few.excluded = none;
    capped.cap = OUTLIER_COST;
    clear(ranks);
    uint32_t random = 1;
    for (size_t count = 0; count < MAX_SAMPLES; count++) {
        /* Selection sampling: each range is taken with the odds of places left to ranges left. */
        for (size_t i = 0, taken = 0, left = used; taken < needed; i++) {
            if (whole->excluded[i])
                continue;
            random = random * 1664525u + 1013904223u;
            if ((random >> 8) % left-- < needed - taken) {
                copy3(spheres->positions + 3 * i, positions + 3 * taken);
                ranges[taken++] = spheres->ranges[i];
            }
        }
        layout shape;
        if (find_starts(&few, level_of(whole), &shape))
            for (int k = 0; k < 2; k++)
                try_start(&capped, shape.starts[k], (real)used * OUTLIER_COST / 4, ranks);
        /* Any point with as many ranges as the best has by now been sampled many times over. */
        const real clean = ((real)(used - ranks->best.capped) - 1) / (real)(used - 1);
        if (ranks->best.cost < UNLIMITED && (real)count * clean * clean * clean > CLEAN_SAMPLES)
            return;
    }
}

/* Tries to bring the fit within its limit by excluding ranges, and returns how many. */
static size_t exclude(const fit_problem *problem, size_t used, size_t needed, layout *shape,
                      ranking *ranks, real covariance[6]) {
    const size_t count = problem->spheres->count;
    ranking found;
    size_t outliers = 0;
    search(problem, used, needed, &found);
    for (size_t i = 0; i < count; i++)
        if (!problem->excluded[i] && mvcp_fit_misfit(problem, i, found.best.point) > OUTLIER_COST) {
            problem->excluded[i] = OUTLIER;
            outliers++;
        }
    /* Each outlier needs a spare range to vouch for the rest, or chance would find a fit. */
    const int mended = used >= needed + 2 * outliers &&
                       fit_all(problem, found.best.point, shape, ranks, covariance) &&
                       ranks->best.cost <= cost_limit(used - needed - outliers);
    for (size_t i = 0; i < count; i++)
        if (problem->excluded[i] == OUTLIER)
            problem->excluded[i] = (uint8_t)mended;
    if (!mended) {
        fit_all(problem, NULL, shape, ranks, covariance);
        return 0;
    }
    if (!has_rival(ranks, MIRROR_MARGIN) && has_rival(&found, RIVAL_MARGIN)) {
        ranks->rival = found.rival;
        ranks->rival.cost = ranks->best.cost;
    }
    return outliers;
}

/* Flags the unusable ranges, takes the first of the others as the origin, and counts them. */
INLINE size_t screen(fit_problem *problem) {
    const mvcp_spheres *spheres = problem->spheres;
    size_t used = 0;
    for (size_t i = 0; i < spheres->count; i++) {
        problem->excluded[i] = is_usable(spheres, i) ? 0 : UNUSABLE;
        if (!problem->excluded[i] && !used++)
            problem->origin = spheres->positions + 3 * i;
    }
    return used;
}

mvcp_status mvcp_multilaterate(const mvcp_spheres *spheres, const real *height,
                               mvcp_solution *solution, uint8_t *excluded) {
    fit_problem problem = {spheres, excluded, NULL, -UNLIMITED, UNLIMITED, (real)INFINITY, 1};
    if (height && !(height[0] <= height[1]))
        return MVCP_INVALID;
    const size_t needed = height && height[0] == height[1] ? 2 : 3, used = screen(&problem);
    if (used < needed)
        return MVCP_DEGENERATE;
    if (height) {
        problem.low = real_max(height[0] - problem.origin[2], -UNLIMITED);
        problem.high = real_min(height[1] - problem.origin[2], UNLIMITED);
    }

    layout shape;
    ranking ranks;
    real covariance[6];
    fit *best = &ranks.best;
    size_t spare = used - needed;
    if (!fit_all(&problem, NULL, &shape, &ranks, covariance))
        return MVCP_DEGENERATE;
    if (spare && (best->cost > cost_limit(spare) || best->worst > OUTLIER_COST))
        spare -= exclude(&problem, used, needed, &shape, &ranks, covariance);

    /* A misfit in the worst 1% or so says more about the noise than the stated sigmas do. */
    mvcp_status status = best->cost > cost_limit(spare) ? MVCP_INCONSISTENT : MVCP_OK;
    if (status == MVCP_INCONSISTENT)
        problem.trust = 1 / best->cost;
    else if (spare && best->cost > (real)spare + 3 * real_sqrt((real)spare) + 3)
        problem.trust = (real)spare / best->cost;
    if (status == MVCP_OK && has_rival(&ranks, MIRROR_MARGIN / problem.trust))
        status = MVCP_AMBIGUOUS;
    if (problem.trust < 1) {
        mvcp_fit_descend(&problem, NULL, -1, best);
        mvcp_fit_linear_covariance(&problem, best, covariance);
    }
    const real *mirror = status == MVCP_AMBIGUOUS ? ranks.rival.point : NULL;
    if (sym_trace(covariance) * best->bending > NONLINEAR) {
        real curvature[3];
        subtract3(best->point, shape.centre, curvature);
        scale3(1 / real_max(shape.mean_square, dot3(curvature, curvature)), curvature, curvature);
        mvcp_fit_widen(&problem, best, mirror, curvature, covariance);
    }
    if (!isfinite(sym_trace(covariance)))
        return MVCP_DEGENERATE;

    add_scaled3(problem.origin, 1, best->point, solution->position);
    add_scaled3(problem.origin, 1, mirror ? mirror : best->point, solution->mirror);
    if (height) { /* the origin's round trip can step over a limit */
        solution->position[2] = real_min(real_max(solution->position[2], height[0]), height[1]);
        solution->mirror[2] = real_min(real_max(solution->mirror[2], height[0]), height[1]);
    }
    sym_copy(covariance, solution->covariance);
    return status;
}
