/* Ranges to stations: their linearisation, and the probability that they are blocked. */
#include "../sensors/range.h"
#include "vehicle.h"

HOT outcome mvcp_measure_station(vehicle *v, const model *m, const measurement *z, real stated) {
    const real range = z->value[0], *station = z->station, variance[3] = {stated, 0, 0};
    const uint32_t stamp = stamp_at(m->stamp, (float)z->lag);
    link_record *record = mvcp_vehicle_link(v, m, z->key, 1);
    source unkept = source_new(stamp), *s = record ? &record->state : &unkept;
    const float interval = source_interval(s, stamp);
    cached_range kept = {{station[0], station[1], station[2]}, range, stated, -z->lag, 1, z->key, 1};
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
    if (is_stuck(held, (float)square(dot3(p.direction, f->mean + VELOCITY)), (float)stated)) {
        out.fate = MVCP_FATE_STUCK;
        return out;
    }
    mvcp_vehicle_observe(v, m, z, variance, mvcp_states_station(v, m, z->key), v->range_noise, &c);
    const float near = (float)real_min(p.distance, range);
    real before[6];
    filter_block(T(26, 0) ? &v->local : f, POSITION, before);
    const real now = sym_trace(before) - sym_quadratic(before, p.direction);
    const real across = real_min(sym_trace(v->posterior) - sym_quadratic(v->posterior, p.direction), now);
    c.rows[0].variance += (real)range_curvature_variance((float)across, near);
    mvcp_vehicle_compare(v, (real)source_novelty(s, interval), &c);

    const float innovation = (float)c.innovation[0];
    const float spread = (float)c.variance[0] + range_curvature_variance((float)(now - across), near) * (float)T(27, 0);
    const float noise = (float)c.rows[0].variance;
    const range_test test = {innovation, spread, 2 * noise + (float)T(120, 0) * (spread - noise) + interval * interval * (float)vehicle_speed_variance(v)};
    const float sound = clear_probability(s, interval, &test);
    /* An obstacle goes at a stroke. An error that sweeps through zero is a misplaced station's. */
    const float step = innovation - s->innovation;
    const int sweeps = step * step < (float)T(140, 16) * test.change + interval * interval * (float)dot3(f->mean + VELOCITY, f->mean + VELOCITY) && v->rejection < R(0.5) && v->boost == 1;
    s->peak = float_max(fabsf(innovation), sweeps ? s->peak / (1 + interval * (float)T(141, 0.3)) : 0);
    const int misplaced = s->peak * s->peak > (float)(T(142, 1) * GATE) * spread;
    const float clear = misplaced ? 0 : range_weight(sound);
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
        const real w = (real)clear * (1 - T(28, 0));
        mvcp_vehicle_correct(v, &c, w);
        vehicle_ranged(v, z->lag);
    }
    return out;
}
