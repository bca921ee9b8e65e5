/* The default method's work on links, for members of a fleet. */
#ifndef MVCP_ROUNDS_H
#define MVCP_ROUNDS_H

#include "cooperate.h"
#include "fleet.h"

/* The fleet's work buffers. A broadcast is a write to one, which neighbours read. */
enum { GREETINGS, EQUATIONS, VALUES, LINKS, NEIGHBOURS, LINK_COUNTS };

/* Every second round's values go where the greetings were, once those have been surveyed. */
enum { SPARE_VALUES = GREETINGS };
typedef char a_value_fits_a_greeting[sizeof(bundle) <= sizeof(greeting) ? 1 : -1];

INLINE vehicle *vehicle_at(const mvcp_fleet *fleet, size_t i) {
    return fleet->members[i].state;
}

/* A member's links lie where its ranges to vehicles do, less those that were rejected. */
INLINE size_t first_link(const mvcp_fleet *fleet, size_t i) {
    return ((const size_t *)fleet->offsets.data)[END_KINDS * i + END_VEHICLE];
}

INLINE int is_heard(const mvcp_fleet *fleet, size_t i) {
    return mvcp_fleet_ends(fleet, i, END_VEHICLE) < mvcp_fleet_ends(fleet, i, END_KINDS);
}

/* Turns member i's ranges to vehicles into links, and prepares its equations. */
void mvcp_fleet_survey(mvcp_fleet *fleet, size_t i);

/* Makes the values of `round`, from 1 on, for members from `first` up to `last`. */
void mvcp_fleet_round(const mvcp_fleet *fleet, size_t first, size_t last, int round);

void mvcp_fleet_close(const mvcp_fleet *fleet, size_t i);

#endif
