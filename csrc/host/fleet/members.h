/* The memory of the default method's members. */
#ifndef MVCP_MEMBERS_H
#define MVCP_MEMBERS_H

#include "filter/vehicle.h"
#include "fleet.h"

/* One block, with the vehicle's storage behind it, so that freed ones merge when many grow. */
typedef struct {
    vehicle vehicle; /* first, so that a member's state can be read as one */
    double *start;   /* until the first epoch */
} member_state;

INLINE vehicle *vehicle_at(const mvcp_fleet *fleet, size_t i) {
    return fleet->members[i].state;
}

int mvcp_member_join(mvcp_fleet *fleet, mvcp_member *member, const double *start);
void mvcp_member_leave(mvcp_fleet *fleet, mvcp_member *member);

/* Gives or takes away the vehicle's cache of ranges. */
void mvcp_member_provide_cache(mvcp_fleet *fleet, vehicle *v, int needed);

/* Gives the vehicle the memory that a measurement's sensor or antenna needs. */
void mvcp_member_equip(mvcp_fleet *fleet, vehicle *v, const measurement *z);

/* Moves the member's state to a block with that room. Returns 0 when memory runs out. */
int mvcp_member_grow(mvcp_fleet *fleet, size_t i, vehicle_room room);

/* Swaps states among the blocks of each size, so that an epoch walks upward through memory. */
void mvcp_members_arrange(mvcp_fleet *fleet);

#endif
