/* A member's state under the method `paper`. */
#ifndef MVCP_METHOD_PAPER_H
#define MVCP_METHOD_PAPER_H

#include "fleet/fleet.h"
#include "own_track.h"

typedef struct {
    own_track own;
    mvcp_estimate result;
    real start[4]; /* until the first epoch; then its sigma is NaN */
} paper_member;

#endif
