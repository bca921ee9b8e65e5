/* The start of a track from ranges alone, and a sequential test of the track against its rival: the
 * best other position that its cached ranges could mean. */
#include <string.h>

#include "../multilateration/spheres.h"
#include "snapshot.h"

/* Seconds between reviews; and after one that found no rival, while ranges go on fitting. */
#define REVIEW_PERIOD R(0.28)
#define QUIET_PERIOD R(1.18)
#define APART R(16) /* squared sigmas beyond which two positions are different ones */
/* The weight of a review in the evidence. Successive ones share their errors, so it is no sum. */
#define EVIDENCE_RATE R(0.35)
#define OVERTURNED R(-2.5) /* the log odds at which a track moves to its rival */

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
            both[k] += local[k] / 4;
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

/* Minus the log likelihood of a point, by the vehicle's own sensors. `offset` leads there from the
 * track. */
static real own_cost(const vehicle *v, const real offset[3]) {
    real cost = 0;
    for (int i = 0; i < POSITION_SENSORS; i++) {
        const own_sensor *s = v->own + i;
        real nis = 0;
        for (int k = 0; s->age < RECENT && k < 3; k++)
            if (s->variance[k] > 0)
                nis += square(offset[k] - s->residual[k]) / s->variance[k];
        /* A height's zero is as likely to be off by any number of sigmas, as in Cauchy's density.
         */
        cost += i == SENSOR_HEIGHT ? real_log(1 + nis) : real_min(nis / 2, 14);
    }
    return cost;
}

static void judge(vehicle *v) {
    rival *r = &v->rival;
    real image[3], shared[6] = {0};
    add_scaled3(vehicle_output(v)->mean, 1, r->offset, image);
    if (v->fused.size)
        filter_block(&v->local, POSITION, shared);
    for (int k = 0; k < 6; k++)
        shared[k] *= R(0.75);
    r->odds = real_min(r->prior + r->evidence, DECISIVE);
    if (r->evidence > CONVINCING)
        r->prior = DECISIVE;
    v->ambiguous =
        r->odds < (v->ambiguous ? CONVINCING : DOUBTFUL) && separation(v, image, shared) > APART;
}

static void adopt(vehicle *v, const model *m, snapshot_fit *f, real odds) {
    mvcp_solution *s = &f->solution;
    if (odds < 0) {
        const mvcp_solution first = *s;
        memcpy(s->position, first.mirror, sizeof s->position);
        memcpy(s->mirror, first.position, sizeof s->mirror);
    }
    /* Doubled, since the same ranges' errors will be met again. */
    for (int k = 0; k < 6; k++)
        s->covariance[k] *= 2;
    sym_add_diagonal(s->covariance, square(MIN_SIGMA));
    if (odds < 0)
        sym_add_diagonal(s->covariance, sym_trace(s->covariance));
    mvcp_track_restart(v, m, s->position, s->covariance, f->speed);
    set_rival(v, s->position, s->mirror);
    if (f->status == MVCP_AMBIGUOUS) {
        v->rival.prior = real_min(real_abs(odds), DECISIVE);
        judge(v);
    }
}

/* Starts a track that has no position, or none that ranges could be linearised at. */
static void acquire(vehicle *v, const model *m) {
    snapshot_fit f;
    real pace = 1;
    mvcp_snapshot_solve(v, m, 0, pace, &f);
    /* Stations that stand close together pass for collinear until a slow vehicle is assumed. */
    for (int tries = 0; tries < 2 && f.status == MVCP_DEGENERATE && v->cache->count > 2; tries++)
        mvcp_snapshot_solve(v, m, 0, pace /= 4, &f);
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
        adopt(v, m, &f, (there - here) / 2);
    }
}

/* Moves the track to its rival, with its velocity mirrored too. */
static void change_sides(vehicle *v, const model *m) {
    const filter *f = vehicle_output(v);
    const rival before = v->rival;
    const real *offset = before.offset;
    const real across = 2 * dot3(f->mean + VELOCITY, offset) / (dot3(offset, offset) + R(1e-12));
    real position[3], velocity[3], covariance[6] = {0};
    sym_add_diagonal(covariance, filter_trace(&v->local, POSITION) + R(0.1));
    for (int k = 0; k < 3; k++) {
        position[k] = f->mean[k] + offset[k];
        velocity[k] = f->mean[VELOCITY + k] - across * offset[k];
    }
    mvcp_track_restart(v, m, position, covariance,
                       real_sqrt(dot3(velocity, velocity) + vehicle_speed_variance(v) + 1));
    for (int k = 0; k < 3 - m->flat; k++)
        v->local.mean[VELOCITY + k] = v->predicted[0][k] = velocity[k];
    v->rival = (rival){{-offset[0], -offset[1], -offset[2]}, 0, -before.evidence, 0, 0, 0};
}

/* A track that comes near its image may leave on either side of the radios' plane. A rival that is
 * far from the last one is of other radios, and the track never came near it. */
static void revise_prior(vehicle *v, const real there[3], int lost, const real covariance[6]) {
    rival *r = &v->rival;
    const real *track = vehicle_output(v)->mean, *velocity = track + VELOCITY;
    real before[3];
    add_scaled3(track, 1, r->offset, before);
    const real lately = r->widest - 2 * filter_trace(vehicle_output(v), POSITION);
    const real reach = distance3(track, before) +
                       2 * REVIEW_PERIOD * real_sqrt(dot3(velocity, velocity)) +
                       3 * real_sqrt(sym_trace(covariance));
    if (!lost &&
        (separation(v, there, NULL) < APART || square(distance3(there, track)) < 3 * lately))
        r->prior = 0;
    else if (r->odds < DECISIVE && distance3(there, before) > reach)
        r->prior = DECISIVE;
}

static void review(vehicle *v, const model *m) {
    snapshot_fit f;
    rival *r = &v->rival;
    const mvcp_solution *s = &f.solution;
    const real *track = vehicle_output(v)->mean;
    r->unreviewed = v->unrivalled = 0;
    mvcp_snapshot_solve(v, m, v->rejection < LOST_SHARE, 1, &f);
    if (!is_found(&f))
        return;
    const int swapped = distance3(s->mirror, track) < distance3(s->position, track);
    const real *here = swapped ? s->mirror : s->position,
               *there = swapped ? s->position : s->mirror;
    const int lost = separation(v, here, s->covariance) > GATE;
    real evidence = DECISIVE;
    if (lost) {
        there = here;
        here = track;
    }
    if (lost || f.status == MVCP_AMBIGUOUS) {
        /* Halved where the ranges' errors are slow, and so will be met again. */
        evidence = (mvcp_snapshot_cost(&f, there) - mvcp_snapshot_cost(&f, here)) *
                   (model_has_offsets(m) ? 1 : 2);
        revise_prior(v, there, lost, s->covariance);
        const real zero[3] = {0, 0, 0};
        set_rival(v, here, there);
        evidence += own_cost(v, r->offset) - own_cost(v, zero);
    }
    if (!lost && f.status == MVCP_OK) {
        /* The fit has one root also where two merge. */
        real image[3];
        if (mvcp_snapshot_mirror(m, &f, track, image) && separation(v, image, s->covariance) < 4) {
            set_rival(v, track, image);
            evidence = 0;
            r->prior = separation(v, image, NULL) < APART ? 0 : r->prior;
        }
    }
    v->unrivalled = evidence == DECISIVE && r->odds == DECISIVE;
    r->evidence += EVIDENCE_RATE * (evidence - r->evidence);
    if (r->prior + r->evidence < OVERTURNED)
        change_sides(v, m);
    judge(v);
}

void mvcp_rival_review(vehicle *v, const model *m) {
    if (!v->cache || !v->cache->fresh)
        return;
    v->cache->fresh = 0;
    const uint32_t restarts = v->restarts;
    real reach = 0;
    for (int i = 0; i < v->cache->count; i++)
        reach += v->cache->of[i].range / (real)v->cache->count;
    if (!v->placed || v->undetermined > 0 ||
        filter_trace(vehicle_output(v), POSITION) > square(reach) / 10)
        acquire(v, m);
    /* A reckoned track follows a slip at once, and only a review brings it back. */
    if (v->counts.too_short > 0 || v->rejection > R(0.3) || has_body(v))
        v->unrivalled = 0;
    const real period = v->unrivalled ? QUIET_PERIOD : REVIEW_PERIOD;
    if (v->placed && v->restarts == restarts && v->rival.unreviewed >= period)
        review(v, m);
}
