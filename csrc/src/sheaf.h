/* A correction to four states, or a force on them, with the real run in the probes' spare lane.
 * So one instruction serves all the runs. `axes` is as in narrow.h. */
#ifndef MVCP_SHEAF_H
#define MVCP_SHEAF_H

#include "narrow.h"

typedef struct {
    probe axis[4];
} sheaf;

INLINE sheaf sheaf_zero(void) {
    const sheaf zero = {{probe_zero(), probe_zero(), probe_zero(), probe_zero()}};
    return zero;
}

INLINE void sheaf_copy(sheaf *to, const sheaf *from) {
    UNROLL_FOR_SPEED for (int k = 0; k < 4; k++) probe_copy(to->axis + k, from->axis + k);
}

/* Four states' probes, with `mean` for the real run. */
INLINE void sheaf_gather(sheaf *out, const quad *mean, const probe error[4], int axes) {
    UNROLL_FOR_SPEED for (int k = 0; k < axes; k++) {
        probe_copy(out->axis + k, error + k);
        probe_set_real_run(out->axis + k, (float)mean->at[k]);
    }
}

/* sum += factor s */
INLINE void sheaf_step(sheaf *sum, float factor, const sheaf *s, int axes) {
    UNROLL_FOR_SPEED for (int k = 0; k < axes; k++) probe_add(sum->axis + k, factor, s->axis + k);
}

/* sum += direction p */
INLINE void sheaf_add_along(sheaf *sum, const narrow *direction, const probe *p, int axes) {
    UNROLL_FOR_SPEED for (int k = 0; k < axes; k++)
        probe_add(sum->axis + k, narrow_lane(direction, k), p);
}

/* sum += t s */
INLINE void sheaf_add_product(sheaf *sum, const narrow_tile *t, const sheaf *s, int axes) {
    UNROLL_FOR_SPEED for (int k = 0; k < axes; k++)
        sheaf_add_along(sum, t->column + k, s->axis + k, axes);
}

#endif
