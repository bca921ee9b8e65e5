/* Which vehicles the pairs hold. */
#include "fleet_pairs.h"

#include <string.h>

enum { N = MVCP_STATES };

/* The method `paper` has seen the measurements that the pairs are about to take. So a prior has
 * this many times its variance. */
#define PRIOR_WIDENING R(100)

static const paper_member *member_of(const mvcp_fleet *fleet, int32_t radio) {
    return fleet->members[fleet->place_of[radio]].state;
}

static int is_located(const paper_member *s) {
    return s->result.status != MVCP_UNKNOWN && s->result.status != MVCP_AMBIGUOUS;
}

/* Eq. 46-47 in effect: a vague position, and a speed that suits any vehicle. */
static void set_prior(information_pair pair, size_t first, const consensus_node *node,
                      const mvcp_fleet *fleet) {
    const mvcp_estimate *e = &member_of(fleet, node->radio)->result;
    const int known = e->status != MVCP_UNKNOWN;
    const real position = known ? PRIOR_WIDENING * sym_trace(e->covariance) / 3 : square(MAX_SIGMA);
    for (size_t k = 0; k < N; k++) {
        const real speed = k == N - 1 ? START_CLIMB : START_SPEED;
        const int pinned = fleet->model.flat && k % 3 == 2;
        const real variance = pinned ? PINNED_VARIANCE : k < 3 ? position : square(speed);
        pair.matrix[(first + k) * (pair.size + 1)] = 1 / variance;
        if (k < 3 && known && !pinned)
            pair.vector[first + k] = (e->position[k] - node->origin[k]) / variance;
    }
}

/* `from` lists the first `kept` nodes' places in the old pair. */
static void carry_over(information_pair old, information_pair pair, const size_t *from,
                       size_t kept) {
    for (size_t node = 0, next = 0; N * node < old.size; node++) {
        if (next < kept && from[next] == node) {
            next++;
            continue;
        }
        for (size_t k = 0; k < N; k++)
            mvcp_pair_eliminate(old, N * node + k);
    }
    for (size_t i = 0; i < N * kept; i++) {
        const size_t row = N * from[i / N] + i % N;
        pair.vector[i] = old.vector[row];
        for (size_t node = 0; node < kept; node++)
            memcpy(pair.matrix + i * pair.size + N * node,
                   old.matrix + row * old.size + N * from[node], N * sizeof(real));
    }
}

void mvcp_pairs_admit(fleet_pairs *c, const mvcp_fleet *fleet) {
    const size_t before = c->count, old_size = N * before;
    size_t from[MAX_CONSENSUS_VEHICLES], kept = 0;
    for (size_t i = 0; i < before; i++)
        if (!c->nodes[i].lost &&
            member_of(fleet, c->nodes[i].radio)->own.restarts == c->nodes[i].restarts) {
            from[kept] = i;
            c->nodes[kept++] = c->nodes[i];
        }
    c->count = kept;
    for (const mvcp_member *member = fleet->members; member < fleet->members + fleet->count;
         member++) {
        const paper_member *s = member->state;
        if (node_of(c, member->radio) >= 0 || !is_located(s))
            continue;
        consensus_node *node = c->nodes + c->count++;
        *node = (consensus_node){.radio = member->radio, .restarts = s->own.restarts};
        memcpy(node->origin, s->result.position, sizeof node->origin);
    }
    if (kept == before && c->count == before)
        return;

    const mvcp_buffer old = c->pairs;
    c->pairs = c->next;
    c->next = old;
    memset(c->pairs.data, 0, c->count * PAIR_REALS(N * c->count) * sizeof(real));
    for (size_t i = 0; i < c->count; i++) {
        if (i < kept)
            carry_over(pair_at((real *)old.data + from[i] * PAIR_REALS(old_size), old_size),
                       node_pair(c, i), from, kept);
        for (size_t other = i < kept ? kept : 0; other < c->count; other++)
            set_prior(node_pair(c, i), N * other, c->nodes + other, fleet);
    }
}
