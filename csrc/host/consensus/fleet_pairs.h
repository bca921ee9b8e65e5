/* The paper's Steps 1-3: each vehicle holds an information pair for the positions and velocities of
 * the whole fleet.
 *
 * A range can be linearised only at a position. So the method `paper` runs beside this one, and a
 * vehicle enters every pair, with a vague prior, once that has placed it. */
#ifndef MVCP_FLEET_PAIRS_H
#define MVCP_FLEET_PAIRS_H

#include "paper/method_paper.h"

enum { MAX_CONSENSUS_VEHICLES = 32, MAX_FLEET_STATES = MVCP_STATES * MAX_CONSENSUS_VEHICLES };

/* A vehicle that has entered. Node i has the i-th pair, and the i-th six states of each. */
typedef struct {
    int32_t radio;
    uint32_t restarts;  /* of its own track, when it entered */
    int lost;           /* it is to enter anew, if it is still a member */
    int inconsistent;   /* in this epoch, an innovation was past the gate */
    real silence;       /* seconds since a measurement */
    real origin[3];     /* of its states, so that far coordinates lose nothing */
    real largest_share; /* of its measurements that this epoch's rounds leave with any node */
    mvcp_estimate result;
} consensus_node;

typedef struct {
    consensus_node nodes[MAX_CONSENSUS_VEHICLES];
    size_t count;
    /* This epoch's graph. */
    int32_t offsets[MAX_CONSENSUS_VEHICLES + 1];
    int32_t neighbours[MAX_CONSENSUS_VEHICLES * MAX_CONSENSUS_VEHICLES];
    real weights[MAX_CONSENSUS_VEHICLES * MAX_CONSENSUS_VEHICLES];

    mvcp_buffer pairs, next; /* the nodes' pairs; and room for those of the next epoch */
    mvcp_buffer scratch;     /* NODE_SCRATCH for each node */
} fleet_pairs;

/* A node's moments, and what its kernels need. */
#define NODE_SCRATCH(n) (PAIR_REALS(n) + PAIR_SCRATCH(n))

INLINE information_pair node_pair(const fleet_pairs *c, size_t node) {
    const size_t n = MVCP_STATES * c->count;
    return pair_at((real *)c->pairs.data + node * PAIR_REALS(n), n);
}

INLINE mvcp_graph graph_of(const fleet_pairs *c) {
    const mvcp_graph graph = {c->count, c->offsets, c->neighbours, c->weights};
    return graph;
}

/* The node of a radio, or -1. */
INLINE int node_of(const fleet_pairs *c, int32_t radio) {
    for (size_t i = 0; i < c->count; i++)
        if (c->nodes[i].radio == radio)
            return (int)i;
    return -1;
}

/* Takes the vehicles that have left or are lost out of every pair, and puts newly placed ones in.
 */
void mvcp_pairs_admit(fleet_pairs *c, const mvcp_fleet *fleet);

/* Sets the graph, and each node's `largest_share`. */
void mvcp_pairs_connect(fleet_pairs *c, const mvcp_fleet *fleet);

#endif
