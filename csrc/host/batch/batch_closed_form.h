#ifndef MVCP_BATCH_CLOSED_FORM_H
#define MVCP_BATCH_CLOSED_FORM_H

#include "batch.h"

enum { LANES = 16 };

typedef struct {
    mvcp_real position[3][LANES], covariance[6][LANES];
    mvcp_real trouble[LANES]; /* 0 where the result stands */
} mvcp_lanes;

/* The common case of mvcp_multilaterate_paper for LANES rows at once: every range usable, the
 * neighbours not coplanar, and the status MVCP_OK. Lane l takes the row first + l * step. */
void mvcp_closed_form_lanes(const mvcp_fix_batch *batch, size_t first, size_t step,
                            mvcp_lanes *result);

#endif
