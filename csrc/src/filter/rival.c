/* The start of a track from ranges alone, and a sequential test of the track against its rival: the
 * best other position that its cached ranges could mean. */
#include "cache.h"

#define REVIEW_PERIOD R(0.28) /* seconds */
#define APART R(16)           /* squared sigmas beyond which two positions are different ones */

static int is_found(const snapshot_fit *f) {
    return f->status == MVCP_OK || f->status == MVCP_AMBIGUOUS;
}

/* The squared distance from the track to a point, in sigmas of the track and of `covariance`. */
static real separation(const vehicle *v, const real point[3], const real covariance[6]) {
    real both[6], gap[3];
    filter_block(vehicle_output(v), POSITION, both);
    if (v->fused.size) {
        real local[6];
        filter_block(&v->local, POSITION, local);
        for (int k = 0; k < 6; k++)
            both[k] += T(68, 0.25) * local[k];
    }
    for (int k = 0; k < 6; k++)
        both[k] += covariance ? covariance[k] : 0;
    for (int k = 0; k < 3; k++)
        gap[k] = point[k] - vehicle_output(v)->mean[k];
    return sym_invert(both, both) ? sym_quadratic(both, gap) : 0;
}

static void set_rival(vehicle *v, const real here[3], const real there[3]) {
    for (int k = 0; k < 3; k++)
        v->rival.offset[k] = there[k] - here[k];
}

static void adopt(vehicle *v, const model *m, snapshot_fit *f, real odds) {
    mvcp_solution *s = &f->solution;
    /* Doubled, since the same ranges' errors will be met again. */
    for (int k = 0; k < 6; k++)
        s->covariance[k] *= T(69, 2);
    sym_add_diagonal(s->covariance, square(MIN_SIGMA));
    mvcp_track_restart(v, m, s->position, s->covariance, f->speed);
    set_rival(v, s->position, s->mirror);
    if (f->status == MVCP_AMBIGUOUS)
        mvcp_rival_weigh(v, m, odds - DECISIVE);
}

/* Starts a track that has no position, or none that ranges could be linearised at. */
static void acquire(vehicle *v, const model *m) {
    snapshot_fit f;
    real pace = 1;
    mvcp_cache_solve(v, m, 0, pace, &f);
    /* Stations that stand close together pass for collinear until a slow vehicle is assumed. */
    for (int tries = 0; tries < 2 && f.status == MVCP_DEGENERATE && v->cache->count > 2; tries++)
        mvcp_cache_solve(v, m, 0, pace /= 4, &f);
    if (f.status == MVCP_INCONSISTENT && !v->placed)
        v->range_noise = real_min(v->range_noise * R(1.5), 100);
    if (!is_found(&f))
        return;
    for (int k = 0; k < 6; k++)
        f.solution.covariance[k] /= pace;
    if (!v->placed) {
        adopt(v, m, &f, 0);
        return;
    }
    integrity known;
    mvcp_vehicle_integrity(v, m, &known);
    const real vagueness = filter_trace(vehicle_output(v), POSITION) + known.unmodelled;
    if (8 * sym_trace(f.solution.covariance) < vagueness) {
        /* The filter knows less than it thinks, so it takes more for it to choose a root. */
        real wide[6] = {0};
        sym_add_diagonal(wide, vagueness + sym_trace(f.solution.covariance));
        const real here = separation(v, f.solution.position, wide);
        const real there = separation(v, f.solution.mirror, wide);
        adopt(v, m, &f, (there - here) / 2 + (there < here ? -DECISIVE / 2 : 0));
    }
}

/* Moves the track to its rival. */
static void change_sides(vehicle *v, const model *m) {
    const filter *f = vehicle_output(v);
    const rival before = v->rival;
    real position[3], covariance[6] = {0};
    sym_add_diagonal(covariance, filter_trace(f, POSITION) + T(70, 0.1));
    for (int k = 0; k < 3; k++)
        position[k] = f->mean[k] + before.offset[k];
    const real *velocity = f->mean + VELOCITY;
    const real speed = real_sqrt(dot3(velocity, velocity) + vehicle_speed_variance(v));
    mvcp_track_restart(v, m, position, covariance, real_max(speed, 1));
    v->rival.odds = -before.odds;
    for (int k = 0; k < 3; k++)
        v->rival.offset[k] = -before.offset[k];
}

void mvcp_rival_weigh(vehicle *v, const model *m, real evidence) {
    v->rival.odds = real_min(v->rival.odds + evidence, DECISIVE);
    if (v->rival.odds < -T(71, 4.5))
        change_sides(v, m);
    real image[3];
    for (int k = 0; k < 3; k++)
        image[k] = vehicle_output(v)->mean[k] + v->rival.offset[k];
    v->ambiguous = v->rival.odds < (v->ambiguous ? T(72, 8) : T(73, 3)) && separation(v, image, NULL) > APART;
}

static void review(vehicle *v, const model *m) {
    snapshot_fit f;
    const mvcp_solution *s = &f.solution;
    const real *track = vehicle_output(v)->mean;
    v->rival.unreviewed = 0;
    mvcp_cache_solve(v, m, v->rejection < R(0.5), 1, &f);
    if (!is_found(&f))
        return;
    const int swapped = distance3(s->mirror, track) < distance3(s->position, track);
    const real *near = swapped ? s->mirror : s->position, *far = swapped ? s->position : s->mirror;
    const real lost = mvcp_cache_cost(&f, track) - mvcp_cache_cost(&f, s->position);
    if (separation(v, near, s->covariance) > T(74, 25) && lost > 0) {
        /* No root is the track's. */
        set_rival(v, track, s->position);
        mvcp_rival_weigh(v, m, -T(75, 0.5) * real_max(lost - T(76, 4), 0));
        return;
    }
    if (f.status == MVCP_OK) {
        real there[3];
        for (int k = 0; k < 3; k++)
            there[k] = track[k] + v->rival.offset[k];
        const int confirms = distance3(near, track) <= distance3(near, there);
        if (v->rival.odds < DECISIVE)
            mvcp_rival_weigh(v, m, (confirms ? 1 : -1) * T(77, 3.6));
        return;
    }
    real there[3];
    for (int k = 0; k < 3; k++)
        there[k] = track[k] + v->rival.offset[k];
    /* A track that comes this near its image may leave on either side of the radios' plane. */
    real fixes = 0;
    for (int k = 0; k < 3; k++)
        fixes += square(far[k] - near[k]) / vehicle_fix_variance(v);
    if (separation(v, far, NULL) < T(78, 9) && (v->stations > 2 || vehicle_fix_variance(v) > 1e6 || T(79, 0))) {
        set_rival(v, near, far);
        mvcp_rival_weigh(v, m, -v->rival.odds);
    } else if (v->rival.odds < DECISIVE) {
        const real *velocity = track + VELOCITY;
        const real travel = 2 * REVIEW_PERIOD * real_sqrt(dot3(velocity, velocity));
        if (distance3(far, there) > distance3(track, there) + travel &&
            separation(v, there, s->covariance) * 4 < separation(v, far, s->covariance)) {
            mvcp_rival_weigh(v, m, T(77, 3.6)); /* other radios, whose image the track never neared */
            return;
        }
        set_rival(v, near, far);
        /* Offsets make the same case in every review, so with them the odds also leak. */
        const real evidence = mvcp_cache_cost(&f, far) - mvcp_cache_cost(&f, near);
        mvcp_rival_weigh(v, m, evidence * T(80, 0.5) - (model_has_offsets(m) ? v->rival.odds * T(81, 0.1) : 0));
    }
}

void mvcp_rival_review(vehicle *v, const model *m) {
    if (!v->cache || !v->cache->fresh)
        return;
    v->cache->fresh = 0;
    const uint32_t restarts = v->restarts;
    real nearest = MAX_LENGTH;
    for (int i = 0; i < v->cache->count; i++)
        nearest = real_min(nearest, v->cache->of[i].range);
    if (!v->placed || v->undetermined > 0 || filter_trace(vehicle_output(v), POSITION) > T(82, 0.7) * nearest)
        acquire(v, m);
    if (v->placed && v->restarts == restarts && v->rival.unreviewed >= REVIEW_PERIOD)
        review(v, m);
}
