/* Consensus on a sparse graph (Eq. 42-43). */
#include <string.h>

#include "consensus.h"

/* q and Omega of a position fill three AVX2 registers; with velocity, as a triangle, seven. */
enum { NARROW = 4, POSITION = 12, WIDE = 28 };
enum { LOOKAHEAD = 16 }; /* links between asking for a row and using it */

int mvcp_graph_is_valid(const mvcp_graph *graph) {
    int valid = graph->offsets[0] == 0;
    for (size_t i = 0; i < graph->nodes; i++)
        valid &= graph->offsets[i] <= graph->offsets[i + 1];
    if (!valid)
        return 0;
    for (int32_t k = 0; k < graph->offsets[graph->nodes]; k++)
        valid &= (size_t)graph->neighbours[k] < graph->nodes;
    return valid;
}

/* Mixes `lanes` columns for one node. A constant `lanes` keeps the sums in registers. */
INLINE void mix(const mvcp_graph *graph, size_t node, size_t width, size_t lanes, const real *from,
                real *to) {
    const int32_t last = graph->offsets[graph->nodes] - LOOKAHEAD;
    real sums[WIDE];
    UNROLL_FULLY
    for (size_t c = 0; c < lanes; c++)
        sums[c] = 0;
    for (int32_t k = graph->offsets[node]; k < graph->offsets[node + 1]; k++) {
        const real *row = from + (size_t)graph->neighbours[k] * width;
        const real *ahead = from + (size_t)graph->neighbours[k < last ? k + LOOKAHEAD : k] * width;
        PREFETCH(ahead);
        PREFETCH(ahead + lanes - 1);
        UNROLL_FULLY
        for (size_t c = 0; c < lanes; c++)
            sums[c] += graph->weights[k] * row[c];
    }
    UNROLL_FULLY
    for (size_t c = 0; c < lanes; c++)
        to[node * width + c] = sums[c];
}

void mvcp_consensus_step(const mvcp_graph *graph, size_t first, size_t end, size_t width,
                         const real *from, real *to) {
    for (size_t node = first; node < end; node++) {
        size_t c = 0;
        for (; c + WIDE <= width; c += WIDE)
            mix(graph, node, width, WIDE, from + c, to + c);
        for (; c + POSITION <= width; c += POSITION)
            mix(graph, node, width, POSITION, from + c, to + c);
        for (; c + NARROW <= width; c += NARROW)
            mix(graph, node, width, NARROW, from + c, to + c);
        for (; c < width; c++)
            mix(graph, node, width, 1, from + c, to + c);
    }
}

mvcp_status mvcp_consensus(const mvcp_graph *graph, size_t width, size_t steps, real *values,
                           real *scratch) {
    if (!mvcp_graph_is_valid(graph))
        return MVCP_INVALID;
    for (size_t done = 0; done < steps; done++)
        mvcp_consensus_step(graph, 0, graph->nodes, width, done % 2 ? scratch : values,
                            done % 2 ? values : scratch);
    if (steps % 2)
        memcpy(values, scratch, graph->nodes * width * sizeof(real));
    return MVCP_OK;
}
