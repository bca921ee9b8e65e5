#include "link.h"

static void cache_range(vehicle *v, const prior_message *other, const link_reading *z, real stated,
                        float clear) {
    const real lag = (real)z->lag;
    const float *f = other->fused, *l = other->local;
    const real vagueness = (real)((f[XX] + f[YY] + f[ZZ]) / 2 + (float)T(101, 0.08) * (l[XX] + l[YY] + l[ZZ])) +
                           square(lag) * (real)other->speed_variance;
    cached_range r = {{0, 0, 0}, z->range, stated + vagueness / v->range_noise, -lag, clear, other->key, 0};
    for (int k = 0; k < 3; k++)
        r.position[k] = other->point[k] + lag * (real)other->velocity[k];
    mvcp_cache_keep(v, &r);
}

HOT outcome mvcp_link_screen(vehicle *v, const model *m, const prior_message *me,
                             const prior_message *other, const link_reading *z,
                             const weighed_range *w, link_record *record) {
    real stated;
    outcome out = {range_check(m, z->range, z->sigma, &stated), 0, NAN};
    if (out.fate != MVCP_FATE_USED)
        return out;
    const int weighed = me->status != MVCP_UNKNOWN && other->status != MVCP_UNKNOWN;
    const float clear = weighed ? range_weight(1 - w->after.faulty) : 1, innovation = w->after.innovation;
    const float before = record ? record->state.innovation : 0;
    /* Both ends keep the same record, so a position that may be a mirror image leaves no trace. */
    if (record && me->status == MVCP_OK && other->status == MVCP_OK)
        record->state = w->after;
    out.fate = other->status == MVCP_AMBIGUOUS ? MVCP_FATE_AMBIGUOUS : MVCP_FATE_NO_POSITION;
    if (other->status != MVCP_OK)
        return out;
    if (weighed && w->nis < 0) {
        out.fate = MVCP_FATE_STUCK;
        return out;
    }
    if (v->caches)
        cache_range(v, other, z, stated, clear);
    if (!weighed)
        return out;
    count_range(&v->counts, before, innovation, w->nis, clear);
    out = (outcome){range_fate(innovation, clear), clear, w->residual};
    v->counts.links += fate_is_used(out.fate);
    return out;
}
