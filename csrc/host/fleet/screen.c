/* Turns a member's weighed ranges into its links. */
#include "links.h"

INLINE const weighed_range *weighed_at(const mvcp_fleet *fleet, const mvcp_end *end) {
    return (const weighed_range *)fleet->work[WEIGHED].data + end->pair;
}

static void cache_ranges(const mvcp_fleet *fleet, size_t i) {
    const mvcp_end *last = mvcp_fleet_ends(fleet, i, END_KINDS);
    for (const mvcp_end *end = mvcp_fleet_ends(fleet, i, END_VEHICLE); end < last; end++) {
        const link_reading z = reading_at(fleet, mvcp_end_row(end));
        mvcp_link_cache(vehicle_at(fleet, i), &fleet->model, prior_at(fleet, (size_t)end->other),
                        &z, weighed_at(fleet, end), end->row < 0);
    }
}

INLINE void screen_member(const mvcp_fleet *fleet, size_t i, int axes) {
    vehicle *v = vehicle_at(fleet, i);
    const member_links made = links_at(fleet, i);
    link_record *const *record = (link_record **)fleet->work[RECORDS].data + first_link(fleet, i);
    const mvcp_end *last = mvcp_fleet_ends(fleet, i, END_KINDS);
    range_counts counts = v->counts; /* these two can stay in registers */
    link_sums sums;
    link_sums_clear(&sums);
    for (const mvcp_end *end = mvcp_fleet_ends(fleet, i, END_VEHICLE); end < last; end++) {
        const weighed_range *w = weighed_at(fleet, end);
        const int side = end->row < 0, at = counts.links;
        link_count(&counts, w, side, *record++);
        if (counts.links > at) {
            made.neighbours[at] = end->other;
            link_add(&sums, &fleet->model, w, side, made.links + at, axes);
        }
    }
    v->counts = counts;
    *made.count = counts.links;
    if (v->caches)
        cache_ranges(fleet, i);
    if (!v->placed)
        return;
    link_sums *out = &equations_at(fleet, i)->links;
    UNROLL for (int k = 0; k < 4; k++) {
        out->information.column[k] = sums.information.column[k];
        out->passed.column[k] = sums.passed.column[k];
    }
    ensemble4_copy(&out->vector, &sums.vector);
    out->weight = sums.weight;
    out->lag = sums.lag;
    mvcp_rounds_prepare(equations_at(fleet, i));
}

INLINE void fetch_ahead(const mvcp_fleet *fleet, size_t i) {
    const mvcp_end *far = mvcp_fleet_ends(fleet, i + FAR_AHEAD, END_VEHICLE);
    fetch(far, (size_t)count_links(fleet, i + FAR_AHEAD) * sizeof *far);
    fetch(vehicle_at(fleet, i + AHEAD), sizeof(vehicle));
    fetch(equations_at(fleet, i + AHEAD), sizeof(equations));
    link_record *const *record =
        (link_record **)fleet->work[RECORDS].data + first_link(fleet, i + 2);
    const mvcp_end *last = mvcp_fleet_ends(fleet, i + 2, END_KINDS);
    for (const mvcp_end *end = mvcp_fleet_ends(fleet, i + 2, END_VEHICLE); end < last; end++) {
        fetch(weighed_at(fleet, end), sizeof(weighed_range));
        PREFETCH_TO_WRITE(*record++);
    }
}

void mvcp_fleet_screen(const mvcp_fleet *fleet, const mvcp_share *share) {
    for (size_t i = share->first; i < share->last; i++) {
        if (!count_links(fleet, i))
            continue;
        if (fetches_ahead(fleet, share, i))
            fetch_ahead(fleet, i);
        WITH_AXES(&fleet->model, screen_member, fleet, i);
    }
}
