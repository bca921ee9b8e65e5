/* A vehicle's own GNSS fixes. */
#include "vehicle.h"

#define VAGUE R(1e6) /* the variance of an axis that no fix has told of */

typedef struct {
    real sigma[3];    /* as scaled by the noise seen; 0 on an axis that tells nothing */
    real slow[3];     /* the sigma of its slow part */
    real miss[3];     /* the innovation */
    real variance[3]; /* and its variance */
    real z2;
} comparison;

/* The first fix, taken as a measurement of a position that is a hundred times less sure. */
static void start_at(vehicle *v, const model *m, const fix_reading *fix, const real stated[3]) {
    const real *height = m->options.height;
    real position[3] = {0, 0, real_min(real_max(0, height[0]), height[1])}, covariance[6] = {0};
    for (int k = 0; k < 3; k++) {
        const real sure = stated[k] * v->fixes.noise + square(START_SPEED * fix->lag);
        if (stated[k] > 0)
            position[k] = fix->position[k];
        covariance[sym_diagonal(k)] = stated[k] > 0 ? 100 * sure : VAGUE;
    }
    mvcp_track_restart(v, m, position, covariance, START_SPEED, 1);
}

INLINE real white_variance(const model *m, const fix_reading *fix, const comparison *c, int k) {
    const real cube = -fix->lag * square(fix->lag);
    return m->fix_white * square(c->sigma[k]) + m->step.drive.at[k] * cube * R(1.0 / 3);
}

INLINE void compare(const vehicle *v, const model *m, const fix_reading *fix, const real stated[3],
                    comparison *c) {
    const filter *f = &v->fused;
    const real lag = fix->lag;
    c->z2 = 0;
    for (int k = 0; k < 3; k++) {
        const int rate = STATE_VELOCITY + k, slow = STATE_GNSS + k;
        c->sigma[k] = real_sqrt(stated[k] * v->fixes.noise);
        /* Noise seen is white, and enlarges the slow part only once it is most of the whole. */
        c->slow[k] =
            m->fix_slow * real_sqrt(stated[k] * real_max(v->fixes.noise * 2 * GNSS_WHITE, 1));
        c->miss[k] = 0;
        c->variance[k] = 1;
        if (stated[k] == 0)
            continue;
        real expected = filter_mean(f, k) + lag * filter_mean(f, rate);
        real variance = filter_entry(f, k, k) +
                        lag * (2 * filter_entry(f, rate, k) + lag * filter_entry(f, rate, rate));
        if (m->fix_slow > 0) {
            const real slope = c->slow[k];
            expected += slope * filter_mean(f, slow);
            variance +=
                slope * (2 * (filter_entry(f, slow, k) + lag * filter_entry(f, slow, rate)) +
                         slope * filter_entry(f, slow, slow));
        }
        c->miss[k] = fix->position[k] - expected;
        c->variance[k] =
            real_max(variance, 0) + white_variance(m, fix, c, k) + v->shared[sym_diagonal(k)];
        c->z2 += square(c->miss[k]) / c->variance[k];
    }
}

/* Noise shows in the change from one innovation to the next, where a manoeuvre or a jump hardly
 * does. Innovations that keep growing in one direction are a manoeuvre. Returns whether this
 * one and the last were both large, and alike. */
INLINE int learn(fix_history *h, const comparison *c) {
    real change2 = 0, last2 = 0, along = 0, axes = 0;
    for (int k = 0; k < 3; k++) {
        const real last = c->sigma[k] > 0 ? h->miss[k] : 0, change = c->miss[k] - last;
        const real weight = 1 / c->variance[k];
        change2 += weight * change * change;
        last2 += weight * last * last;
        along += weight * change * last;
        axes += c->sigma[k] > 0 ? 1 : 0;
        h->miss[k] = c->miss[k];
    }
    const int growing = c->z2 > FIX_KNEE && last2 > FIX_KNEE / 2 && along > 0 &&
                        square(along) > R(0.7) * change2 * last2 && change2 > R(0.04) * last2;
    h->runaway = growing ? h->runaway + 1 : 0;
    if (h->count && !growing) {
        const real rate = 1 / real_min((real)h->count + 3, FIX_NOISE_SAMPLES);
        const real ratio = real_min(change2 / (2 * axes), 5);
        h->noise = real_min(real_max(h->noise * (1 + rate * (ratio - FIX_MISFIT)), 1), R(1e8));
    }
    h->count += h->count < 100;
    return c->z2 > TELLING && last2 > TELLING && 2 * change2 < c->z2;
}

/* Whether ranges hold the position, so that it is the fixes that must be wrong. */
static int is_held_by_ranges(const vehicle *v, const comparison *c) {
    real covariance[6];
    mvcp_vehicle_covariance(v, covariance);
    return v->unranged < 1 && v->doubt < R(0.8) &&
           sym_trace(covariance) < dot3(c->miss, c->miss) / 100;
}

static real mirror_evidence(const vehicle *v, const comparison *c) {
    real mirrored = 0;
    for (int k = 0; k < 3; k++)
        if (c->sigma[k] > 0)
            mirrored += square(c->miss[k] - v->mirror[k]) / (c->variance[k] + square(c->sigma[k]));
    real here = 0;
    for (int k = 0; k < 3; k++)
        here += square(c->miss[k]) / (c->variance[k] + square(c->sigma[k]));
    return (real_min(mirrored, FIX_GATE) - real_min(here, FIX_GATE)) / 2;
}

INLINE void take(vehicle *v, const model *m, const fix_reading *fix, const comparison *c,
                 real widened) {
    measurement rows[TOGETHER];
    int count = 0;
    UNROLL_FOR_SPEED for (int k = 0; k < 3; k++) {
        if (c->sigma[k] > 0) {
            measurement *row = rows + count++;
            row->h = (slopes){quad_unit(k),  quad_scale(fix->lag, quad_unit(k)),   k,
                              fix->lag != 0, m->fix_slow > 0 ? STATE_GNSS + k : 0, c->slow[k]};
            /* A vague track is as likely to be at fault as the fix, so that is widened little. */
            const real white = white_variance(m, fix, c, k);
            row->variance = white + widened * real_min(c->variance[k], 3 * white);
            row->measured = (strand){fix->position[k],
                                     probe_scale(sqrtf((float)row->variance), vehicle_draw(v))};
        }
        if (count == TOGETHER || k == 2) {
            mvcp_filter_measure(&v->own, rows, count);
            mvcp_filter_measure(&v->fused, rows, count);
            count = 0;
        }
    }
}

HOT fate mvcp_vehicle_fix(vehicle *v, const model *m, const fix_reading *fix) {
    fix_history *h = &v->fixes;
    real stated[3];
    const fate checked = check_fix_within(m, fix, stated);
    if (checked != FATE_USED)
        return checked;
    const int places = stated[0] > 0 && stated[1] > 0;
    if (!places && !v->placed)
        return FATE_NO_POSITION;
    if (places && (!v->placed || filter_entry(&v->fused, 0, 0) > 400 * real_max(stated[0], 1)))
        start_at(v, m, fix, stated);

    comparison c;
    const real interval = h->age + fix->lag;
    h->age = -fix->lag;
    /* A track that has had to guess for a while has lost the right to outvote them. */
    h->trusted = real_max(h->trusted - real_max(interval - R(1.5), 0) * 2, 0);
    h->trusted = real_min(h->trusted, HOLD_TIME);
    compare(v, m, fix, stated, &c);
    if (v->unsettled) {
        /* Fixes within one correlation time are one piece of evidence, which may be enough. */
        const real tau = m->options.gnss_correlation;
        const real evidence = mirror_evidence(v, &c);
        const real least = real_abs(evidence) > DECISIVE ? R(0.3) : R(0.02);
        const real share = tau > 0 ? real_min(real_max(interval / tau, least), 1) : 1;
        mvcp_mirror_weigh(v, m, share * evidence);
        compare(v, m, fix, stated, &c);
    }
    const int lagging = learn(h, &c);
    if (c.z2 > FIX_KNEE) {
        h->held += h->rejected ? real_min(interval, 1) : 0;
        const int outvoted = h->rejected && c.z2 >= FIX_GATE && h->held >= h->trusted;
        if ((h->runaway >= 2 || outvoted) && places && !is_held_by_ranges(v, &c)) {
            const real miss2 = dot3(c.miss, c.miss);
            if (outvoted)
                start_at(v, m, fix, stated);
            else
                mvcp_track_loosen(v, m, miss2, miss2 / square(real_max(interval, R(0.05))));
            h->runaway = 0;
            compare(v, m, fix, stated, &c);
        }
    }
    if (!(c.z2 < FIX_GATE)) {
        h->rejected = 1;
        return FATE_OUTLIER;
    }
    h->rejected = 0;
    h->held = 0;
    h->trusted += h->count > 1 ? real_min(interval, 1) : 0;
    if (lagging && v->unranged >= 1)
        v->boost = real_min(v->boost * 8, MAX_BOOST);
    v->silence = real_min(v->silence, -fix->lag);
    const real widened = widening(c.z2, FIX_KNEE, FIX_GATE);
    take(v, m, fix, &c, widened);
    return accepted((float)widened);
}
