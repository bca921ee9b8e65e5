/* A log through the fleet loop, whole or a window of time at a time. */
#ifndef MVCP_REPLAY_H
#define MVCP_REPLAY_H

#include "smoother/history.h"

/* Epoch k is at k / (rate x substeps) seconds, and every `substeps`-th gives rows. A measurement
 * belongs to the first epoch that is not before it. Zero this, and then set the first group. */
typedef struct {
    mvcp_fleet *fleet;
    mvcp_rows rows;
    double rate;
    int64_t substeps;
    size_t vehicles;
    const uint32_t *keys;
    const double *starts;    /* vehicles x 4: x, y, z and sigma, which is NaN where there is none */
    int64_t *first, *last;   /* a vehicle's epochs, from mvcp_replay_survey */
    const int32_t *arrivals; /* the vehicles that have any, by first epoch and then by index */
    size_t arrival_count;
    int32_t *present, *spare; /* room for every vehicle */
    mvcp_track_rows out;
    double *out_time;
    int32_t *out_vehicle;
    size_t first_row;      /* the number, among all rows, of the first in `out` */
    int goes_on;           /* more measurements follow those of `rows`, */
    int64_t until;         /* after this epoch */
    double *offsets;       /* vehicles x 2: each radio's last offset, and its sigma */
    mvcp_history *history; /* NULL, unless the rows are to be smoothed */

    size_t arrived, present_count, rows_done, rows_smoothed;
    size_t done[SENSOR_KINDS]; /* measurements, by sensor */
    int64_t epoch;
    int running, waiting, finished, out_of_memory;
    size_t work_left;
} mvcp_replay;

/* Fills `first` with the epoch of a vehicle's first measurement, and `last` with that of its last
 * row. With no measurement, first > last. */
void mvcp_replay_survey(mvcp_replay *replay);

/* How many of these rising times belong to epochs up to that one. It needs only the two rates. */
size_t mvcp_replay_count(const mvcp_replay *replay, const double *time, size_t count,
                         int64_t epoch);

/* Goes on until it has `finished`, until it is `waiting` for the next window, or until about `work`
 * measurements and rows are done. A history that is full counts as being out of memory.
 *
 * For the next window, set `rows` and zero `done`. Its `out` must begin with the rows that are not
 * yet smoothed. */
void mvcp_replay_run(mvcp_replay *replay, size_t work, int threads);

#endif
