/* The memory of the default method's members. */
#ifndef MVCP_MEMBERS_H
#define MVCP_MEMBERS_H

#include "fleet.h"
#include "vehicle.h"

/* One block, with the filters' storage behind it, so that freed ones merge when many grow. */
typedef struct {
    vehicle vehicle; /* first, so that a member's state can be read as one */
    double *start;   /* until the first epoch */
} member_state;

int mvcp_member_join(mvcp_fleet *fleet, mvcp_member *member, uint32_t key, const double *start);
void mvcp_member_leave(mvcp_fleet *fleet, mvcp_member *member);

/* Gives or takes away the vehicle's anchors. */
void mvcp_member_provide_anchors(mvcp_fleet *fleet, vehicle *v, int needed);

/* Moves the member's state to a block that has room for four more in each filter. */
void mvcp_member_provide_block(mvcp_fleet *fleet, mvcp_member *member);

/* Swaps states among the blocks of each size, so that an epoch walks upward through memory. */
void mvcp_members_arrange(mvcp_fleet *fleet);

#endif
