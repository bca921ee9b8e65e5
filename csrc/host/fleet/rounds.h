/* The default method's work on links, for members of a fleet. */
#ifndef MVCP_ROUNDS_H
#define MVCP_ROUNDS_H

#include "cooperate.h"
#include "fetch.h"

/* The fleet's work buffers. A broadcast is a write to one, which neighbours read. */
enum { GREETINGS, EQUATIONS, VALUES, WEIGHINGS, LINKS, NEIGHBOURS, LINK_COUNTS };

/* Links by which fetching leads. Their buffers have room for four times as many at the end. */
enum { LINKS_AHEAD = 64 };

/* Every second round's values go where the greetings were, once those have been surveyed. */
enum { SPARE_VALUES = GREETINGS };
typedef union {
    greeting hello;
    sheaf value;
} broadcast;
typedef char a_greeting_fits_a_value[sizeof(broadcast) == sizeof(sheaf) ? 1 : -1];

/* A member's links, which lie where its ranges to vehicles do, less those that were rejected. */
typedef struct {
    link *slopes;
    int32_t *neighbours, *count;
} member_links;

INLINE vehicle *vehicle_at(const mvcp_fleet *fleet, size_t i) {
    return fleet->members[i].state;
}

INLINE greeting *greeting_at(const mvcp_fleet *fleet, size_t i) {
    return &((broadcast *)fleet->work[GREETINGS].data)[i].hello;
}

INLINE equations *equations_at(const mvcp_fleet *fleet, size_t i) {
    return (equations *)fleet->work[EQUATIONS].data + i;
}

/* Those of every member, as `round` leaves them. */
INLINE sheaf *values_of(const mvcp_fleet *fleet, int round) {
    return fleet->work[round % 2 ? SPARE_VALUES : VALUES].data;
}

INLINE member_links links_at(const mvcp_fleet *fleet, size_t i) {
    const size_t first = ((const size_t *)fleet->offsets.data)[END_KINDS * i + END_VEHICLE];
    const member_links links = {(link *)fleet->work[LINKS].data + first,
                                (int32_t *)fleet->work[NEIGHBOURS].data + first,
                                (int32_t *)fleet->work[LINK_COUNTS].data + i};
    return links;
}

INLINE int is_heard(const mvcp_fleet *fleet, size_t i) {
    return mvcp_fleet_ends(fleet, i, END_VEHICLE) < mvcp_fleet_ends(fleet, i, END_KINDS);
}

/* A large fleet's links and values come from far memory. They are fetched a link at a time, since
 * the processor stalls on a burst. `neighbour` may lie between two members' links. */
INLINE void fetch_for_link(const link *slope, const int32_t *neighbour, const sheaf *values) {
    __builtin_prefetch(slope + 2 * LINKS_AHEAD);
    fetch(values + neighbour[LINKS_AHEAD], sizeof *values);
}

/* In two sums, since one would wait on its own multiply-adds. */
INLINE void pull_links(sheaf *pull, const member_links *links, const sheaf *values, int large,
                       int axes) {
    const int32_t count = *links->count;
    sheaf other = sheaf_zero();
    int32_t k = 0;
    for (; k + 1 < count; k += 2) {
        if (large) {
            fetch_for_link(links->slopes + k, links->neighbours + k, values);
            fetch(values + links->neighbours[k + 1 + LINKS_AHEAD], sizeof *values);
        }
        link_pull(pull, links->slopes + k, values + links->neighbours[k], axes);
        link_pull(&other, links->slopes + k + 1, values + links->neighbours[k + 1], axes);
    }
    if (k < count)
        link_pull(pull, links->slopes + k, values + links->neighbours[k], axes);
    sheaf_step(pull, 1, &other, axes);
}

/* Writes this thread's share of WEIGHINGS, one for each pair. z^2 is infinite in one that needs a
 * closer look. */
void mvcp_fleet_weigh(const mvcp_fleet *fleet, const mvcp_share *share);

/* Turns members' ranges to vehicles into links, and prepares their equations. */
void mvcp_fleet_survey(const mvcp_fleet *fleet, const mvcp_share *share);

/* Makes the values of `round`, from 1 on. */
void mvcp_fleet_round(const mvcp_fleet *fleet, const mvcp_share *share, int round);

void mvcp_fleet_close(const mvcp_fleet *fleet, size_t i);

#endif
