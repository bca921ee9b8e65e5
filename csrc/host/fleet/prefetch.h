/* Prefetching, for fleets that do not fit the cache. Keep every helper that only fetches INLINE:
 * GCC takes such a function for one without effect, and drops its calls. */
#ifndef MVCP_PREFETCH_H
#define MVCP_PREFETCH_H

#include "fleet.h"

/* A smaller fleet gains nothing from order or prefetching. Tests lower it. */
#ifndef CACHED_MEMBERS
#define CACHED_MEMBERS 1000
#endif

enum { AHEAD = 3, FAR_AHEAD = 8 }; /* members by which fetching leads */

INLINE int is_large(const mvcp_fleet *fleet) {
    return fleet->count >= CACHED_MEMBERS;
}

/* Whether to fetch for the members after this one. */
INLINE int fetches_ahead(const mvcp_fleet *fleet, const mvcp_share *share, size_t member) {
    return is_large(fleet) && member + FAR_AHEAD < share->last;
}

INLINE void fetch(const void *start, size_t size) {
    for (size_t at = 0; at < size; at += 64)
        PREFETCH_TO_WRITE((const char *)start + at);
}

INLINE void fetch_range_row(const mvcp_range_rows *r, int32_t row) {
    PREFETCH(r->time + row);
    PREFETCH(r->range + row);
    PREFETCH(r->sigma + row);
    PREFETCH_TO_WRITE(r->residual + row);
    PREFETCH_TO_WRITE(r->fate + row);
}

#endif
