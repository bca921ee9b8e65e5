/* The own track of the method `paper`: Eq. 34-41 on a vehicle's fixes and its ranges to stations.
 * As printed, it rejects nothing, and knows of no offsets and no correlated errors. */
#ifndef MVCP_OWN_TRACK_H
#define MVCP_OWN_TRACK_H

#include "filter/report.h"
#include "paper/information.h"

enum { MAX_KEPT_RANGES = 16 };

#define PINNED_VARIANCE R(1e-10) /* of a state that must stay put */

/* The latest range to one station, kept for Eq. 3-17. */
typedef struct {
    uint32_t key;
    real station[3], range, variance, age;
} kept_range;

/* All zeros is a track that knows nothing. */
typedef struct {
    mvcp_information information; /* about `origin`, so that far coordinates lose nothing */
    mvcp_moments moments;         /* the same, as of the last mvcp_own_settle */
    real origin[3];
    real mirror[3];    /* if ambiguous, from this position to the other */
    uint32_t restarts; /* counts the times that it began anew */
    int placed, ambiguous;
    int inconsistent;      /* in this epoch, an innovation was past the gate */
    real inconsistent_for; /* seconds for which they have been, lately */
    real silence;          /* seconds since a measurement */
    int kept_count;
    kept_range kept[MAX_KEPT_RANGES];
} own_track;

/* A sensor's `check`. One that needs a state beyond position and velocity tells nothing. */
fate mvcp_paper_check(const model *m, const measurement *z, real variance[3]);

/* A range without the scale error that the options state. */
INLINE real unscaled_range(const model *m, real range) {
    return m->options.range_scale > 0 ? range / m->options.range_scale : range;
}

/* An epoch is mvcp_own_predict, mvcp_own_fix for each fix, mvcp_own_keep for each range,
 * mvcp_own_acquire, mvcp_own_range for each range unless that began the track anew, and
 * mvcp_own_settle. Each `variance` is from mvcp_paper_check. */
void mvcp_own_predict(own_track *t, const model *m);

/* Starts the track at a rough x, y, z and sigma. Bad values are ignored. */
void mvcp_own_start(own_track *t, const model *m, const real start[4]);

fate mvcp_own_fix(own_track *t, const model *m, const measurement *z, const real variance[3]);

void mvcp_own_keep(own_track *t, const model *m, const measurement *z, real variance);

/* Begins the track anew from Eq. 3-17 if it has none or is lost, and returns whether it did. */
int mvcp_own_acquire(own_track *t, const model *m);

void mvcp_own_range(own_track *t, const model *m, const measurement *z, const real variance[3]);

void mvcp_own_settle(own_track *t, const model *m);

/* The position `lag` seconds from now, and the present covariances of position and velocity. */
void mvcp_own_position(const own_track *t, real lag, real position[3]);
void mvcp_own_covariance(const own_track *t, int of_velocity, real covariance[6]);

#endif
