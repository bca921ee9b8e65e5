#include "link.h"

void mvcp_link_cache(vehicle *v, const model *m, const prior_message *other, const link_reading *z,
                     const weighed_range *w, int end) {
    const real lag = (real)z->lag;
    real stated;
    if (!v->caches || other->status != MVCP_OK || w->fate[end] == MVCP_FATE_STUCK ||
        range_check(m, z->range, z->sigma, &stated) != MVCP_FATE_USED)
        return;
    const real vagueness = (real)(float_sym_trace(other->fused) +
                                  (float)SHARED_SHARE * float_sym_trace(other->local)) /
                               2 +
                           square(lag) * (real)other->speed_variance;
    const float clear = w->fate[end] == MVCP_FATE_NO_POSITION ? 1 : w->clear;
    cached_range r = {{0, 0, 0},  z->range, stated + vagueness / v->range_noise, -lag, clear,
                      other->key, 0};
    for (int k = 0; k < 3; k++)
        r.position[k] = other->point[k] + lag * (real)other->velocity[k];
    mvcp_cache_keep(v, &r);
}

outcome mvcp_link_screen(vehicle *v, const model *m, const prior_message *me,
                         const prior_message *other, const link_reading *z, const weighed_range *w,
                         link_record *record) {
    (void)me;
    mvcp_link_cache(v, m, other, z, w, 0);
    link_count(&v->counts, w, 0, record);
    return link_outcome(w, 0);
}
