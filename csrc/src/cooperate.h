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
    real offset_variance, shared_variance, range_noise, wariness;
    real neighbourhood[6];
    uint32_t key;
    uint32_t status; /* MVCP_OK, MVCP_AMBIGUOUS or MVCP_UNKNOWN */
} greeting;

/* A range beside what the two greetings predict. */
typedef struct {
    real line[3];        /* of sight */
    real residual, miss; /* the range less the distance; and less the offsets too */
    real noise;          /* its variance if both ends were sure, */
    real variance;       /* that as it is, */
    real spread;         /* and that of the miss */
    real wariness;
    real starving; /* positive if the ends are too vague to use it */
} encounter;

typedef struct {
    real slope[4]; /* the line of sight and the offset's 1, times `root` */
    real whitened; /* the miss, times `root` */
    real z2, widened;
    real weight, root; /* 1 / variance, and 1 / sigma */
    real company;      /* the weight, as a share of what it would be in the best case */
} weighing;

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
    quad around[2]; /* entries 0-3 and 2-5 of the neighbours' `neighbourhood`, times the company */
} link_sums;

typedef struct {
    link_sums sums;
    real company, lag, weight;
    tally tally;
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

INLINE void survey_begin(survey *s) {
    s->sums.information = tile_diagonal(quad_all(0));
    s->sums.force = bundle_zero();
    s->sums.around[0] = s->sums.around[1] = quad_all(0);
    s->company = s->lag = s->weight = 0;
    s->tally = (tally){0};
}

/* Undoes mvcp_rounds_prepare, so that more ranges can be surveyed before it is called again.
 * `prior` is what `e->part` was at first. What it added to the vehicle's own sums stays there. */
INLINE void survey_resume(survey *s, equations *e, const tile *prior) {
    e->part = *prior;
    bundle_step(&e->drive, -1, &s->sums.force);
    s->sums.around[0] = s->sums.around[1] = quad_all(0);
    s->company = 0;
    s->tally = (tally){.links = s->tally.links};
}

/* Sizes a range up, as its other end does. This and weigh_range have no branch and no side effect,
 * so that loops of them vectorise. From bad input come numbers that survey_screen does not read. */
STAGE encounter sight_range(const model *m, const greeting *me, const greeting *other,
                            const range_reading *reading) {
    const real lag = reading->lag;
    real sight[3], both[6];
    for (int k = 0; k < 3; k++)
        sight[k] = me->point.at[k] - other->point.at[k] +
                   lag * (me->velocity.at[k] - other->velocity.at[k]);
    for (int k = 0; k < 6; k++)
        both[k] = me->covariance[k] + other->covariance[k];
    const real squared = real_max(dot3(sight, sight), square(MIN_SIGMA));
    const real distance = real_sqrt(squared), inverse = 1 / squared;
    const real along = sym_quadratic(both, sight) * inverse;
    /* The error that two vehicles share cancels, unless one has far more of it. */
    const real apart = real_abs(me->shared_variance - other->shared_variance);
    const real noise =
        stated_variance(&m->options, reading) * real_max(me->range_noise, other->range_noise) +
        m->wander_variance + lag * lag * (me->velocity.at[3] + other->velocity.at[3]) / 4;
    const real bend =
        curvature_variance(sym_trace(both) - along, real_min(distance, reading->range));

    encounter s;
    for (int k = 0; k < 3; k++)
        s.line[k] = distance * inverse * sight[k];
    s.residual = reading->range - distance;
    s.miss = s.residual - me->point.at[3] - other->point.at[3];
    s.noise = noise;
    s.variance = noise + bend + LINK_CAUTION * along;
    s.spread = along + apart + me->offset_variance + other->offset_variance + noise + bend;
    s.wariness = real_max(me->wariness, other->wariness);
    s.starving = bend - 25 * noise;
    return s;
}

STAGE weighing weigh_range(const model *m, const encounter *s) {
    weighing w;
    w.z2 = square(s->miss) / s->spread;
    w.widened = range_widening(s->miss, w.z2, s->wariness);
    const real variance = s->variance + w.widened * s->spread;
    w.weight = 1 / variance;
    w.root = real_sqrt(real_abs(variance)) * w.weight;
    for (int k = 0; k < 3; k++)
        w.slope[k] = w.root * s->line[k];
    w.slope[3] = w.root * m->offsets;
    w.whitened = w.root * s->miss;
    w.company = w.weight * s->noise;
    return w;
}

/* Decides a weighed range's fate, and counts it. `residual` gets the range less the estimated
 * distance, or NaN. */
STAGE fate survey_screen(tally *t, vehicle *v, const model *m, const greeting *me,
                         const greeting *other, const range_reading *reading, const encounter *s,
                         const weighing *w, real *residual) {
    real stated;
    const fate checked = check_range(&m->options, reading, &stated);
    *residual = (real)NAN;
    if (checked != FATE_USED)
        return checked;
    if (other->status != MVCP_OK)
        return other->status == MVCP_AMBIGUOUS ? FATE_AMBIGUOUS : FATE_NO_POSITION;
    if (v->keeps_anchors && v->anchors)
        mvcp_rounds_keep_anchor(v, other, reading, stated);
    if (me->status == MVCP_UNKNOWN)
        return FATE_NO_POSITION;
    *residual = s->residual;
    t->starved += s->starving > 0;
    if (!tally_range(t, s->miss, w->z2))
        return s->miss > 0 ? FATE_TOO_LONG : FATE_TOO_SHORT;
    return accepted(w->widened);
}

/* Bits for a range's simulated noise, the same at both ends. `pair` is the sum of their keys. */
STAGE uint32_t white_bits(const model *m, uint32_t pair, real lag) {
    return scramble((pair ^ m->salt) + (uint32_t)(int32_t)(lag * R(-1e3) + R(0.37)));
}

STAGE uint32_t slow_bits(const model *m, uint32_t pair) {
    return scramble(pair ^ m->slow_salt);
}

/* Adds an accepted range to the sums, and writes its link. `wander` is 0 without offsets. */
STAGE void survey_add(link_sums *s, const greeting *other, const weighing *w, uint32_t white,
                      uint32_t slow, real wander, link *out) {
    probe noise = probe_signs(white);
    if (wander > 0)
        noise = probe_step(noise, (float)(w->root * wander), probe_signs(slow));
    const quad slope = quad_of(w->slope[0], w->slope[1], w->slope[2], w->slope[3]);
    out->slope = slope;
    quad_narrow(slope, out->narrow);
    tile_add_outer(&s->information, slope, slope);
    quad_gain(&s->force.mean, w->whitened, &slope);
    for (int k = 0; k < 4; k++)
        probe_add(s->force.error + k, out->narrow[k], &noise);
    const real *theirs = other->neighbourhood;
    const quad first = quad_of(theirs[0], theirs[1], theirs[2], theirs[3]);
    const quad rest = quad_of(theirs[2], theirs[3], theirs[4], theirs[5]);
    quad_gain(s->around, w->company, &first);
    quad_gain(s->around + 1, w->company, &rest);
}

STAGE void survey_count(survey *s, const weighing *w, real lag) {
    s->company += w->company;
    s->weight += w->weight;
    s->lag += w->weight * lag;
    s->tally.links++;
}

INLINE real wander_of(const model *m) {
    return m->offsets * LINK_WANDER * m->options.range_bias;
}

/* All of those for one range. `out` is written if the fate is FATE_DOWNWEIGHTED or less. */
INLINE fate survey_range(survey *s, vehicle *v, const model *m, const greeting *me,
                         const greeting *other, const range_reading *reading, link *out,
                         real *residual) {
    const encounter seen = sight_range(m, me, other, reading);
    const weighing w = weigh_range(m, &seen);
    const fate outcome = survey_screen(&s->tally, v, m, me, other, reading, &seen, &w, residual);
    if (outcome <= FATE_DOWNWEIGHTED) {
        const uint32_t pair = me->key + other->key;
        survey_add(&s->sums, other, &w, white_bits(m, pair, reading->lag), slow_bits(m, pair),
                   wander_of(m), out);
        survey_count(s, &w, reading->lag);
    }
    return outcome;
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
    pull->mean = quad_step(pull->mean, quad_dot(l->slope, value->mean), l->slope);
#else
    probe along = probe_scale(l->narrow[0], value->error[0]);
    for (int k = 1; k < axes; k++)
        probe_add(&along, l->narrow[k], value->error + k);
    for (int k = 0; k < axes; k++)
        probe_add(pull->error + k, l->narrow[k], &along);
    pull->mean = quad_add(pull->mean, quad_multiply(quad_dot_all(l->slope, value->mean), l->slope));
#endif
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
                        const bundle *current, bundle *next, int axes) {
    const real momentum = p->momentum, stride = p->stride;
    bundle target = bundle_zero(), value = bundle_zero();
    if (axes < 4)
        bundle_add_part(&target, &e->gain, pull, 3);
    else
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
INLINE real link_yield(const link *l, const tile *gain, int axes) {
    if (!gain)
        return R(0.5);
    const quad theirs = axes < 4 ? l->slope : quad_multiply(l->slope, quad_of(1, 1, 1, -1));
    const quad *factors = quad_in_memory(axes < 4 ? &l->slope : &theirs);
    quad moved = quad_all(0);
    for (int k = 0; k < axes; k++)
        quad_gain(&moved, factors->at[k], gain->column + k);
    return quad_dot(moved, theirs);
}

/* Adds to the part of the links' information that the neighbours take up. */
INLINE void link_concede(tile *yielded, const link *l, real yield, int axes) {
    const quad part = quad_scale(real_min(yield + MIN_YIELD, MAX_YIELD), l->slope);
    const quad *slope = quad_in_memory(&l->slope);
    for (int k = 0; k < axes; k++)
        quad_gain(yielded->column + k, slope->at[k], &part);
}

#endif
