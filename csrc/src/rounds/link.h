/* A range to a neighbour: how it is weighed, and the link that it becomes in the rounds.
 *
 * A link is the range's Jacobian with respect to this vehicle's x, y, z and offset, divided by its
 * sigma. Values and gains are broadcast with the offset negated, so that one link serves both ends.
 */
#ifndef MVCP_LINK_H
#define MVCP_LINK_H

#include "../filter/vehicle.h"
#include "../sensors/range.h"

typedef vec4f link;

/* What a vehicle tells its neighbours once an epoch. */
typedef struct {
    real point[4];                     /* the fused filter's x, y, z and offset */
    float velocity[3], speed_variance; /* the latter of one axis */
    float fused[6], local[6];          /* the two filters' covariances of the position */
    float offset_variance, range_noise, scale;
    float count; /* of the epoch's ranges to vehicles */
    uint32_t key;
    uint32_t status; /* MVCP_OK, MVCP_AMBIGUOUS or MVCP_UNKNOWN */
} prior_message;

typedef struct {
    real range, sigma;
    float lag;
    float drift; /* the variance that the age of the other end's message adds */
} link_reading;

/* A range beside what the two prior messages predict. Both its ends find the same. */
typedef struct {
    float link[4];  /* as the first end sees it */
    float whitened; /* the innovation, divided by the sigma */
    float weight;   /* 1 / sigma^2 */
    float lag;
    float passed[2]; /* the share of its information that each end's local filter gains */
    float residual;  /* the range less the distance */
    float nis;
    uint32_t white, slow; /* bits for its simulated noise */
    float clear;          /* its weight, from 0 to 1 */
    uint32_t fate[2];     /* at each end */
    uint32_t kept;        /* whether `after` replaces the link's record */
    source after;
} weighed_range;

INLINE fate link_fate(uint32_t mine, uint32_t theirs, fate weighed) {
    const int unplaced = (theirs == MVCP_UNKNOWN) | (mine == MVCP_UNKNOWN);
    return fate_if(theirs == MVCP_AMBIGUOUS, MVCP_FATE_AMBIGUOUS,
                   fate_if(unplaced, MVCP_FATE_NO_POSITION, weighed));
}

/* What two prior messages predict of a range between them. */
typedef struct {
    float direction[3], innovation, residual, rate;
    float stated, noise; /* its variance: as given, and with all that the link's model leaves out */
    float along;         /* the sum of the fused filters' variances along it */
    float local[2];      /* and each local filter's */
    fate checked;
} link_prediction;

INLINE float float_sym_trace(const float m[6]) {
    return m[XX] + m[YY] + m[ZZ];
}

INLINE link_prediction link_predict(const model *m, const prior_message *a, const prior_message *b,
                                    const link_reading *z) {
    const float lag = z->lag;
    real gap[3], stated;
    float fused[6];
    link_prediction l;
    for (int k = 0; k < 3; k++)
        gap[k] = a->point[k] - b->point[k] + (real)(lag * (a->velocity[k] - b->velocity[k]));
    const range_prediction p =
        range_predict(m, z->range, gap, (real)(a->scale + b->scale) / 2, a->point[3] + b->point[3]);
    l.checked = range_check(m, z->range, z->sigma, &stated);
    l.stated = (float)stated;
    l.innovation = (float)p.innovation;
    l.residual = (float)p.residual;
    l.rate = 0;
    for (int k = 0; k < 3; k++) {
        l.direction[k] = (float)p.direction[k];
        l.rate += l.direction[k] * (a->velocity[k] - b->velocity[k]);
    }
    l.local[0] = float_sym_quadratic(a->local, l.direction) + a->offset_variance + 1e-12f;
    l.local[1] = float_sym_quadratic(b->local, l.direction) + b->offset_variance + 1e-12f;
    for (int k = 0; k < 6; k++)
        fused[k] = a->fused[k] + b->fused[k];
    l.along = float_max(float_sym_quadratic(fused, l.direction), 0);
    const float local_across =
        float_sym_trace(a->local) + float_sym_trace(b->local) - l.local[0] - l.local[1];
    const float across =
        float_sym_trace(fused) - l.along + (float)SHARED_SHARE * float_max(local_across, 0);
    /* The curvature's error is the same in successive epochs, so it counts double. */
    l.noise = l.stated * float_max(a->range_noise, b->range_noise) + (float)m->link_variance +
              z->drift + lag * lag * (a->speed_variance + b->speed_variance) / 4 +
              2 * range_curvature_variance(across, float_min((float)p.distance, (float)z->range));
    return l;
}

/* The end that knows less along the line gains part of the difference, by Metropolis weights. */
INLINE void link_pass(weighed_range *w, const float local[2], float most_links) {
    const float difference = (local[0] - local[1]) / (local[0] * local[1]);
    const float gained = fabsf(difference) / (1 + most_links);
    const float passed = gained / (w->weight + gained + 1e-30f);
    w->passed[0] = difference > 0 ? passed : 0;
    w->passed[1] = difference > 0 ? 0 : passed;
}

/* A link that is in use stays so while an end is ambiguous, since it fits either position. */
INLINE uint32_t link_status(const prior_message *end, float novelty) {
    return ((end->status == MVCP_AMBIGUOUS) & (novelty < 0.5f)) ? (uint32_t)MVCP_OK : end->status;
}

/* Has no branch and no side effect, so that loops of it vectorise. From bad input come numbers that
 * mvcp_link_screen does not read. */
INLINE weighed_range link_weigh(const model *m, const prior_message *a, const prior_message *b,
                                const link_reading *z, const source *before) {
    const link_prediction l = link_predict(m, a, b, z);
    const uint32_t stamp = stamp_at(m->stamp, z->lag), keys = a->key + b->key;
    const float interval = source_interval(before, stamp), range = (float)z->range;
    const float novelty = source_novelty(before, interval), innovation = l.innovation;
    const float held = source_held(before, range, interval);
    const int stuck =
        is_stuck(held, l.rate * l.rate - 2 * (a->speed_variance + b->speed_variance), l.stated);
    /* Until a link is in use, its ends may differ by much of what their local filters allow. */
    const float spread = l.noise + l.along + novelty * (l.local[0] + l.local[1]) / 2;
    const float change =
        2 * l.noise + interval * interval * (a->speed_variance + b->speed_variance);
    const range_test test = {innovation, spread, change};
    const float sound = clear_probability(before, interval, &test);
    const float clear = stuck ? 0 : range_weight(sound);
    const float softened = l.noise + m->softening * float_min(l.local[0], l.local[1]) +
                           (float)FUSED_SOFTENING * l.along +
                           (float)NEW_SOFTENING * novelty * innovation * innovation;

    weighed_range w;
    w.weight = clear / (softened * clear + (1 - clear) * spread + 1e-30f);
    const float root = float_sqrt(w.weight);
    for (int k = 0; k < 3; k++)
        w.link[k] = root * l.direction[k];
    w.link[3] = model_has_offsets(m) ? root : 0;
    w.whitened = root * innovation;
    w.lag = z->lag;
    link_pass(&w, l.local, float_max(a->count, b->count));
    w.residual = l.residual;
    w.nis = innovation * innovation / spread;
    w.clear = clear;
    const fate weighed = fate_if(stuck, MVCP_FATE_STUCK, range_fate(innovation, clear));
    const uint32_t first = link_status(a, novelty), second = link_status(b, novelty);
    w.fate[0] = fate_if(l.checked != MVCP_FATE_USED, l.checked, link_fate(first, second, weighed));
    w.fate[1] = fate_if(l.checked != MVCP_FATE_USED, l.checked, link_fate(second, first, weighed));
    /* Both ends keep the same record, so a position that may be a mirror image leaves no trace. */
    w.kept = (l.checked == MVCP_FATE_USED) & (first == MVCP_OK) & (second == MVCP_OK);
    w.white = hash32((keys ^ m->seed) + stamp);
    w.slow = hash32(keys ^ m->slow_seed);
    w.after = (source){stamp,
                       stuck ? before->faulty : 1 - sound,
                       novelty * (1 - clear / 2),
                       range,
                       held,
                       innovation,
                       0};
    return w;
}

/* Sums over a vehicle's links. */
typedef struct {
    mat4f information, passed;
    ensemble4 vector;
    float weight, lag; /* the latter times the weight */
} link_sums;

INLINE void link_sums_clear(link_sums *s) {
    mat4f_clear(&s->information);
    mat4f_clear(&s->passed);
    ensemble4_clear(&s->vector);
    s->weight = s->lag = 0;
}

/* Counts a weighed range at one `end`, 0 or 1, and updates its record, which may be NULL. */
INLINE void link_count(range_counts *counts, const weighed_range *w, int end, link_record *record) {
    const float before = record ? record->state.innovation : 0;
    if (record && w->kept)
        record->state = w->after;
    if (w->fate[end] <= MVCP_FATE_TOO_SHORT)
        count_range(counts, before, w->after.innovation, w->nis, w->clear);
    counts->links += fate_is_used((fate)w->fate[end]);
}

INLINE outcome link_outcome(const weighed_range *w, int end) {
    const int weighed = w->fate[end] <= MVCP_FATE_TOO_SHORT;
    const outcome out = {(fate)w->fate[end], weighed ? w->clear : 0, weighed ? w->residual : NAN};
    return out;
}

/* Turns a range between two antennas into one between their vehicles. Both ends find the same, by
 * each other's mvcp_heading_code and pack_arm. A bad range stays as it is. */
void mvcp_link_to_bodies(const model *m, const prior_message *a, const prior_message *b,
                         const uint8_t headings[2], const int16_t arms[6], link_reading *z);

/* Offers a range to the vehicle's cache. */
void mvcp_link_cache(vehicle *v, const model *m, const prior_message *other, const link_reading *z,
                     const weighed_range *w, int end);

/* All three of those, for the first end. */
outcome mvcp_link_screen(vehicle *v, const model *m, const prior_message *me,
                         const prior_message *other, const link_reading *z, const weighed_range *w,
                         link_record *record);

/* Adds a range that is used to the sums, and writes its link as that `end`, 0 or 1, sees it. */
INLINE void link_add(link_sums *s, const model *m, const weighed_range *w, int end, link *l,
                     int axes) {
    static const vec4f turns[2] = {{{1, 1, 1, 1}}, {{-1, -1, -1, 1}}};
    ensemble innovation, slow;
    link seen = {{w->link[0], w->link[1], w->link[2], w->link[3]}};
    EACH_PART(seen) PART(seen) *= PART(turns[end]);
    *l = seen;
    KEEP_IN_MEMORY(*l);
    ensemble_signs(&innovation, 1, w->white);
    if (axes > 3) {
        ensemble_signs(&slow, w->link[3] * (float)(LINK_BIAS * m->options.range_bias), w->slow);
        ensemble_add(&innovation, 1, &slow);
    }
    ensemble_set_real_run(&innovation, w->whitened);
    mat4f_add_outer(&s->information, 1, l, axes);
    mat4f_add_outer(&s->passed, w->passed[end], l, axes);
    ensemble4_add_along(&s->vector, l, &innovation, axes);
    s->weight += w->weight;
    s->lag += w->weight * w->lag;
}

/* sum += l l' value, for a neighbour's value. */
INLINE void link_pull(ensemble4 *sum, const link *l, const ensemble4 *value, int axes) {
    ensemble along;
    ensemble_scale(&along, vec4f_lane(l, 0), value->axis);
    UNROLL for (int k = 1; k < axes; k++) ensemble_add(&along, vec4f_lane(l, k), value->axis + k);
    ensemble4_add_along(sum, l, &along, axes);
}

#define MOST_MARGINAL 0.95f

/* The share of a link's information that is left once the neighbour, whose inverse information is
 * `gain`, is marginalised out. The margins keep it positive under rounding. */
INLINE float link_marginal(const link *l, const mat4f *gain, int axes) {
    return float_max(MOST_MARGINAL - mat4f_quadratic(gain, l, axes), 0.02f);
}

/* That share without the neighbour's gain, as after a single round, whose links are soft. */
#define UNHEARD_MARGINAL MOST_MARGINAL

#endif
