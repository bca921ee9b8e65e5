/* Consensus on the states that neighbours share (Eq. 42-43): one step an epoch, for each state that
 * a message of the epoch carries. */
#ifndef MVCP_SHARED_H
#define MVCP_SHARED_H

#include "../filter/vehicle.h"

/* The shared GNSS error's three states come first. */
enum { SHARED_OFFSET = 3, SHARED_SCALE, SHARED_STATES };

/* Each state's information pair, or a weighted sum of them. All is 0 for one that is not held. */
typedef union {
    struct {
        float information[SHARED_STATES], vector[SHARED_STATES];
        float weight[SHARED_STATES]; /* 1 for a vehicle that holds the state */
    } of;
    ensemble lanes[2]; /* the same, to be added up in vectors */
} shared_pairs;

INLINE int model_shares_states(const model *m) {
    return (m->estimated & (STATE_BIT(STATE_GNSS_SHARED) | STATE_BIT(STATE_COMMON_OFFSET))) != 0;
}

/* The state that a round's messages carry. The hash gives each its turn at any rate of epochs. */
INLINE int shared_state(uint32_t stamp, int round) {
    return (int)(((hash32(stamp) >> 8) + (uint32_t)round) % SHARED_STATES);
}

/* The Metropolis weight of a link, by its two ends' counts of ranges. */
INLINE float shared_weight(float mine, float theirs) {
    return 1 / (1 + float_max(mine, theirs));
}

INLINE void shared_add(shared_pairs *sum, float weight, const shared_pairs *theirs) {
    UNROLL for (int k = 0; k < 2; k++) ensemble_add(sum->lanes + k, weight, theirs->lanes + k);
}

void mvcp_shared_open(const vehicle *v, shared_pairs *mine);

/* `mine` is from mvcp_shared_open, and `sum` is that of the neighbours' pairs. */
void mvcp_shared_close(vehicle *v, const shared_pairs *mine, const shared_pairs *sum);

#endif
