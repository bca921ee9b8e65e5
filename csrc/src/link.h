/* A range to a neighbour: how it is weighed, and the link that it becomes in the rounds.
 *
 * A link is the range's slope on this vehicle's x, y, z and offset, divided by its sigma. Values
 * and gains are broadcast with the offset negated, so that one slope serves both ends. */
#ifndef MVCP_LINK_H
#define MVCP_LINK_H

#include "vehicle.h"

typedef narrow link;

/* What a vehicle tells its neighbours once an epoch. */
typedef struct {
    quad point;                        /* the fused track's x, y, z and offset */
    float velocity[3], speed_variance; /* the latter of one axis */
    float covariance[6];
    float offset_variance, shared_variance, range_noise, wariness;
    uint32_t key;
    uint32_t status; /* MVCP_OK, MVCP_AMBIGUOUS or MVCP_UNKNOWN */
    float neighbourhood[6];
} greeting;

/* A range beside what the two greetings predict. */
typedef struct {
    float line[3];        /* of sight */
    float residual, miss; /* the range less the distance; and less the offsets too */
    float noise;          /* its variance if both ends were sure, */
    float variance;       /* that as it is, */
    float spread;         /* and that of the miss */
    float wariness;
    float starving; /* positive if the ends are too vague to use it */
} encounter;

/* What is summed over links: the weight as a share of what it would be in the best case, the
 * weight, the lag times the weight, and z^2. */
enum { SUM_COMPANY, SUM_WEIGHT, SUM_LAG, SUM_Z2 };

typedef struct {
    float slope[4]; /* the line of sight and the offset's 1, divided by the sigma */
    float sums[4];
    float whitened; /* the miss, divided by the sigma */
    float widened;
    uint32_t white, slow; /* bits for its simulated noise */
} weighing;

typedef struct {
    narrow_tile information;
    sheaf force;
    narrow around[2]; /* entries 0-3 and 2-5 of the neighbours' `neighbourhood`, by company */
    narrow totals;
} link_sums;

typedef struct {
    link_sums sums;
    tally tally;
} survey;

/* Sums over the links as the rounds close. */
typedef struct {
    narrow_tile firm; /* the part of the links' information that the neighbours leave */
    sheaf pull;
} closing;

void mvcp_rounds_keep_anchor(vehicle *v, const greeting *other, const range_reading *reading,
                             real stated);

/* Sizes a range up, as its other end does. This and weigh_range have no branch and no side effect,
 * so that loops of them vectorise. From bad input come numbers that survey_screen does not read. */
STAGE encounter sight_range(const model *m, const greeting *me, const greeting *other,
                            const range_reading *reading) {
    const float lag = (float)reading->lag;
    real gap[3];
    for (int k = 0; k < 3; k++)
        gap[k] = me->point.at[k] - other->point.at[k] +
                 (real)(lag * (me->velocity[k] - other->velocity[k]));
    const real squared = dot3(gap, gap);
    const float distance2 = (float)squared + 1e-12f; /* never 0 */
    const float range = (float)reading->range;
    const float distance = sqrtf(distance2), inverse = 1 / distance2;

    encounter s;
    float c[6];
    for (int k = 0; k < 3; k++)
        s.line[k] = distance * inverse * (float)gap[k];
    for (int k = 0; k < 6; k++)
        c[k] = me->covariance[k] + other->covariance[k];
    const float along = float_max(float_sym_quadratic(c, s.line), 0);
    const float shared = me->shared_variance + other->shared_variance;
    const float across =
        float_min(c[XX] + c[YY] + c[ZZ] - along + (float)SHARED_ACROSS * shared, MAX_ACROSS);
    const float bend =
        float_curvature_variance(across, float_max(float_min(distance, range), (float)MIN_SIGMA));
    /* The error that two vehicles share cancels, unless one has far more of it. */
    const float apart = fabsf(me->shared_variance - other->shared_variance);
    s.noise = (float)stated_variance(&m->options, reading) *
                  float_max(me->range_noise, other->range_noise) +
              (float)m->wander_variance +
              lag * lag * (me->speed_variance + other->speed_variance) / 4;
    /* As a difference of squares, which float need not resolve. */
    s.residual = (float)(square(reading->range) - squared) / (range + distance);
    s.miss = s.residual - (float)(me->point.at[3] + other->point.at[3]);
    s.variance = s.noise + bend + (float)LINK_CAUTION * along + (float)SHARED_CAUTION * shared;
    s.spread = along + apart + (me->offset_variance + other->offset_variance) + s.noise + bend;
    s.wariness = float_max(me->wariness, other->wariness);
    s.starving = bend - 25 * s.noise;
    return s;
}

/* `keys` is the sum of both ends' keys, so that they draw the same noise. */
STAGE weighing weigh_range(const model *m, const encounter *s, uint32_t keys, float lag) {
    weighing w;
    const float z2 = s->miss * s->miss / s->spread;
    w.widened = float_range_widening(s->miss, z2, s->wariness);
    const float variance = s->variance + w.widened * s->spread, weight = 1 / variance;
    const float root = sqrtf(fabsf(variance)) * weight;
    for (int k = 0; k < 3; k++)
        w.slope[k] = root * s->line[k];
    w.slope[3] = root * (float)m->offsets;
    w.whitened = root * s->miss;
    w.sums[SUM_COMPANY] = weight * s->noise;
    w.sums[SUM_WEIGHT] = weight;
    w.sums[SUM_LAG] = weight * lag;
    w.sums[SUM_Z2] = z2;
    w.white = scramble((keys ^ m->salt) + (uint32_t)(int32_t)(lag * -1e3f + 0.37f));
    w.slow = scramble(keys ^ m->slow_salt);
    return w;
}

/* Decides a weighed range's fate, and counts it. `residual` gets the range less the estimated
 * distance, or NaN. */
STAGE fate survey_screen(tally *t, vehicle *v, const model *m, const greeting *me,
                         const greeting *other, const range_reading *reading, const encounter *s,
                         const weighing *w, float *residual) {
    real stated;
    const fate checked = check_range(&m->options, reading, &stated);
    *residual = NAN;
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
    if (!tally_range(t, (real)s->miss, (real)w->sums[SUM_Z2]))
        return s->miss > 0 ? FATE_TOO_LONG : FATE_TOO_SHORT;
    return accepted(w->widened);
}

/* The sigma of a link's slow noise. */
INLINE float wander_of(const model *m) {
    return (float)(m->offsets * LINK_WANDER * m->options.range_bias);
}

/* Adds an accepted range to the sums. `l` is its slope, as this end sees it. */
STAGE void survey_add(link_sums *s, const greeting *other, const weighing *w, const link *l,
                      float wander, int axes) {
    probe miss = probe_signs(w->white);
    if (axes > 3)
        miss = probe_step(miss, w->slope[3] * wander, probe_signs(w->slow));
    probe_set_real_run(&miss, w->whitened);
    narrow_tile_add_square(&s->information, 1, l, axes);
    sheaf_add_along(&s->force, l, &miss, axes);
    UNROLL_FOR_SPEED for (int half = 0; half < 2; half++) {
        const narrow theirs = narrow_load(other->neighbourhood + 2 * half);
        narrow_gain(s->around + half, w->sums[SUM_COMPANY], &theirs);
    }
    const narrow sums = narrow_load(w->sums);
    narrow_gain(&s->totals, 1, &sums);
}

/* All of those for one range. `out` is written if the fate is FATE_DOWNWEIGHTED or less. */
INLINE fate survey_range(survey *s, vehicle *v, const model *m, const greeting *me,
                         const greeting *other, const range_reading *reading, link *out,
                         float *residual) {
    const encounter seen = sight_range(m, me, other, reading);
    const weighing w = weigh_range(m, &seen, me->key + other->key, (float)reading->lag);
    const fate outcome = survey_screen(&s->tally, v, m, me, other, reading, &seen, &w, residual);
    if (outcome <= FATE_DOWNWEIGHTED) {
        *out = narrow_load(w.slope);
        survey_add(&s->sums, other, &w, out, wander_of(m), 4);
        s->tally.links++;
    }
    return outcome;
}

/* Adds the pull of a neighbour's value. */
INLINE void link_pull(sheaf *pull, const link *l, const sheaf *value, int axes) {
#ifdef MVCP_SMALL
    (void)axes; /* lane by lane, the sum stays in a register */
    const link slope = *l;
    for (int lane = 0; lane < LANES; lane++) {
        float along = 0;
        UNROLL_LANES for (int k = 0; k < 4; k++) along += slope.at[k] * value->axis[k].at[lane];
        UNROLL_LANES for (int k = 0; k < 4; k++) pull->axis[k].at[lane] += slope.at[k] * along;
    }
#else
    probe along = probe_scale(narrow_lane(l, 0), value->axis[0]);
    UNROLL_FOR_SPEED for (int k = 1; k < axes; k++)
        probe_add(&along, narrow_lane(l, k), value->axis + k);
    sheaf_add_along(pull, l, &along, axes);
#endif
}

/* A link's firmness without the neighbour's gain, as after a single round. */
#define FIRM_UNHEARD ((float)(R(0.5) - MIN_YIELD))

/* The share of a link that is firm. What the neighbour yields to it, by its `gain`, the link
 * cannot tell of this vehicle. */
INLINE float link_firmness(const link *l, const narrow_tile *gain, int axes) {
    const float yield = narrow_tile_quadratic(gain, l, axes);
    return float_max((float)(1 - MIN_YIELD) - yield, (float)(1 - MAX_YIELD));
}

#endif
