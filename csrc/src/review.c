/* What a vehicle does with a position from ranges alone: start, start again, or weigh a mirror. */
#include "anchors.h"

#define REVIEW_PERIOD R(0.28)    /* seconds between second opinions */
#define VOTE (DECISIVE * R(0.4)) /* the log odds of one clear review */
#define TOUCHING R(9)            /* the separation at which a track may swap with its image, */
#define SPANNED R(16)            /* and that within which its covariance covers the image */
enum { VOTES = 3 };              /* reviews in a row that it takes to overrule a track */

static int is_found(const finding *f) {
    return f->status == MVCP_OK || f->status == MVCP_AMBIGUOUS;
}

/* The squared distance from the track to a point, in sigmas of both. */
static real separation(const vehicle *v, const real point[3], const real covariance[6]) {
    real both[6], gap[3];
    mvcp_vehicle_covariance(v, both);
    for (int k = 0; k < 6; k++)
        both[k] += covariance ? covariance[k] : 0;
    for (int k = 0; k < 3; k++)
        gap[k] = point[k] - filter_mean(&v->fused, k);
    return sym_invert(both, both) ? sym_quadratic(both, gap) : 0;
}

static void note_mirror(vehicle *v, const finding *f, int swapped) {
    for (int k = 0; k < 3; k++)
        v->mirror[k] = (swapped ? -1 : 1) * (f->solution.mirror[k] - f->solution.position[k]);
}

static void adopt(vehicle *v, const model *m, finding *f, real odds) {
    mvcp_solution *s = &f->solution;
    /* Doubled, since the same ranges' errors will be met again. */
    for (int k = 0; k < 6; k++)
        s->covariance[k] *= 2;
    sym_add_diagonal(s->covariance, square(MIN_SIGMA));
    mvcp_track_restart(v, m, s->position, s->covariance, f->speed, 0);
    note_mirror(v, f, 0);
    v->odds = 0;
    if (f->status == MVCP_AMBIGUOUS)
        mvcp_mirror_weigh(v, m, odds);
}

static void acquire(vehicle *v, const model *m) {
    finding f;
    real haste = 1;
    mvcp_anchors_solve(v, m, 0, haste, &f);
    /* Stations that stand close together pass for collinear until a slow vehicle is assumed. */
    for (int tries = 0; tries < 2 && f.status == MVCP_DEGENERATE && v->anchors->count > 2; tries++)
        mvcp_anchors_solve(v, m, 0, haste /= 4, &f);
    if (f.status == MVCP_INCONSISTENT && !v->placed)
        v->range_noise = real_min(v->range_noise * R(1.5), 100);
    if (!is_found(&f))
        return;
    for (int k = 0; k < 6; k++)
        f.solution.covariance[k] /= haste;
    const real drift = vehicle_drift(v, m);
    v->adrift = 0;
    if (!v->placed) {
        adopt(v, m, &f, 0);
    } else if (8 * sym_trace(f.solution.covariance) <
               tile_corner_trace(filter_tile(&v->fused, 0, 0)) + drift) {
        /* The filter knows less than it thinks, so it takes more for it to choose a root. */
        mvcp_track_loosen(v, m,
                          drift + sym_trace(f.solution.covariance) +
                              tile_corner_trace(filter_tile(&v->fused, 0, 0)),
                          0);
        const real here = separation(v, f.solution.position, NULL);
        const real there = separation(v, f.solution.mirror, NULL);
        adopt(v, m, &f, (there - here) / 2 + (there < here ? -DECISIVE / 2 : 0));
    }
}

/* Moves the track to its mirror image. */
static void reflect(vehicle *v, const model *m) {
    real position[3], before[6], covariance[6] = {0};
    mvcp_vehicle_covariance(v, before);
    sym_add_diagonal(covariance, sym_trace(before));
    for (int k = 0; k < 3; k++)
        position[k] = filter_mean(&v->fused, k) + v->mirror[k];
    const quad velocity = quad_spatial(v->fused.state[1].mean);
    const real speed = real_sqrt(quad_dot(velocity, velocity) + vehicle_speed_variance(v));
    mvcp_track_restart(v, m, position, covariance, real_max(speed, 1), 0);
    for (int k = 0; k < 3; k++)
        v->mirror[k] = -v->mirror[k];
}

void mvcp_mirror_weigh(vehicle *v, const model *m, real evidence) {
    v->odds += evidence;
    if (v->odds < -DECISIVE / 2) {
        reflect(v, m);
        v->odds = -v->odds;
    }
    real image[3];
    for (int k = 0; k < 3; k++)
        image[k] = filter_mean(&v->fused, k) + v->mirror[k];
    v->unsettled = v->odds < DECISIVE;
    v->ambiguous = v->unsettled && separation(v, image, NULL) > SPANNED;
}

/* Whether the finding explains the ranges far better than the track does, and suits the fixes. */
static int overrules(const vehicle *v, const finding *f) {
    const mvcp_solution *s = &f->solution;
    if (f->status != MVCP_OK || v->doubt <= UNEASY || f->misfitted < f->excluded + 2 ||
        !(f->too_short || f->misfitted > 3) || separation(v, s->position, s->covariance) <= 25)
        return 0;
    if (f->count - 2 * f->excluded > 5)
        return 1; /* so many agree that the fixes may be what is wrong */
    real apart = 0;
    for (int k = 0; k < 3 && !vehicle_lacks_fixes(v); k++)
        apart += square(s->position[k] - filter_mean(&v->own, k)) /
                 (filter_entry(&v->own, k, k) + s->covariance[sym_diagonal(k)]);
    return apart < FIX_GATE;
}

static void second_opinion(vehicle *v, const model *m) {
    const real elapsed = v->unreviewed;
    v->unreviewed = 0;
    finding f;
    const mvcp_solution *s = &f.solution;
    mvcp_anchors_solve(v, m, v->doubt < R(0.5), 1, &f);
    if (!is_found(&f))
        return;
    if (overrules(v, &f)) {
        if (++v->votes >= VOTES)
            adopt(v, m, &f, 0);
        return;
    }
    v->votes = 0;
    real here[3], there[3];
    for (int k = 0; k < 3; k++) {
        here[k] = filter_mean(&v->fused, k);
        there[k] = here[k] + v->mirror[k];
    }
    if (f.status == MVCP_OK) {
        const int confirms = between(s->position, here) <= between(s->position, there);
        if (v->unsettled)
            mvcp_mirror_weigh(v, m, confirms ? VOTE : -VOTE);
        return;
    }
    const int swapped = between(s->mirror, here) < between(s->position, here);
    const real *other = swapped ? s->position : s->mirror;
    /* A track that comes this near its image may leave on either side of the anchors' plane. */
    if (vehicle_leans_on_ranges(v) && separation(v, other, NULL) < TOUCHING) {
        note_mirror(v, &f, swapped);
        v->odds = 0;
        mvcp_mirror_weigh(v, m, 0);
    } else if (v->unsettled) {
        const quad velocity = quad_spatial(v->fused.state[1].mean);
        const real travel = 2 * elapsed * real_sqrt(quad_dot(velocity, velocity));
        if (between(other, there) > between(here, there) + travel &&
            separation(v, there, s->covariance) * 4 < separation(v, other, s->covariance)) {
            mvcp_mirror_weigh(v, m, VOTE); /* other anchors, whose image the track never neared */
            return;
        }
        note_mirror(v, &f, swapped);
        /* Offsets make the same case in every review, so with them the odds also leak. */
        mvcp_mirror_weigh(v, m, (swapped ? -f.odds : f.odds) / 2 - m->offsets * v->odds / 10);
    }
}

void mvcp_anchors_review(vehicle *v, const model *m) {
    if (!v->anchors || !v->anchors->fresh)
        return;
    v->anchors->fresh = 0;
    const uint32_t restarts = v->restarts;
    if (!v->placed || v->tally.starved || (v->adrift > 0 && v->well_anchored))
        acquire(v, m);
    if (v->placed && v->restarts == restarts && v->unreviewed >= REVIEW_PERIOD)
        second_opinion(v, m);
}
