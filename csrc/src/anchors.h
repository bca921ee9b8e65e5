/* Finding a position from the latest ranges alone. */
#ifndef MVCP_ANCHORS_H
#define MVCP_ANCHORS_H

#include "vehicle.h"

typedef struct {
    mvcp_status status;
    mvcp_solution solution;
    real speed;    /* the sigma to assume for a new track */
    real odds;     /* of `position` against `mirror`, as a log */
    int count;     /* anchors in all; */
    int excluded;  /* those that the solution does not fit; */
    int misfitted; /* those that the track does not; */
    int too_short; /* and those of them that no obstacle can explain */
} finding;

INLINE real between(const real a[3], const real b[3]) {
    return real_sqrt(square(a[0] - b[0]) + square(a[1] - b[1]) + square(a[2] - b[2]));
}

/* Solves with each range brought up to now: by the track's velocity if it is `tracked`, and else
 * by widening it for a speed that suits the scene's size, times `haste`. */
void mvcp_anchors_solve(const vehicle *v, const model *m, int tracked, real haste, finding *out);

#endif
