/* What a smoother keeps of a run, and its Rauch-Tung-Striebel pass back through that.
 *
 * The default method leaves a chain of snapshots for each vehicle, of its fused filter. The central
 * filter leaves one chain for the whole fleet. */
#ifndef MVCP_HISTORY_H
#define MVCP_HISTORY_H

#include "fleet.h"
#include "lineage.h"

#define NO_ROW SIZE_MAX

/* A vehicle in a snapshot. */
typedef struct {
    int32_t radio;
    int32_t place, rate; /* its first position and velocity states; NO_STATE if it has none */
    int unsettled;       /* it has a mirror position, */
    real mirror[3];      /* which lies this far off */
    real shared[6];      /* the error that the filter does not know of */
    real spread;         /* the trace of its position's covariance, before smoothing */
    size_t row;          /* of the output, or NO_ROW */
} subject;

/* After it in memory come the subjects, the lineage, the mean and the covariance's upper rows. */
typedef struct snapshot {
    struct snapshot *earlier; /* in the order of recording */
    struct snapshot *parent;  /* in its chain, or NULL */
    uint32_t size, subjects;
    int64_t time; /* microseconds */
    real dt;
} snapshot;

/* The smoothed start of a later track, which can be run backwards over the rows before it. */
typedef struct {
    mvcp_moments moments;
    int64_t time;
    int known, ambiguous;
} hindsight;

/* What is kept for each radio. */
typedef struct {
    size_t row; /* of this epoch, or NO_ROW; the caller sets it before mvcp_history_record */
    snapshot *last;
    uint32_t restarts, slot_key[MAX_SLOTS];
    hindsight later;
    int settled;    /* later rows tell which of two mirror positions is right, */
    real mirror[3]; /* and where the other lay in the next of them */
} trail;

/* Zero it, and then set the first group. `trails` are zeroed too. */
typedef struct {
    mvcp_fleet *fleet;
    trail *trails; /* by radio */
    size_t limit;  /* bytes */

    snapshot *newest;
    size_t bytes, largest; /* in all; and the most states in a snapshot */
    int full;              /* the limit was reached */
    mvcp_buffer scratch;
} mvcp_history;

INLINE size_t snapshot_bytes(size_t size, size_t subjects) {
    return sizeof(snapshot) + subjects * sizeof(subject) + size * sizeof(lineage) +
           size * (size + 3) / 2 * sizeof(real);
}

INLINE subject *snapshot_subjects(snapshot *s) {
    return (subject *)(s + 1);
}

INLINE lineage *snapshot_lineage(snapshot *s) {
    return (lineage *)(snapshot_subjects(s) + s->subjects);
}

INLINE real *snapshot_mean(snapshot *s) {
    return (real *)(snapshot_lineage(s) + s->size);
}

/* The covariance's row i, of which only the entries from i on exist. */
INLINE real *snapshot_row(snapshot *s, size_t i) {
    return snapshot_mean(s) + s->size + i * (2 * s->size - i - 1) / 2;
}

/* Keeps the epoch that the fleet has just run. Returns 0 if it is `full`, or memory runs out. */
int mvcp_history_record(mvcp_history *history);

/* Takes back the newest snapshots, until about `work` rows' worth are done, and rewrites their rows
 * of `out`. Adds their number to `rows_done`. Returns 0 when memory runs out. */
int mvcp_history_unwind(mvcp_history *history, const mvcp_track_rows *out, size_t work,
                        size_t *rows_done);

void mvcp_history_free(mvcp_history *history);

/* ---- Between the smoother's own files ------------------------------------------------------- */

void mvcp_snapshot_unpack(snapshot *s, dense covariance);
void mvcp_snapshot_pack(snapshot *s, dense covariance);

/* Where a track ends and another begins, takes the later one as a measurement of the earlier,
 * unless they contradict each other. So an outage is bridged even if the track was lost in it. */
void mvcp_history_bridge(mvcp_history *history, snapshot *s, const subject *who);

/* Rewrites a subject's row from its smoothed snapshot. */
void mvcp_history_rewrite(mvcp_history *history, snapshot *s, const subject *who,
                          const mvcp_track_rows *out);

#endif
