/* The default method's work on links, for members of a fleet. */
#ifndef MVCP_LINKS_H
#define MVCP_LINKS_H

#include "members.h"
#include "prefetch.h"
#include "rounds/rounds.h"
#include "rounds/shared.h"

/* The fleet's work buffers. A broadcast is a write to one, which neighbours read. */
enum {
    PRIORS,       /* by member */
    EQUATIONS,    /* by member */
    VALUES,       /* by member, for the even rounds */
    ODD_VALUES,   /* and for the odd ones */
    SHARED,       /* by member */
    LINK_COUNTS,  /* by member */
    RECORDS,      /* by end: a pointer to its link's record */
    LINKS,        /* by end */
    NEIGHBOURS,   /* by end */
    PAIR_SOURCES, /* by pair: a pointer to its link's state before the epoch */
    WEIGHED       /* by pair */
};

/* Links by which prefetching leads. Their buffers have room for four times as many at the end. */
enum { LINKS_AHEAD = 64 };

/* A member's links, which lie where its ranges to vehicles do, less those that were rejected. */
typedef struct {
    link *links;
    int32_t *neighbours, *count;
} member_links;

INLINE prior_message *prior_at(const mvcp_fleet *fleet, size_t i) {
    return (prior_message *)fleet->work[PRIORS].data + i;
}

INLINE equations *equations_at(const mvcp_fleet *fleet, size_t i) {
    return (equations *)fleet->work[EQUATIONS].data + i;
}

INLINE shared_pairs *shared_at(const mvcp_fleet *fleet, size_t i) {
    return (shared_pairs *)fleet->work[SHARED].data + i;
}

/* Those of every member, as `round` leaves them. */
INLINE ensemble4 *values_of(const mvcp_fleet *fleet, int round) {
    return fleet->work[round % 2 ? ODD_VALUES : VALUES].data;
}

INLINE size_t first_link(const mvcp_fleet *fleet, size_t i) {
    return ((const size_t *)fleet->offsets.data)[END_KINDS * i + END_VEHICLE];
}

INLINE member_links links_at(const mvcp_fleet *fleet, size_t i) {
    const member_links links = {(link *)fleet->work[LINKS].data + first_link(fleet, i),
                                (int32_t *)fleet->work[NEIGHBOURS].data + first_link(fleet, i),
                                (int32_t *)fleet->work[LINK_COUNTS].data + i};
    return links;
}

INLINE int count_links(const mvcp_fleet *fleet, size_t i) {
    return (int)(mvcp_fleet_ends(fleet, i, END_KINDS) - mvcp_fleet_ends(fleet, i, END_VEHICLE));
}

/* Takes a range's lever arms out of it, by mvcp_link_to_bodies. */
void mvcp_fleet_between_bodies(const mvcp_fleet *fleet, int32_t row, link_reading *z);

INLINE link_reading reading_at(const mvcp_fleet *fleet, int32_t row) {
    const mvcp_range_rows *r = &fleet->rows.ranges;
    link_reading z = {r->range[row], r->sigma[row], (float)mvcp_fleet_lag(fleet, r->time[row]), 0};
    if (r->antenna)
        mvcp_fleet_between_bodies(fleet, row, &z);
    return z;
}

/* A large fleet's links and values come from far memory. They are fetched a link at a time, since
 * the processor stalls on a burst. `neighbour` may lie between two members' links. */
INLINE void fetch_for_link(const link *l, const int32_t *neighbour, const ensemble4 *values) {
    PREFETCH(l + 2 * LINKS_AHEAD);
    fetch(values + neighbour[LINKS_AHEAD], sizeof *values);
}

/* In two sums, since one would wait on its own multiply-adds. */
INLINE void pull_links(ensemble4 *sum, const member_links *m, const ensemble4 *values, int large,
                       int axes) {
    const int32_t count = *m->count;
    ensemble4 other;
    ensemble4_clear(&other);
    int32_t k = 0;
    for (; k + 1 < count; k += 2) {
        if (large) {
            fetch_for_link(m->links + k, m->neighbours + k, values);
            fetch(values + m->neighbours[k + 1 + LINKS_AHEAD], sizeof *values);
        }
        link_pull(sum, m->links + k, values + m->neighbours[k], axes);
        link_pull(&other, m->links + k + 1, values + m->neighbours[k + 1], axes);
    }
    if (k < count)
        link_pull(sum, m->links + k, values + m->neighbours[k], axes);
    ensemble4_add(sum, 1, &other, axes);
}

/* Writes this thread's share of WEIGHED. */
void mvcp_fleet_weigh(const mvcp_fleet *fleet, const mvcp_share *share);

/* Turns members' ranges to vehicles into links, and prepares their equations. */
void mvcp_fleet_screen(const mvcp_fleet *fleet, const mvcp_share *share);

/* Makes the values of `round`, from 1 on. */
void mvcp_fleet_round(const mvcp_fleet *fleet, const mvcp_share *share, int round);

void mvcp_fleet_close(const mvcp_fleet *fleet, size_t i);

#endif
