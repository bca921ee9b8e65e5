/* Turns a member's weighed ranges into its links. */
#include "links.h"

INLINE void screen_member(const mvcp_fleet *fleet, size_t i, int axes) {
    vehicle *v = vehicle_at(fleet, i);
    equations *e = equations_at(fleet, i);
    const prior_message *me = prior_at(fleet, i);
    const member_links made = links_at(fleet, i);
    link_record *const *record = (link_record **)fleet->work[RECORDS].data + first_link(fleet, i);
    const mvcp_end *last = mvcp_fleet_ends(fleet, i, END_KINDS);
    for (const mvcp_end *end = mvcp_fleet_ends(fleet, i, END_VEHICLE); end < last; end++) {
        const prior_message *other = prior_at(fleet, (size_t)end->other);
        const weighed_range *w = (const weighed_range *)fleet->work[WEIGHED].data + end->pair;
        const link_reading z = reading_at(fleet, mvcp_end_row(end));
        const outcome out = mvcp_link_screen(v, &fleet->model, me, other, &z, w, *record++);
        if (fate_is_used(out.fate)) {
            made.neighbours[*made.count] = end->other;
            link_add(&e->links, &fleet->model, w, end->row < 0, made.links + (*made.count)++, axes);
        }
        /* Both ends agree, unless only one could use the range. Then that one tells. */
        if (me->status == other->status ? end->row >= 0 : me->status > other->status) {
            fleet->rows.ranges.fate[mvcp_end_row(end)] = (uint8_t)out.fate;
            fleet->rows.ranges.residual[mvcp_end_row(end)] = out.residual;
        }
    }
    if (v->placed)
        mvcp_rounds_prepare(e);
}

HOT void mvcp_fleet_screen(const mvcp_fleet *fleet, const mvcp_share *share) {
    for (size_t i = share->first; i < share->last; i++)
        if (count_links(fleet, i))
            WITH_AXES(&fleet->model, screen_member, fleet, i);
}
