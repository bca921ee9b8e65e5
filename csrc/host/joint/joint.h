/* The central filter: one Gaussian over every vehicle, offset and slow error of a fleet.
 *
 * The default method runs beside it, as its shadow. The shadow finds first positions, weighs
 * mirror solutions and learns the sensors' noise. A vehicle that the filter has lost begins anew
 * from its shadow. */
#ifndef MVCP_JOINT_H
#define MVCP_JOINT_H

#include "fleet.h"
#include "joint_update.h"
#include "lineage.h"

enum {
    MAX_JOINT_VEHICLES = 200,
    MAX_JOINT_STATIONS = 128, /* with an offset of their own */
    LINK_ROOM = 400           /* a link's wander gets a state while there are fewer than this */
};

#define ADRIFT_TIME R(2) /* seconds without a fix or a station */

/* A vehicle's states, from its first. The fixes' slow error comes last, if there is one. */
enum { JOINT_VELOCITY = 3, JOINT_OFFSET = 6 };

typedef struct {
    int32_t radio;
    int32_t first;     /* state; NO_STATE while it has no position */
    uint32_t restarts; /* of its shadow, so far */
    int lost;
    int unproven;   /* it began at one of two mirror positions, and they are not settled yet */
    int rejected;   /* a measurement, in this epoch */
    real dissent;   /* running count of what only its shadow accepts, less what only it does */
    real silence;   /* seconds since a measurement was accepted */
    real adrift;    /* seconds for which it has had ranges to vehicles, and nothing else */
    uint64_t group; /* is shared by vehicles that ranges have linked */
    real unlinked;  /* seconds since one did */
    real fix_noise; /* as its shadow had it before this epoch, so that no fix excuses itself */
    real start[4];  /* until the first epoch; then its sigma is NaN */
} seat;

/* The state of a link's wander; or, where both radios are one station, of its offset. */
typedef struct {
    int32_t low, high, state;
    real silence;
} extra;

/* A range as the filter sees it. */
typedef struct {
    int32_t ends[2];         /* their vehicles' first states; NO_STATE for a station */
    int32_t station, wander; /* states, or NO_STATE */
    const real *place;       /* of the station */
    seat *seats[2];
    const mvcp_end *end;
    range_reading reading;
    real noise, wariness;
    real excess;          /* of its mean over the distance between the means */
    real spread, widened; /* the prediction's variance, and what its surprise adds to the noise */
    real distance;        /* as last linearised */
    fate outcome, taken;  /* for the next pass, and in the last */
} joint_range;

typedef struct {
    size_t size;
    real *mean;
    dense covariance;
    lineage *lineage;
    int32_t common; /* the state of the offset that all radios share, or NO_STATE */

    /* While an epoch runs, seats are in the members' order. */
    seat seats[MAX_JOINT_VEHICLES];
    size_t seat_count;
    uint64_t groups;                              /* so far */
    extra extras[MAX_JOINT_STATIONS + LINK_ROOM]; /* sorted by their radios */
    size_t extra_count;

    mvcp_buffer densities[2]; /* the mean and covariance: the present ones, and the next */
    mvcp_buffer lineages, change, equations, ranges, scratch;
} joint;

INLINE const vehicle *shadow_of(const mvcp_fleet *fleet, size_t i) {
    return fleet->members[i].state;
}

/* Where a vehicle's fixes' slow error begins, and how many states it has in all. */
INLINE int32_t joint_gnss(const model *m) {
    return JOINT_OFFSET + (m->offsets > 0);
}

INLINE int32_t joint_width(const model *m) {
    return joint_gnss(m) + (m->fix_slow > 0 ? 3 : 0);
}

/* The packed covariance between three states from `a` on and three from `b` on, symmetrised. */
INLINE void joint_block(const joint *j, int32_t a, int32_t b, real out[6]) {
    const real *at = dense_row(j->covariance, (size_t)a) + b;
    for (size_t i = 0, entry = 0; i < 3; i++)
        for (size_t k = i; k < 3; k++)
            out[entry++] = (at[i * j->size + k] + at[k * j->size + i]) / 2;
}

/* Moves on to this epoch, with states for the vehicles, stations and links that it brings. */
void mvcp_joint_predict(joint *j, const mvcp_fleet *fleet);

/* The state that two radios, or a station with itself, have; or NO_STATE. */
int32_t mvcp_joint_extra(const joint *j, int32_t a, int32_t b);

/* Marks the vehicles that must begin anew in the next epoch. */
void mvcp_joint_review(joint *j, const mvcp_fleet *fleet);

/* Notes a range between two vehicles; and that time has passed for one. */
void mvcp_joint_link(joint *j, seat *a, seat *b);
void mvcp_joint_unlink(joint *j, seat *s, real dt);

/* Adds an update's change to the mean, once the covariance is updated. */
void mvcp_joint_move(joint *j, const model *m, const real *change);

void mvcp_joint_take_fixes(joint *j, mvcp_fleet *fleet);
void mvcp_joint_take_ranges(joint *j, mvcp_fleet *fleet);

/* Replaces the shadow's fate for a measurement by the filter's own. `seats[1]` may be NULL. */
INLINE void joint_decide(seat *const seats[2], uint8_t *written, fate outcome, real lag) {
    const int used = outcome <= FATE_DOWNWEIGHTED, shadow_used = *written <= FATE_DOWNWEIGHTED;
    for (int k = 0; k < 2 && seats[k]; k++) {
        seats[k]->dissent += (real)(shadow_used - used);
        seats[k]->rejected |= !used;
        if (used)
            seats[k]->silence = real_min(seats[k]->silence, -lag);
    }
    *written = (uint8_t)outcome;
}

/* One update may shrink a variance only so far that what is left outweighs the rounding. */
INLINE real joint_floor(real variance, real spread) {
    return real_max(variance, R(1e6) * REAL_EPSILON * spread);
}

#endif
