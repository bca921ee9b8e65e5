/* Turns a member's weighed ranges into its links. */
#include "rounds.h"

/* Nearly every range is unremarkable, and for those survey_range comes down to survey_add. */
INLINE int is_remarkable(const weighing *w, float bound) {
    return !(w->sums[SUM_Z2] < bound);
}

INLINE void add_unremarkable(const mvcp_fleet *fleet, size_t i, float bound, survey *s, int axes) {
    static const narrow turns[2] = {{{1, 1, 1, 1}}, {{-1, -1, -1, 1}}}; /* to the target's view */
    const broadcast *all = fleet->work[GREETINGS].data;
    const weighing *weighed = fleet->work[WEIGHINGS].data;
    const mvcp_end *last = mvcp_fleet_ends(fleet, i, END_KINDS);
    const member_links links = links_at(fleet, i);
    const float wander = wander_of(&fleet->model);
    link_sums sums; /* which can stay in registers */
    sums.information = narrow_tile_zero();
    sums.force = sheaf_zero();
    sums.around[0] = sums.around[1] = sums.totals = narrow_zero();
    link *made = links.slopes;
    int32_t *neighbour = links.neighbours;
    for (const mvcp_end *end = mvcp_fleet_ends(fleet, i, END_VEHICLE); end < last; end++) {
        const weighing *w = weighed + end->pair;
        if (is_remarkable(w, bound))
            continue;
        const int32_t other = *neighbour++ = end->other;
        link l = narrow_load(w->slope);
        EACH_LANE(4) l.at LANE *= turns[end->row < 0].at LANE;
        *made = l;
        KEEP_IN_MEMORY(*made);
        survey_add(&sums, &all[other].hello, w, made++, wander, axes);
    }
    UNROLL_FOR_SPEED for (int k = 0; k < 4; k++) s->sums.information.column[k] =
        sums.information.column[k];
    sheaf_copy(&s->sums.force, &sums.force);
    s->sums.around[0] = sums.around[0];
    s->sums.around[1] = sums.around[1];
    s->sums.totals = sums.totals;
    const int count = (int)(made - links.slopes);
    s->tally = (tally){
        .seen = count, .plausible = count, .misfit = (real)sums.totals.at[SUM_Z2], .links = count};
}

INLINE void add_remarkable(const mvcp_fleet *fleet, size_t i, const mvcp_end *end, survey *s) {
    const greeting *me = greeting_at(fleet, i), *other = greeting_at(fleet, (size_t)end->other);
    const member_links links = links_at(fleet, i);
    const range_reading reading = mvcp_fleet_range(fleet, end);
    float residual;
    links.neighbours[s->tally.links] = end->other;
    const fate outcome = survey_range(s, vehicle_at(fleet, i), &fleet->model, me, other, &reading,
                                      links.slopes + s->tally.links, &residual);
    /* Both ends agree, unless only one could use the range. Then that one tells. */
    if (me->status == other->status ? end->row >= 0 : me->status > other->status) {
        fleet->ranges.fate[mvcp_end_row(end)] = (uint8_t)outcome;
        fleet->ranges.residual[mvcp_end_row(end)] = residual;
    }
}

INLINE void fetch_ahead(const mvcp_fleet *fleet, size_t i) {
    const mvcp_end *far = mvcp_fleet_ends(fleet, i + FAR_AHEAD, END_VEHICLE);
    fetch(far, (size_t)(mvcp_fleet_ends(fleet, i + FAR_AHEAD, END_KINDS) - far) * sizeof *far);
    fetch(vehicle_at(fleet, i + AHEAD), sizeof(vehicle));
    fetch(equations_at(fleet, i + AHEAD), offsetof(equations, own));
    const mvcp_end *last = mvcp_fleet_ends(fleet, i + 2, END_KINDS);
    for (const mvcp_end *end = mvcp_fleet_ends(fleet, i + 2, END_VEHICLE); end < last; end++) {
        const weighing *w = (const weighing *)fleet->work[WEIGHINGS].data + end->pair;
        __builtin_prefetch(w);
        __builtin_prefetch(&w->slow);
        __builtin_prefetch(greeting_at(fleet, (size_t)end->other)->neighbourhood);
    }
}

INLINE void survey_member(const mvcp_fleet *fleet, size_t i) {
    vehicle *v = vehicle_at(fleet, i);
    const float bound = v->keeps_anchors ? 0 : (float)TELLING;
    survey s;
    WITH_AXES(&fleet->model, add_unremarkable, fleet, i, bound, &s);
    const mvcp_end *end = mvcp_fleet_ends(fleet, i, END_VEHICLE);
    for (ptrdiff_t left = mvcp_fleet_ends(fleet, i, END_KINDS) - end - s.tally.links; left; end++)
        if (is_remarkable((const weighing *)fleet->work[WEIGHINGS].data + end->pair, bound)) {
            add_remarkable(fleet, i, end, &s);
            left--;
        }
    mvcp_rounds_prepare(v, &s, equations_at(fleet, i));
    *links_at(fleet, i).count = s.tally.links;
}

HOT void mvcp_fleet_survey(const mvcp_fleet *fleet, const mvcp_share *share) {
    for (size_t i = share->first; i < share->last; i++) {
        if (!is_heard(fleet, i))
            continue;
        if (fetches_ahead(fleet, share, i))
            fetch_ahead(fleet, i);
        survey_member(fleet, i);
    }
}
