/* A node's table of neighbours: who has a place in it, and how old their messages are. */
#ifndef MVCP_NEIGHBOURS_H
#define MVCP_NEIGHBOURS_H

#include "node.h"

/* Over the epoch's ranges to vehicles. */
#define EACH_RANGE(r, node)                                                                        \
    for (range_record *r = (node)->ranges.records, *end = r + (node)->ranges.taken; r < end; r++)

INLINE uint16_t find_neighbour(const mvcp_node *node, uint32_t key) {
    const neighbour *n = node->neighbours, *end = n + node->neighbour_count;
    while (n < end && n->key != key)
        n++;
    return (uint16_t)(n - node->neighbours);
}

INLINE void drop_range(mvcp_node *node, range_record *r, fate met) {
    note_fate(node, MVCP_RANGES, met);
    r->stage = RANGE_DROPPED;
}

/* Microseconds from a message's epoch to the node's. */
INLINE uint32_t message_age(const mvcp_node *node, uint32_t stamp) {
    return (uint32_t)node->time - stamp;
}

INLINE int is_current(const mvcp_node *node, const neighbour *n) {
    return n->heard && !message_age(node, n->stamp);
}

/* A free place, or that of the least recently heard neighbour that has no range in this epoch. */
INLINE uint16_t find_room(mvcp_node *node) {
    uint16_t best = node->neighbour_room;
    uint32_t oldest = 0;
    if (node->neighbour_count < best)
        return node->neighbour_count++;
    for (uint16_t i = 0; i < node->neighbour_count; i++) {
        const neighbour *n = node->neighbours + i;
        const uint32_t age = n->heard ? message_age(node, n->stamp) : UINT32_MAX;
        if (!n->ranged && age >= oldest)
            best = i, oldest = age;
    }
    return best;
}

INLINE void list_neighbours(mvcp_node *node) {
    const int paused = node->model.dt * R(1e6) > MESSAGE_AGE; /* in which stamps may wrap */
    node->heading = 0;
    for (neighbour *n = node->neighbours; n < node->neighbours + node->neighbour_count; n++) {
        n->ranged = n->links = n->has_gain = n->has_states = 0;
        if (paused || message_age(node, n->stamp) > MESSAGE_AGE)
            n->heard = 0;
    }
    EACH_RANGE(r, node) {
        if (WITH_ANTENNAS && r->by_antennas)
            node->heading = mvcp_heading_code(&node->vehicle);
        r->neighbour = find_neighbour(node, r->key);
        if (r->neighbour < node->neighbour_count)
            node->neighbours[r->neighbour].ranged = 1;
    }
    /* New neighbours come second, so that they displace none that is needed. */
    EACH_RANGE(r, node) {
        if (!node->model.options.rounds) {
            drop_range(node, r, MVCP_FATE_NO_ROUNDS);
            continue;
        }
        if (r->neighbour < node->neighbour_count && node->neighbours[r->neighbour].key == r->key)
            continue;
        r->neighbour = find_neighbour(node, r->key);
        if (r->neighbour < node->neighbour_count)
            continue;
        r->neighbour = find_room(node);
        if (r->neighbour == node->neighbour_room)
            drop_range(node, r, MVCP_FATE_NO_ROOM);
        else
            node->neighbours[r->neighbour] = (neighbour){.key = r->key, .ranged = 1};
    }
}

#endif
