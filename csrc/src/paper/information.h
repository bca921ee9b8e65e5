/* The information filter (Eq. 34-41) for any number of states. */
#ifndef MVCP_INFORMATION_H
#define MVCP_INFORMATION_H

#include "../motion/motion.h"
#include "../sensors/sensor.h"

/* q and Omega; or, once converted, a mean and its covariance. */
typedef struct {
    size_t size;
    real *vector, *matrix;
} information_pair;

#define PAIR_REALS(n) ((size_t)(n) * ((size_t)(n) + 1))
#define PAIR_SCRATCH(n) (3 * PAIR_REALS(n))

/* The pair that lies in PAIR_REALS(size) reals. */
INLINE information_pair pair_at(real *reals, size_t size) {
    const information_pair pair = {size, reals, reals + size};
    return pair;
}

/* Of position and velocity alone, from state `first` on. */
INLINE state_layout kinematic_layout(int first) {
    state_layout layout;
    for (int kind = 0; kind < STATE_KINDS; kind++)
        layout.at[kind] = NO_STATE;
    layout.at[STATE_POSITION] = (int16_t)first;
    layout.at[STATE_VELOCITY] = (int16_t)(first + 3);
    return layout;
}

/* H P H' of a sensor's row, where P has rows of `stride` reals. */
INLINE real observation_variance(const observation *row, const real *covariance, size_t stride) {
    real sum = 0;
    for (int a = 0; a < row->terms; a++)
        for (int b = 0; b < row->terms; b++)
            sum += row->jacobian[a] * row->jacobian[b] *
                   covariance[(size_t)row->state[a] * stride + (size_t)row->state[b]];
    return real_max(sum, 0);
}

/* Eq. 34-37: (v, M) becomes (M^-1 v, M^-1), which serves both ways. As mvcp_to_moments. */
mvcp_status mvcp_pair_convert(const real *vector, const real *matrix, information_pair out,
                              real *scratch);

/* Eq. 38-39 for a sensor's row, whose innovation is that of the states `mean`. */
void mvcp_pair_update(information_pair pair, const observation *row, const real *mean);

/* Eq. 40-41, where each of `count` steps moves states of its own. As mvcp_information_predict. */
mvcp_status mvcp_pair_predict(information_pair pair, const transition *steps, size_t count,
                              real *scratch);

/* Marginalises a state out of the others. Its own row and column are of no use afterwards. */
void mvcp_pair_eliminate(information_pair pair, size_t state);

#endif
