/* Who averages with whom in an epoch, and by which weights. */
#include "fleet_pairs.h"

enum { MOST = MAX_CONSENSUS_VEHICLES };

/* Two nodes are neighbours if a valid range links them. `linked` starts as zeros. */
static void find_links(const fleet_pairs *c, const mvcp_fleet *fleet, uint8_t linked[MOST][MOST]) {
    for (size_t a = 0; a < c->count; a++) {
        const size_t member = (size_t)fleet->place_of[c->nodes[a].radio];
        const mvcp_end *end = mvcp_fleet_ends(fleet, member, END_VEHICLE);
        for (; end < mvcp_fleet_ends(fleet, member, END_KINDS); end++) {
            const int b = node_of(c, fleet->members[end->other].radio);
            measurement z;
            real variance[3];
            mvcp_fleet_measurement(fleet, end, END_VEHICLE, &z);
            if (b >= 0 && !c->nodes[a].lost && !c->nodes[b].lost &&
                mvcp_paper_check(&fleet->model, &z, variance) == MVCP_FATE_USED)
                linked[a][b] = 1;
        }
    }
}

/* Metropolis weights (Xiao, Boyd and Lall, 2005, doi:10.1109/IPSN.2005.1440896). */
static void weigh_links(fleet_pairs *c, uint8_t linked[MOST][MOST]) {
    real degree[MOST] = {0};
    int32_t count = 0;
    for (size_t a = 0; a < c->count; a++)
        for (size_t b = 0; b < c->count; b++)
            degree[a] += linked[a][b];
    for (size_t a = 0; a < c->count; a++) {
        real kept = 1;
        for (size_t b = 0; b < c->count; b++)
            if (linked[a][b]) {
                kept -= c->weights[count] = 1 / (1 + real_max(degree[a], degree[b]));
                c->neighbours[count++] = (int32_t)b;
            }
        c->weights[count] = kept;
        c->neighbours[count++] = (int32_t)a;
        c->offsets[a + 1] = count;
    }
}

/* The rounds leave node i with the share W^L[i, j] of what node j adds. W is symmetric, so j learns
 * all those shares from the same rounds on the rows of the identity. */
void mvcp_pairs_connect(fleet_pairs *c, const mvcp_fleet *fleet) {
    uint8_t linked[MOST][MOST] = {{0}};
    real shares[MOST * MOST] = {0}, scratch[MOST * MOST];
    find_links(c, fleet, linked);
    weigh_links(c, linked);
    for (size_t i = 0; i < c->count; i++)
        shares[i * c->count + i] = 1;
    const mvcp_graph graph = graph_of(c);
    mvcp_consensus(&graph, c->count, (size_t)fleet->options.rounds, shares, scratch);
    for (size_t j = 0; j < c->count; j++) {
        c->nodes[j].largest_share = 0;
        for (size_t i = 0; i < c->count; i++)
            c->nodes[j].largest_share =
                real_max(c->nodes[j].largest_share, shares[j * c->count + i]);
    }
}
