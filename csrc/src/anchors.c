/* Finding a position from ranges alone: at the start, after a loss, and as a second opinion. */
#include "vehicle.h"

#define MAX_AGE R(10)         /* seconds for which an anchor is kept */
#define REVIEW_PERIOD R(0.28) /* between second opinions */
#define UNEASY R(0.2)         /* the doubt that calls for a second opinion */
#define SPANNED T(24, 16)     /* the separation within which a covariance covers a mirror */
#define VOTE (DECISIVE * R(0.4)) /* the log odds of one clear review */
enum { FEW_LINKS = 6, VOTES = 3 };

typedef struct {
    mvcp_status status;
    mvcp_solution solution;
    real speed;
    real odds;     /* of `position` against `mirror`, as a log */
    int count;
    int excluded;  /* anchors that the solution does not fit, */
    int misfitted; /* and that the track does not; */
    int too_short; /* and those of them that no obstacle can explain */
} finding;

static int is_vague(const vehicle *v) {
    return tile_corner_trace(filter_tile(&v->fused, 0, 0)) > 25;
}

int mvcp_vehicle_listen(vehicle *v, const model *m, int ranges) {
    v->keeps_anchors = !v->placed || v->unsettled || v->doubt > UNEASY || is_vague(v) ||
                       (ranges < FEW_LINKS && vehicle_lacks_fixes(v));
    anchors *kept = v->anchors;
    while (kept && kept->count && kept->of[kept->count - 1].age > MAX_AGE)
        kept->count--;
    int recent = 0;
    real nearest = MAX_LENGTH;
    for (int i = 0; kept && i < kept->count; i++) {
        recent += kept->of[i].age < 2;
        nearest = real_min(nearest, kept->of[i].range);
    }
    v->well_anchored = recent >= 3 - m->flat;
    /* On a sphere or a ring, a linearised filter takes its own wandering for knowledge. */
    v->slack = 0;
    if (recent && !v->well_anchored && v->placed && vehicle_lacks_fixes(v))
        v->slack = T(64, 20) *
                   curvature_variance(tile_corner_trace(filter_tile(&v->fused, 0, 0)), nearest);
    return v->keeps_anchors || (kept && kept->count);
}

static real staleness(const anchor *a) {
    return a->variance + square(a->age);
}

void mvcp_anchors_keep(vehicle *v, const anchor *a) {
    anchors *kept = v->anchors;
    int slot = 0, worst = 0;
    for (; slot < kept->count && kept->of[slot].key != a->key; slot++)
        if (staleness(kept->of + slot) > staleness(kept->of + worst))
            worst = slot;
    if (slot == MAX_ANCHORS) {
        if (staleness(a) >= staleness(kept->of + worst))
            return;
        slot = worst;
    }
    kept->count += slot == kept->count;
    kept->of[slot] = *a;
    kept->fresh = 1;
}

static real between(const real a[3], const real b[3]) {
    return real_sqrt(square(a[0] - b[0]) + square(a[1] - b[1]) + square(a[2] - b[2]));
}

static real distance_to(const vehicle *v, const anchor *a, real age) {
    real then[3];
    for (int k = 0; k < 3; k++)
        then[k] = filter_mean(&v->fused, k) - age * filter_mean(&v->fused, STATE_VELOCITY + k);
    return between(then, a->position);
}

/* Solves with each range brought up to now: by the track's velocity if it is `tracked`, and else
 * by widening it for a speed that suits the scene's size, times `haste`. */
static void solve(const vehicle *v, const model *m, int tracked, real haste, finding *out) {
    real positions[3 * MAX_ANCHORS], ranges[MAX_ANCHORS], sigmas[MAX_ANCHORS], reach = 0;
    uint8_t excluded[MAX_ANCHORS];
    const anchors *kept = v->anchors;
    for (int i = 0; i < kept->count; i++)
        reach += kept->of[i].range / (real)kept->count;
    out->speed = real_min(real_max(reach / 2, 2), START_SPEED);
    out->misfitted = out->too_short = out->excluded = 0;
    const real speed2 = tracked ? vehicle_speed_variance(v) : square(haste * out->speed);
    const real unknown_offsets = (square(2 * COMMON_OFFSET) + 1) * m->radio_variance;
    size_t count = 0;
    for (const anchor *a = kept->of; a < kept->of + kept->count; a++) {
        if (a->age > MAX_AGE)
            continue;
        const real variance = a->variance * v->range_noise + m->station_variance +
                              square(a->age) * (speed2 + m->step.drive.at[0] * a->age / 3) +
                              (tracked ? 0 : T(23, 0.5) * unknown_offsets);
        ranges[count] = a->range;
        if (tracked) {
            const real offset = 2 * m->offsets * filter_mean(&v->fused, STATE_OFFSET);
            ranges[count] += distance_to(v, a, 0) - distance_to(v, a, a->age) - offset;
        }
        const real miss = v->placed ? a->range - distance_to(v, a, a->age) : 0;
        if (square(miss) > 16 * (variance + unknown_offsets)) {
            out->misfitted++;
            out->too_short += miss < 0;
        }
        for (size_t k = 0; k < 3; k++)
            positions[3 * count + k] = a->position[k];
        sigmas[count++] = real_sqrt(variance);
    }
    const mvcp_spheres spheres = {count, positions, ranges, sigmas, NULL};
    out->status = mvcp_multilaterate(&spheres, m->options.height, &out->solution, excluded);
    out->odds = 0;
    out->count = (int)count;
    for (size_t i = 0; i < count; i++) {
        out->excluded += excluded[i];
        if (out->status == MVCP_AMBIGUOUS && !excluded[i])
            out->odds += (square(ranges[i] - between(out->solution.mirror, positions + 3 * i)) -
                          square(ranges[i] - between(out->solution.position, positions + 3 * i))) /
                         (2 * square(sigmas[i]));
    }
}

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
    solve(v, m, 0, haste, &f);
    /* Stations that stand close together pass for collinear until a slow vehicle is assumed. */
    for (int tries = 0; tries < 2 && f.status == MVCP_DEGENERATE && v->anchors->count > 2; tries++)
        solve(v, m, 0, haste /= 4, &f);
    if (f.status == MVCP_INCONSISTENT && !v->placed)
        v->range_noise = real_min(v->range_noise * R(1.5), 100);
    if (!is_found(&f))
        return;
    for (int k = 0; k < 6; k++)
        f.solution.covariance[k] /= haste;
    if (!v->placed) {
        adopt(v, m, &f, 0);
    } else if (8 * sym_trace(f.solution.covariance) <
               tile_corner_trace(filter_tile(&v->fused, 0, 0))) {
        const real here = separation(v, f.solution.position, f.solution.covariance);
        const real there = separation(v, f.solution.mirror, f.solution.covariance);
        adopt(v, m, &f, (there - here) / 2 + (there < here ? -DECISIVE / 2 : 0));
    }
}

/* Moves the track to its mirror image. */
static void reflect(vehicle *v, const model *m) {
    real position[3], covariance[6], image[3];
    const real *gap = v->mirror, gap2 = real_max(dot3(gap, gap), square(MIN_SIGMA));
    mvcp_vehicle_covariance(v, covariance);
    sym_apply(covariance, gap, image);
    const real along = dot3(image, gap) / gap2;
    for (int i = 0, entry = 0; i < 3; i++) {
        position[i] = filter_mean(&v->fused, i) + gap[i];
        for (int j = i; j < 3; j++, entry++)
            covariance[entry] +=
                (4 * along * gap[i] * gap[j] - 2 * (gap[i] * image[j] + image[i] * gap[j])) / gap2;
    }
    sym_add_diagonal(covariance, R(0.01) * sym_trace(covariance));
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
    solve(v, m, v->doubt < R(0.5), 1, &f);
    if (!is_found(&f))
        return;
    if (overrules(v, &f)) {
        if (--v->votes <= -VOTES)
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
    if (vehicle_lacks_fixes(v) && separation(v, other, NULL) < T(50, 9)) {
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
    if (!v->placed || v->tally.starved)
        acquire(v, m);
    if (v->placed && v->restarts == restarts && v->unreviewed >= REVIEW_PERIOD)
        second_opinion(v, m);
}
