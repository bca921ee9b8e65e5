/* What a smoother keeps of a run, and its Rauch-Tung-Striebel pass back through that.
 *
 * The default method leaves a chain of snapshots for each vehicle, and the central filter one chain
 * for the whole fleet. A snapshot holds a filter's density, with the F and Q that led to it.
 *
 * A long run has many passes. Each smooths and frees the snapshots that are at least a lag old. It
 * runs through copies of the newer ones, which stay as they are for the next pass. */
#ifndef MVCP_HISTORY_H
#define MVCP_HISTORY_H

#include "fleet/fleet.h"
#include "joint/dense.h"
#include "motion/motion.h"
#include "motion/reckoning.h"

#define NO_ROW SIZE_MAX

/* A vehicle in a snapshot. */
typedef struct {
    int32_t radio;
    int position, velocity, heading; /* their first states; NO_STATE if it has none */
    size_t row;                      /* of the output, or NO_ROW */
    transition step;                 /* by the parent's indices */
    real turned[3];                  /* the angle by which its errors were then rotated */
    body_motion *motion; /* NULL, or what takes that step's place; it lies in the snapshot */
    integrity known;
    real shared[6]; /* the covariance of the error that the filter does not know of */
    real trace;     /* of its position's covariance, before smoothing */
} recorded_vehicle;

/* After the vehicles' steps, a state is `decay` times its parent, plus noise of this sigma. */
typedef struct {
    int32_t parent; /* among the parent snapshot's states; NO_STATE if it is new */
    real decay, sigma;
} recorded_state;

/* After it in memory come the vehicles, the states, the mean and the covariance's upper rows;
 * and then the motions of the vehicles that have one. */
typedef struct snapshot {
    struct snapshot *earlier; /* in the order of recording */
    struct snapshot *parent;  /* in its chain, or NULL */
    struct snapshot *copy;    /* NULL, or what this pass smooths in its stead */
    uint32_t size, vehicles;
    int64_t time; /* microseconds */
    size_t bytes;
} snapshot;

/* The smoothed start of a later track, which can be run backwards over the rows before it. */
typedef struct {
    mvcp_moments moments;
    int64_t time;
    int exists, ambiguous;
} later_start;

/* What is kept for each radio. */
typedef struct {
    size_t row; /* of this epoch, or NO_ROW; the caller sets it before mvcp_history_record */

    /* While recording: its last snapshot, and which states that holds. */
    snapshot *last;
    uint32_t restarts;
    uint64_t identities[MAX_STATES];

    /* On the way back. */
    later_start later;
    int settled;   /* later rows tell which of two mirror positions is right, */
    real rival[3]; /* and where the other lay in the next of them */
} mvcp_radio_history;

/* Zero it, and then set the first group. `radios` are zeroed too. */
typedef struct {
    mvcp_fleet *fleet;
    mvcp_radio_history *radios;
    size_t limit;  /* bytes */
    size_t budget; /* bytes, past which a pass is due before the end */
    int64_t lag;   /* microseconds; 0 for one pass, at the end */

    snapshot *newest;
    int64_t since;         /* the time of the oldest */
    snapshot *next;        /* of the pass under way, or NULL */
    int64_t until;         /* the time of the last rows that it rewrites */
    size_t bytes, largest; /* in all; and the most states in a snapshot */
    int full;              /* the limit was reached */
    mvcp_buffer scratch;
} mvcp_history;

INLINE size_t snapshot_bytes(size_t size, size_t vehicles) {
    return sizeof(snapshot) + vehicles * sizeof(recorded_vehicle) + size * sizeof(recorded_state) +
           size * (size + 3) / 2 * sizeof(real);
}

INLINE recorded_vehicle *snapshot_vehicles(snapshot *s) {
    return (recorded_vehicle *)(s + 1);
}

INLINE recorded_state *snapshot_states(snapshot *s) {
    return (recorded_state *)(snapshot_vehicles(s) + s->vehicles);
}

INLINE real *snapshot_mean(snapshot *s) {
    return (real *)(snapshot_states(s) + s->size);
}

/* The covariance's row i, of which only the entries from i on exist. */
INLINE real *snapshot_row(snapshot *s, size_t i) {
    return snapshot_mean(s) + s->size + i * (2 * s->size - i - 1) / 2;
}

/* Keeps the epoch that the fleet has just run. Returns 0 if it is `full`, or memory runs out. */
int mvcp_history_record(mvcp_history *history);

/* Whether it is past its budget, and a pass would free at least half of it. */
INLINE int mvcp_history_is_due(const mvcp_history *h) {
    return h->lag && h->bytes > h->budget && h->newest->time - h->since >= 2 * h->lag;
}

/* Begins a pass. The `last` one leaves no snapshots. */
void mvcp_history_turn(mvcp_history *history, size_t radios, int last);

/* Goes on with the pass, until about `work` rows' worth are done. It rewrites rows of `out`, which
 * begins at `first_row`, and adds their number to `rows_done`. Returns 0 when memory runs out. */
int mvcp_history_unwind(mvcp_history *history, const mvcp_track_rows *out, size_t first_row,
                        size_t work, size_t *rows_done);

void mvcp_history_free(mvcp_history *history);

/* ---- Between the smoother's own files ------------------------------------------------------- */

void mvcp_snapshot_unpack(snapshot *s, dense covariance);
void mvcp_snapshot_pack(snapshot *s, dense covariance);

/* Where a track ends and another begins, takes the later one as a measurement of the earlier,
 * unless they contradict each other. So an outage is bridged even if the track was lost in it. */
void mvcp_history_bridge(mvcp_history *history, snapshot *s, const recorded_vehicle *who);

/* Rewrites a vehicle's row of `out`, unless that is NO_ROW, from its smoothed snapshot. */
void mvcp_history_rewrite(mvcp_history *history, snapshot *s, const recorded_vehicle *who,
                          const mvcp_track_rows *out, size_t row);

#endif
