/* How the states of one epoch follow from those of the last, where states come and go. */
#ifndef MVCP_LINEAGE_H
#define MVCP_LINEAGE_H

#include "dense.h"
#include "vehicle.h"

enum { NO_STATE = -1 };

/* A state is `factor` times its parent, plus dt times its rate's parent, plus noise. */
typedef struct {
    int32_t parent; /* among the last epoch's states; NO_STATE if it is new */
    int32_t rate;   /* among this epoch's; NO_STATE if it has none */
    real factor;
    real variance; /* of the noise, */
    real cross;    /* and its covariance with the rate's */
} lineage;

INLINE lineage lineage_of(int32_t parent, real factor, real variance) {
    const lineage l = {parent, NO_STATE, factor, variance, 0};
    return l;
}

/* Describes three positions at `place` and their rates at `rate`, with `haste` times the model's
 * process noise, and what `v` was loosened by. Their parents begin at `parents`, in that order. */
void mvcp_lineage_move(lineage *states, int32_t place, int32_t rate, const int32_t parents[2],
                       const model *m, const vehicle *v, real haste);

/* The mean of `count` states; new ones get 0. */
void mvcp_lineage_mean(const lineage *states, size_t count, real dt, const real *before, real *out);

/* Their covariance. `mixed` gets that between them and the states before: a row for each, or,
 * with a stride of 0, one row of scratch. */
void mvcp_lineage_covariance(const lineage *states, real dt, dense before, dense mixed, dense out);

#endif
