#include "fit.h"

enum { MAX_EVALUATIONS = 40, MAX_STRIDES = 24 };

#define CONVERGED R(1e-3) /* of the cost that a step would save */
#define NEGLIGIBLE R(14)  /* a point that costs this much more is 1000 times less likely */

typedef struct {
    real direction[3]; /* from the neighbour to the point */
    real inverse_distance, residual, weight;
} sighting;

INLINE sighting look(const fit_problem *problem, size_t i, const real point[3]) {
    const mvcp_spheres *spheres = problem->spheres;
    real offset[3], variance = range_variance(spheres, i);
    sighting s;
    subtract3(problem->origin, spheres->positions + 3 * i, offset);
    add_scaled3(offset, 1, point, offset);
    const real distance = real_sqrt(dot3(offset, offset) + R(1e-16));
    s.inverse_distance = 1 / distance;
    s.residual = spheres->ranges[i] - distance;
    scale3(s.inverse_distance, offset, s.direction);
    if (has_covariances(spheres)) {
        /* A neighbour's error across the line of sight counts too, to second order. */
        const real *covariance = spheres->covariances + 6 * i;
        const real along = real_max(sym_quadratic(covariance, s.direction), 0);
        const real across = real_abs(sym_trace(covariance) - along);
        variance += along + across * (across / (2 * square(spheres->ranges[i]) + 2 * across));
    }
    s.weight = problem->trust / variance;
    return s;
}

real mvcp_fit_misfit(const fit_problem *problem, size_t i, const real point[3]) {
    const sighting s = look(problem, i, point);
    return s.weight * square(s.residual);
}

/* Fills in `result` at its point. Half the cost has the gradient -pull, and nearly the Hessian
 * J'WJ - tension I; returns the tension. */
INLINE real evaluate(const fit_problem *problem, fit *result, real pull[3]) {
    real tension = 0;
    for (size_t i = 0; i < problem->spheres->count; i++) {
        if (problem->excluded[i])
            continue;
        const sighting s = look(problem, i, result->point);
        const real force = s.weight * s.residual, misfit = force * s.residual;
        if (misfit > problem->cap) {
            result->cost += problem->cap;
            result->capped++;
            continue;
        }
        result->cost += misfit;
        result->worst = real_max(result->worst, misfit);
        result->bending += s.weight * square(s.inverse_distance);
        sym_add_outer(result->information, s.weight, s.direction);
        add_scaled3(pull, force, s.direction, pull);
        tension += force * s.inverse_distance;
    }
    result->bending = real_sqrt(result->bending);
    return tension;
}

/* Too little to bias a sound fit, and enough to invert a singular one. */
INLINE real damping(const fit *at) {
    return R(1e-3) * at->bending + 4 * REAL_EPSILON * sym_trace(at->information);
}

INLINE real within_limits(const fit_problem *problem, real z) {
    return real_min(real_max(z, problem->low), problem->high);
}

/* Newton's step within the limits of z. Returns the cost that it should save. */
INLINE real find_step(const fit_problem *problem, const fit *at, const real *held, real tension,
                      real pull[3], real step[3]) {
    const real stiff = sym_trace(at->information);
    real inverse[6];
    sym_copy(at->information, inverse);
    sym_add_diagonal(inverse, damping(at) - tension);
    if (problem->low == problem->high)
        inverse[ZZ] += stiff;
    if (held) {
        sym_add_outer(inverse, stiff, held);
        add_scaled3(pull, -dot3(pull, held), held, pull);
    }
    for (int flipped = 0; !sym_invert(inverse, inverse); flipped++) {
        if (flipped)
            return 0;
        sym_add_diagonal(inverse, 2 * tension); /* on a ridge: go down it, not to its top */
    }
    sym_apply(inverse, pull, step);
    const real z = at->point[2] + step[2], column[3] = {inverse[XZ], inverse[YZ], inverse[ZZ]};
    if (z < problem->low || z > problem->high)
        add_scaled3(step, (within_limits(problem, z) - z) / inverse[ZZ], column, step);
    return dot3(pull, step);
}

void mvcp_fit_descend(const fit_problem *problem, const real *held, real ceiling, fit *result) {
    /* Neighbours' covariances make the weights move with the point, so the cost may rise a bit. */
    const real slack = has_covariances(problem->spheres) ? R(0.5) : CONVERGED;
    real step[3] = {0, 0, 0}, saving = UNLIMITED;
    for (int count = 0; count < MAX_EVALUATIONS; count++) {
        fit trial = {0};
        real pull[3] = {0, 0, 0};
        add_scaled3(result->point, 1, step, trial.point);
        trial.point[2] = within_limits(problem, trial.point[2]);
        if (!(saving > CONVERGED)) {
            copy3(trial.point, result->point); /* too short a step to change the rest */
            return;
        }
        const real tension = evaluate(problem, &trial, pull);
        if (count && !(trial.cost <= result->cost + slack)) {
            scale3(R(0.3), step, step);
            saving *= R(0.3);
            continue;
        }
        *result = trial;
        if (trial.cost > ceiling)
            return;
        scale3(0, pull, step);
        saving = find_step(problem, &trial, held, tension, pull, step);
    }
}

void mvcp_fit_linear_covariance(const fit_problem *problem, const fit *best, real covariance[6]) {
    sym_copy(best->information, covariance);
    sym_add_diagonal(covariance, damping(best));
    /* Between limits w apart, the mean squared error is at most w^2 / 3. */
    covariance[ZZ] += 1 / (square(problem->high - problem->low) / 3 + square(SIGMA_FLOOR));
    if (!sym_invert(covariance, covariance))
        covariance[XX] = (real)INFINITY;
}

/* Follows the valley of the cost from `best`, setting out along `axis`, with growing strides. Adds
 * the likelihood's second moment there to `moment`, by the trapezoid rule, and returns its mass. */
static real walk(const fit_problem *problem, const fit *best, const real *mirror,
                 const real axis[3], real stride, real moment[6]) {
    fit here;
    real mass = 0, likelihood = 1, behind = 0, offset[3] = {0, 0, 0}, gap[3], heading[3];
    subtract3(mirror ? mirror : best->point, best->point, gap);
    copy3(best->point, here.point);
    copy3(axis, heading);
    for (int count = 0, ended = 0; !ended; count++, stride *= R(1.2)) {
        real next[3];
        add_scaled3(here.point, stride, heading, here.point);
        mvcp_fit_descend(problem, heading, UNLIMITED, &here);
        subtract3(here.point, best->point, next);
        subtract3(next, offset, heading);
        const real ahead = real_sqrt(dot3(heading, heading));
        const real rise = real_max(here.cost - best->cost, 0);
        mass += (behind + ahead) * likelihood;
        sym_add_outer(moment, (behind + ahead) * likelihood, offset);
        ended = count == MAX_STRIDES || rise > NEGLIGIBLE || 2 * dot3(next, gap) > dot3(gap, gap) ||
                !(ahead > R(0.1) * real_abs(stride)); /* stuck at a limit */
        likelihood = 1 / square(square(square(1 + rise / 16 * (1 + rise / 32)))); /* e^(-rise/2) */
        behind = ahead;
        copy3(next, offset);
        scale3((stride < 0 ? -1 : 1) / ahead, heading, heading);
    }
    return mass;
}

void mvcp_fit_widen(const fit_problem *problem, const fit *best, const real *mirror,
                    const real curvature[3], real covariance[6]) {
    real axis[3], image[3], moment[6] = {0};
    major_axis(covariance, axis);
    sym_apply(covariance, axis, image);
    const real variance = dot3(image, axis);
    const real stride = 1 / real_sqrt(1 / variance + best->bending);
    const real mass = walk(problem, best, mirror, axis, stride, moment) +
                      walk(problem, best, mirror, axis, -stride, moment);
    if (!(mass > 0))
        return;
    /* The walk replaces the weakest axis. An error e along the next leaves the spheres by
     * curvature e^2 / 2, and E e^4 is three times the variance squared. */
    sym_add_outer(covariance, R(-0.999) / variance, image);
    sym_add_outer(covariance, R(0.75) * square(sym_trace(covariance)), curvature);
    for (int k = 0; k < 6; k++)
        covariance[k] += moment[k] / mass;
}
