/* Ranges to stations: their linearisation, and the probability that they are blocked. */
#include "../sensors/range.h"
#include "body.h"

#define PEAK_TIME 3.3f /* seconds for which a station's large innovation is remembered */

/* The variance that the curvature of a range's sphere adds, by how unsure the position is across
 * its line once the other recent ranges are counted. */
INLINE real curvature_variance(const vehicle *v, const range_prediction *p, real range) {
    real prior[6];
    filter_block(vehicle_output(v), POSITION, prior);
    const real across =
        real_min(sym_trace(v->posterior) - sym_quadratic(v->posterior, p->direction),
                 sym_trace(prior) - sym_quadratic(prior, p->direction));
    return (real)range_curvature_variance((float)across, (float)real_min(p->distance, range));
}

/* An obstacle goes at a stroke. An error that sweeps smoothly through zero is that of a misplaced
 * station, which fits only by accident. */
INLINE int is_misplaced(const vehicle *v, source *s, const range_test *test, float interval) {
    const real *velocity = vehicle_output(v)->mean + VELOCITY;
    const float step = test->innovation - s->innovation;
    const float smooth = 16 * test->change + interval * interval * (float)dot3(velocity, velocity);
    const int sweeps = step * step < smooth && v->rejection < LOST_SHARE && v->boost == 1;
    /* What a vague track misses by says nothing of the station. */
    const int wrong = test->innovation * test->innovation > (float)SIGNIFICANT * test->variance;
    const float faded = sweeps ? s->peak / (1 + interval / PEAK_TIME) : 0;
    s->peak = float_max(wrong ? fabsf(test->innovation) : 0, faded);
    return s->peak * s->peak > (float)GATE * test->variance;
}

outcome mvcp_measure_station(vehicle *v, const model *m, const measurement *z, real stated) {
    const real range = z->value[0], variance[3] = {stated, 0, 0};
    /* The station as the vehicle's origin would see it, and the variance of that. */
    real station[3] = {0, 0, 0}, unsure = 0;
    if (has_arm(z))
        unsure = mvcp_body_reach(v, z->antenna.arm, z->lag, station);
    for (int k = 0; k < 3; k++)
        station[k] = z->station[k] - station[k];
    const uint32_t stamp = stamp_at(m->stamp, (float)z->lag);
    link_record *record = mvcp_vehicle_link(v, m, link_key(z), 1);
    source unkept = source_new(stamp), *s = record ? &record->state : &unkept;
    const float interval = source_interval(s, stamp);
    cached_range kept = {{station[0], station[1], station[2]},
                         range,
                         stated + unsure + square(z->sigma[1]),
                         -z->lag,
                         1,
                         z->key,
                         1};
    outcome out = {MVCP_FATE_NO_POSITION, 0, NAN};
    const float held = source_held(s, (float)range, interval);
    s->held = held;
    s->value = (float)range;
    s->stamp = stamp;
    if (!v->placed) {
        kept.age += (real)float_min(held, 1);
        mvcp_cache_keep(v, &kept);
        return out;
    }

    comparison c;
    const filter *f = vehicle_output(v);
    real gap[3];
    for (int k = 0; k < 3; k++)
        gap[k] = f->mean[k] + z->lag * f->mean[VELOCITY + k] - station[k];
    const range_prediction p = range_predict(m, range, gap, 0, 0);
    const real rate2 = square(dot3(p.direction, f->mean + VELOCITY));
    if (vehicle_hears_news(v) && is_stuck(held, (float)rate2, (float)stated)) {
        out.fate = MVCP_FATE_STUCK;
        return out;
    }
    const int antenna = has_arm(z) ? mvcp_states_station(v, m, z->antenna.key) : NO_STATE;
    mvcp_vehicle_observe(v, m, z, variance, mvcp_states_station(v, m, z->key), v->range_noise, &c);
    observe_linear(c.rows, v->local.mean, antenna, 1);
    c.rows[0].variance += curvature_variance(v, &p, range);
    mvcp_vehicle_compare(v, &c);

    const float innovation = (float)c.innovation[0], spread = (float)c.variance[0];
    const float change =
        2 * (float)c.rows[0].variance + interval * interval * (float)vehicle_speed_variance(v);
    const range_test test = {innovation, spread, change};
    const float sound = clear_probability(s, interval, &test);
    const float clear = is_misplaced(v, s, &test, interval) ? 0 : range_weight(sound);
    count_range(&v->counts, s->innovation, innovation, innovation * innovation / spread, clear);
    s->faulty = 1 - sound;
    s->novelty = source_novelty(s, interval) * (1 - clear / 2);
    s->innovation = innovation;
    kept.clear = clear;
    mvcp_cache_keep(v, &kept);
    if (c.local.predicted[0] < square(range)) /* else it says more of the track than of the link */
        out.residual = (float)p.residual;
    out.fate = clear == 0 && sound > 0.5f ? MVCP_FATE_OUTLIER : range_fate(innovation, clear);
    out.weight = clear;
    if (clear > 0) {
        mvcp_vehicle_correct(v, &c, (real)clear);
        vehicle_ranged(v, z->lag);
        v->unchanged = held > 0 ? v->unchanged : 0;
    }
    return out;
}
