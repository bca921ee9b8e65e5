/* A Kalman update of many states by many sparse equations at once. */
#ifndef MVCP_JOINT_UPDATE_H
#define MVCP_JOINT_UPDATE_H

#include "dense.h"

enum { MAX_TERMS = 16 };

/* `miss` is the sum of each slope times its state's change, plus noise. */
typedef struct {
    int terms;
    int32_t state[MAX_TERMS];
    real slope[MAX_TERMS];
    real miss, variance; /* with the variance 0, the equation is left out */
} equation;

INLINE void equation_add(equation *e, int32_t state, real slope) {
    if (slope == 0)
        return;
    e->state[e->terms] = state;
    e->slope[e->terms++] = slope;
}

INLINE real equation_apply(const equation *e, const real *states) {
    real sum = 0;
    for (int k = 0; k < e->terms; k++)
        sum += e->slope[k] * states[e->state[k]];
    return sum;
}

/* The variance that the states give the sum. */
INLINE real equation_spread(const equation *e, dense covariance) {
    real sum = 0;
    for (int k = 0; k < e->terms; k++)
        sum += e->slope[k] * equation_apply(e, dense_row(covariance, (size_t)e->state[k]));
    return real_max(sum, 0);
}

/* What is left to do once the change is settled. */
typedef struct {
    dense factor, reach;
} pending_update;

/* The bytes of scratch for so many states and equations. */
size_t mvcp_update_scratch(size_t states, size_t equations);

/* Finds the change to the mean. The result lives in `scratch`. */
pending_update mvcp_update_mean(dense covariance, const equation *equations, size_t count,
                                real *change, void *scratch);

void mvcp_update_covariance(dense covariance, const pending_update *pending);

#endif
