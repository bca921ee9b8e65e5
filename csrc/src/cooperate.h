/* The rounds of one epoch, in which a vehicle and its neighbours solve for their positions.
 *
 * Each solves for a correction to its fused track: x, y, z and its radio's offset. The ranges are
 * linearised once, and a round is a Jacobi step with momentum. In order:
 *
 *   mvcp_rounds_open         gives the greeting and the first value, to broadcast
 *   survey_begin, survey_range for each range to a neighbour, mvcp_rounds_prepare
 *   rounds - 1 times         link_pull for each link, rounds_step; broadcast the new value
 *   closing_begin, closing_link for each link, mvcp_rounds_close
 *
 * A value is broadcast with its offset negated, so that one slope serves both ends of a link. */
#ifndef MVCP_COOPERATE_H
#define MVCP_COOPERATE_H

#include "vehicle.h"

/* What a vehicle tells its neighbours once an epoch. */
typedef struct {
    quad point;    /* the fused track's x, y, z and offset */
    quad velocity; /* and, last, the variance of one axis of it */
    real covariance[6];
    real neighbourhood[6];
    real offset_variance, shared_variance, range_noise, wariness;
    uint32_t key;
    uint32_t status; /* MVCP_OK, MVCP_AMBIGUOUS or MVCP_UNKNOWN */
} greeting;

/* A range, linearised and divided by its sigma. */
typedef struct {
    quad slope;
    float narrow[4]; /* the same, for the probes */
} link;

/* A vehicle's equations for the rounds: (prior + links) value = drive + pull of the neighbours. */
typedef struct {
    tile part; /* the prior, until mvcp_rounds_prepare; then the links */
    tile gain; /* the inverse of prior + links, which the last round's message carries */
    bundle drive;
    real lag;   /* of the links, on average */
    real trust; /* in the own track, from 0 to 1 */
} equations;

/* Sums over a vehicle's links. */
typedef struct {
    tile information;
    bundle force;
    real neighbourhood[6], company, lag, weight;
    tally tally;
    int keeps_anchors;
} survey;

typedef struct {
    tile yielded; /* the part of the links' information that the neighbours take up */
    bundle pull;
} closing;

/* Writes `hello`; and, unless the position is unknown, `e` and the first `value`. */
void mvcp_rounds_open(vehicle *v, const model *m, greeting *hello, equations *e, bundle *value);

void mvcp_rounds_prepare(vehicle *v, const survey *s, equations *e);

/* Takes what the links said into the fused track. Call it with no links too. */
void mvcp_rounds_close(vehicle *v, const equations *e, const closing *c);

void mvcp_rounds_keep_anchor(vehicle *v, const greeting *other, const range_reading *reading,
                             real stated);

INLINE void survey_begin(survey *s, const vehicle *v) {
    s->information = tile_diagonal(quad_all(0));
    s->force = bundle_zero();
    for (int k = 0; k < 6; k++)
        s->neighbourhood[k] = 0;
    s->company = s->lag = s->weight = 0;
    s->tally = (tally){0};
    s->keeps_anchors = v->keeps_anchors && v->anchors;
}

/* Undoes mvcp_rounds_prepare, so that more ranges can be surveyed before it is called again.
 * `prior` is what `e->part` was at first. What it added to the vehicle's own sums stays there. */
INLINE void survey_resume(survey *s, equations *e, const tile *prior) {
    e->part = *prior;
    bundle_step(&e->drive, -1, &s->force);
    for (int k = 0; k < 6; k++)
        s->neighbourhood[k] = 0;
    s->company = 0;
    s->tally = (tally){.links = s->tally.links};
}

/* Weighs a range, as its other end does. `out` is written if the fate is FATE_DOWNWEIGHTED or
 * less. `residual` gets the range less the estimated distance, or NaN. */
INLINE fate survey_range(survey *s, vehicle *v, const model *m, const greeting *me,
                         const greeting *other, const range_reading *reading, link *out,
                         real *residual) {
    const real lag = reading->lag;
    real stated, both[6];
    const fate checked = check_range(&m->options, reading, &stated);
    *residual = (real)NAN;
    if (checked != FATE_USED)
        return checked;
    if (other->status != MVCP_OK)
        return other->status == MVCP_AMBIGUOUS ? FATE_AMBIGUOUS : FATE_NO_POSITION;
    if (s->keeps_anchors)
        mvcp_rounds_keep_anchor(v, other, reading, stated);
    if (me->status == MVCP_UNKNOWN)
        return FATE_NO_POSITION;

    const quad sight = quad_spatial(quad_step(quad_subtract(me->point, other->point), lag,
                                              quad_subtract(me->velocity, other->velocity)));
    const real distance = real_max(real_sqrt(quad_dot(sight, sight)), MIN_SIGMA);
    const quad u = quad_scale(1 / distance, sight);
    const real line[3] = {u.at[0], u.at[1], u.at[2]};
    for (int k = 0; k < 6; k++)
        both[k] = me->covariance[k] + other->covariance[k];
    /* The error that two vehicles share cancels, unless one has far more of it. */
    const real along = sym_quadratic(both, line);
    const real apart = real_abs(me->shared_variance - other->shared_variance);
    const real noise = stated * real_max(me->range_noise, other->range_noise) + m->wander_variance +
                       lag * lag * (me->velocity.at[3] + other->velocity.at[3]) / 4;
    const real bend =
        curvature_variance(sym_trace(both) - along, real_min(distance, reading->range));
    const real spread = along + apart + me->offset_variance + other->offset_variance + noise + bend;

    *residual = reading->range - distance;
    const real miss = *residual - me->point.at[3] - other->point.at[3], z2 = miss * miss / spread;
    s->tally.starved += bend > 25 * noise;
    if (!tally_range(&s->tally, miss, z2))
        return miss > 0 ? FATE_TOO_LONG : FATE_TOO_SHORT;
    const real widened = range_widening(miss, z2, real_max(me->wariness, other->wariness));
    const real weight = 1 / (noise + bend + widened * spread + LINK_CAUTION * along),
               root = real_sqrt(weight);
    out->slope = quad_scale(root, quad_add(u, quad_of(0, 0, 0, m->offsets)));
    for (int k = 0; k < 4; k++)
        out->narrow[k] = (float)out->slope.at[k];

    const uint32_t pair = me->key + other->key;
    strand whitened = {root * miss,
                       probe_draw((pair ^ m->salt) + (uint32_t)(int32_t)(lag * R(-1e3) + R(0.37)))};
    if (m->offsets > 0)
        whitened.error =
            probe_step(whitened.error, (float)(root * LINK_WANDER * m->options.range_bias),
                       probe_draw(pair ^ m->slow_salt));
    tile_add_outer(&s->information, out->slope, out->slope);
    bundle_add_strand(&s->force, out->slope, &whitened);
    const real company = weight * noise;
    for (int k = 0; k < 6; k++)
        s->neighbourhood[k] += company * other->neighbourhood[k];
    s->company += company;
    s->weight += weight;
    s->lag += weight * lag;
    s->tally.links++;
    return accepted(widened);
}

/* Adds the pull of a neighbour's value. `axes` is 4, or 3 if there are no offsets. */
INLINE void link_pull(bundle *pull, const link *l, const bundle *value, int axes) {
#ifdef MVCP_SMALL
    (void)axes; /* lane by lane, the sum stays in a register */
    const float slope[4] = {l->narrow[0], l->narrow[1], l->narrow[2], l->narrow[3]};
    for (int lane = 0; lane < PROBES; lane++) {
        float along = 0;
        UNROLL_LANES for (int k = 0; k < 4; k++) along += slope[k] * value->error[k].at[lane];
        UNROLL_LANES for (int k = 0; k < 4; k++) pull->error[k].at[lane] += slope[k] * along;
    }
#else
    probe along = probe_scale(l->narrow[0], value->error[0]);
    for (int k = 1; k < axes; k++)
        probe_add(&along, l->narrow[k], value->error + k);
    for (int k = 0; k < axes; k++)
        probe_add(pull->error + k, l->narrow[k], &along);
#endif
    pull->mean = quad_step(pull->mean, quad_dot(l->slope, value->mean), l->slope);
}

INLINE void negate_offset(bundle *value) {
    value->mean = quad_multiply(value->mean, quad_of(1, 1, 1, -1));
    value->error[3] = probe_scale(-1, value->error[3]);
}

typedef struct {
    real stride, momentum;
} pace;

/* For the step that makes the value of `round`, from 1 on. */
INLINE pace rounds_pace(int round) {
    const real momentum = real_min((real)(round - 1) / ((real)round + 2), MAX_MOMENTUM);
    const pace p = {STRIDE * (1 + momentum), momentum};
    return p;
}

/* Makes the next value. `pull` began as `e->drive`. `next` holds the value before `current`, which
 * is not read in the first step. A vehicle with no links keeps its value instead. */
INLINE void rounds_step(const equations *e, const pace *p, const bundle *pull,
                        const bundle *current, bundle *next) {
    const real momentum = p->momentum, stride = p->stride;
    bundle target = bundle_zero(), value = bundle_zero();
    bundle_add_product(&target, &e->gain, pull);
    negate_offset(&target);
    bundle_step(&value, stride, &target);
    bundle_step(&value, 1 + momentum - stride, current);
    if (momentum > 0)
        bundle_step(&value, -momentum, next);
    *next = value;
}

INLINE void closing_begin(closing *c) {
    c->yielded = tile_diagonal(quad_all(0));
    c->pull = bundle_zero();
}

/* `gain` is the neighbour's. What a neighbour yields to a link, the link cannot tell of this
 * vehicle. After a single round, the neighbour's gain is not known yet: pass NULL. */
INLINE real link_yield(const link *l, const tile *gain) {
    const quad theirs = quad_multiply(l->slope, quad_of(1, 1, 1, -1));
    return gain ? quad_dot(theirs, tile_apply(gain, theirs)) : R(0.5);
}

INLINE void closing_link(closing *c, const link *l, const bundle *value, real yielded) {
    link_pull(&c->pull, l, value, 4);
    tile_add_outer(&c->yielded, quad_scale(real_min(yielded + MIN_YIELD, MAX_YIELD), l->slope),
                   l->slope);
}

#endif
