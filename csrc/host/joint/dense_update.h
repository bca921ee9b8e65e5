/* A Kalman update of many states by many sparse rows at once. A row whose variance is 0 is left
 * out. */
#ifndef MVCP_DENSE_UPDATE_H
#define MVCP_DENSE_UPDATE_H

#include "dense.h"
#include "sensors/sensor.h"

/* H x */
INLINE real observation_apply(const observation *row, const real *x) {
    real sum = 0;
    for (int k = 0; k < row->terms; k++)
        sum += row->jacobian[k] * x[row->state[k]];
    return sum;
}

/* What is left to do once the change is settled. */
typedef struct {
    dense factor, cross;
} pending_update;

/* The bytes of scratch for so many states and rows. */
size_t mvcp_update_scratch(size_t states, size_t count);

/* Finds the change to the mean. The result lives in `scratch`. */
pending_update mvcp_update_mean(dense covariance, const observation *all, size_t count,
                                real *change, void *scratch);

void mvcp_update_covariance(dense covariance, const pending_update *pending);

#endif
