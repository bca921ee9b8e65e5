/* Consensus on the states that neighbours share (Eq. 42-43): one step an epoch. */
#ifndef MVCP_SHARED_H
#define MVCP_SHARED_H

#include "../filter/vehicle.h"

/* The shared GNSS error's three states; and the common offset with the scale. */
enum { SHARED_GNSS, SHARED_RADIO, SHARED_BLOCKS };

/* A block's information pair, or a weighted sum of them. */
typedef struct {
    ensemble vector[3]; /* the real run's and the ensemble's */
    float matrix[6];    /* packed; 1 on the diagonal for a state that the block lacks */
    float weight;       /* 1 for a vehicle that holds the block, and else 0, as is all the rest */
} shared_pair;

typedef struct {
    shared_pair block[SHARED_BLOCKS];
} shared_pairs;

INLINE int model_shares_states(const model *m) {
    return m->options.rounds >= 3 &&
           m->estimated & (STATE_BIT(STATE_GNSS_SHARED) | STATE_BIT(STATE_COMMON_OFFSET));
}

void mvcp_shared_open(const vehicle *v, shared_pairs *mine);

/* The Metropolis weight of a link, by its two ends' counts of ranges. */
INLINE float shared_weight(float mine, float theirs) {
    return 1 / (1 + float_max(mine, theirs));
}

INLINE void shared_pair_add(shared_pair *to, float weight, const shared_pair *from) {
    UNROLL for (int k = 0; k < 3; k++) ensemble_add(to->vector + k, weight, from->vector + k);
    for (int k = 0; k < 6; k++)
        to->matrix[k] += weight * from->matrix[k];
    to->weight += weight * from->weight;
}

INLINE void shared_add(shared_pairs *sum, float weight, const shared_pairs *theirs) {
    UNROLL for (int b = 0; b < SHARED_BLOCKS; b++) {
        shared_pair_add(sum->block + b, weight, theirs->block + b);
    }
}

/* `mine` is from mvcp_shared_open, and `sum` is that of the neighbours' pairs. */
void mvcp_shared_close(vehicle *v, const shared_pairs *mine, const shared_pairs *sum);

#endif
