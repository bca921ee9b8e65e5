/* The own track of the method `paper`: Eq. 34-41 on a vehicle's fixes and its ranges to stations.
 * As printed, it rejects nothing, and knows of no offsets and no correlated errors. */
#ifndef MVCP_OWN_TRACK_H
#define MVCP_OWN_TRACK_H

#include "model.h"

enum { MAX_SIGHTINGS = 16 };

/* The latest range to one station, kept for Eq. 3-17. */
typedef struct {
    const real *station;
    real range, variance, age;
} sighting;

/* All zeros is a track that knows nothing. */
typedef struct {
    mvcp_information information; /* about `origin`, so that far coordinates lose nothing */
    mvcp_moments moments;         /* the same, as of the last mvcp_own_settle */
    real origin[3];
    real mirror[3]; /* if ambiguous, from this position to the other */
    int placed, ambiguous;
    int surprised; /* in this epoch, by a measurement past the gate */
    real astray;   /* seconds for which it has been, lately */
    real silence;  /* seconds since a measurement */
    int sighted;
    sighting sightings[MAX_SIGHTINGS];
} own_track;

/* An epoch is mvcp_own_predict, mvcp_own_fix for each fix, mvcp_own_sight for each range,
 * mvcp_own_acquire, mvcp_own_range for each range unless that began the track anew, and
 * mvcp_own_settle. */
void mvcp_own_predict(own_track *t, const model *m);

/* Starts the track at a rough x, y, z and sigma. Bad values are ignored. */
void mvcp_own_start(own_track *t, const model *m, const real start[4]);

fate mvcp_own_fix(own_track *t, const model *m, const fix_reading *fix);

/* `station` must outlive the track. Returns FATE_USED, or why the range is of no use. */
fate mvcp_own_sight(own_track *t, const model *m, const real station[3],
                    const range_reading *reading);

/* Begins the track anew from Eq. 3-17 if it has none or is lost, and returns whether it did. */
int mvcp_own_acquire(own_track *t, const model *m);

void mvcp_own_range(own_track *t, const model *m, const real station[3],
                    const range_reading *reading);

void mvcp_own_settle(own_track *t, const model *m);

/* The position `lag` seconds from now, and the present covariances of position and velocity. */
void mvcp_own_position(const own_track *t, real lag, real position[3]);
void mvcp_own_covariance(const own_track *t, int of_velocity, real covariance[6]);

#endif
