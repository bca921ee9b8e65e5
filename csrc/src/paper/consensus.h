/* The parts of mvcp_consensus, for a host that shares the nodes among threads. */
#ifndef MVCP_CONSENSUS_H
#define MVCP_CONSENSUS_H

#include "../math/real.h"

int mvcp_graph_is_valid(const mvcp_graph *graph);

/* One step for the nodes from `first` up to `end`. `from` and `to` hold every node's values. */
void mvcp_consensus_step(const mvcp_graph *graph, size_t first, size_t end, size_t width,
                         const real *from, real *to);

#endif
