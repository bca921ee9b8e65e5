/* Finding a position from the cached ranges alone. */
#ifndef MVCP_SNAPSHOT_H
#define MVCP_SNAPSHOT_H

#include "vehicle.h"

/* The cached ranges, brought up to the epoch. */
typedef struct {
    size_t count;
    real positions[3 * MAX_CACHED], ranges[MAX_CACHED], sigmas[MAX_CACHED];
    real speed; /* the sigma to assume for a new track */
    mvcp_status status;
    mvcp_solution solution;
    int excluded;
} snapshot_fit;

/* Solves with each range brought up to now: by the track's velocity if it is `tracked`, and else
 * by widening it for `pace` times a speed that suits the scene's size. */
void mvcp_snapshot_solve(const vehicle *v, const model *m, int tracked, real pace,
                         snapshot_fit *out);

/* A point's image in the plane that fits those radios best. Returns 0 if there is no such plane. */
int mvcp_snapshot_mirror(const model *m, const snapshot_fit *fit, const real point[3],
                         real image[3]);

/* Minus the log likelihood of those ranges at a point, of which some may be blocked or wild. */
real mvcp_snapshot_cost(const snapshot_fit *fit, const real point[3]);

#endif
