/* One vehicle's estimator, which the fleet loop and a node both run. An epoch is, in order:
 *
 *   mvcp_vehicle_begin
 *   mvcp_vehicle_fix, for each fix
 *   mvcp_vehicle_listen
 *   mvcp_vehicle_station, for each range to a station
 *   mvcp_vehicle_settle
 *   the rounds with its neighbours, in cooperate.h
 *   mvcp_vehicle_end, and then mvcp_vehicle_estimate
 */
#ifndef MVCP_VEHICLE_H
#define MVCP_VEHICLE_H

#include "model.h"
#include "sheaf.h"

/* The states of both filters. A fix's slow error is in units of its sigma. */
enum {
    STATE_OFFSET = 3,         /* of this radio */
    STATE_VELOCITY = 4,       /* three */
    STATE_STATION_OFFSET = 7, /* the part that all stations share */
    STATE_GNSS = 8,           /* three */
    STATE_SLOT = 11,          /* from here on, a state for each station heard lately */
    MAX_SLOTS = 4 * MAX_BLOCKS - STATE_SLOT,
    MAX_ANCHORS = 8
};

/* The latest range to one radio, kept to find a position from scratch. */
typedef struct {
    real position[3], range, variance, age;
    uint32_t key;
} anchor;

typedef struct {
    int count, fresh;
    anchor of[MAX_ANCHORS];
} anchors;

/* One epoch's measurements, by how well they fitted. */
typedef struct {
    int seen, rejected;
    int impossible; /* rejected as too short, which no obstacle can explain */
    real excess;    /* the sum of the rejected ones' squared misses */
    int plausible;  /* ranges near enough to tell of the noise, */
    real misfit;    /* and the sum of their z^2 */
    int skew;       /* ranges that were clearly too long, less those clearly too short */
    int links;
    float lag;   /* of those, on average */
    int starved; /* ranges that the position was too vague to use */
} tally;

/* Enough of the past fixes to tell a noisy receiver, a jump and a manoeuvre apart. */
typedef struct {
    real miss[3]; /* the last one's innovation */
    real age;     /* seconds since then */
    real trusted; /* seconds for which they have agreed with the track, */
    real held;    /* and for which they have not */
    real noise;   /* multiplies their stated variance */
    int count, rejected, runaway;
} fix_history;

typedef struct {
    filter own;       /* own fixes and station ranges only, so its error is no one else's */
    filter fused;     /* the output, never broadcast at full weight */
    int capacity;     /* blocks that the filters have room for */
    anchors *anchors; /* may be NULL unless mvcp_vehicle_listen asks for it */
    uint32_t key, seed;
    uint8_t placed, cooperated, ambiguous, slots;
    uint8_t unsettled;     /* there is a mirror position; if ambiguous, it is far off too */
    uint8_t keeps_anchors; /* in this epoch */
    uint8_t well_anchored; /* enough of them are recent to fix a position */
    uint8_t votes;         /* reviews in a row that found another position */
    uint32_t restarts;     /* counts the times that the track began anew */
    uint32_t slot_key[MAX_SLOTS];
    uint16_t slot_heard[MAX_SLOTS]; /* epochs ago */
    uint8_t slot_suspicion[MAX_SLOTS];

    sheaf carry;           /* the force with which the links last held the own track */
    real neighbourhood[6]; /* own tracks' information, averaged over nearby vehicles */
    real shared[6];        /* from that, a guess at the error that `fused` does not know of */
    float scatter[6];      /* running mean of the outer products of the probes */

    tally tally;
    fix_history fixes;
    real silence;     /* seconds since a measurement was accepted */
    real unranged;    /* and since a range was */
    real range_noise; /* multiplies ranges' stated variance */
    real doubt;       /* running share of measurements rejected */
    real boost;       /* multiplies the process noise */
    real haste;       /* what did multiply that of the fused track, in this epoch */
    real wariness;    /* of ranges that are too long, from 0 to 1 */
    real slack;       /* variance added to ranges that are too few to fix a position */
    real adrift;      /* seconds for which they have been */
    real dispute;     /* the squared miss of rejected ranges that may be right, fading */
    real unreviewed;  /* seconds */
    real mirror[3];   /* if ambiguous, from this position to the other */
    real odds;        /* and the log of this one's odds */

    /* For a smoother: this epoch's boost, and the variances that mvcp_track_loosen added. */
    real boosted, loosened[2];
} vehicle;

#define VEHICLE_STORAGE(blocks)                                                                    \
    (2 * ((size_t)(blocks) * sizeof(bundle) + (size_t)FILTER_TILES(blocks) * sizeof(tile)))

/* The blocks needed before any station is heard. */
INLINE int vehicle_base_blocks(const mvcp_options *options) {
    return options->gnss_correlation > 0 ? 3 : 2;
}

/* `key` is a hash of its id. `storage` holds VEHICLE_STORAGE(capacity) bytes. */
void mvcp_vehicle_init(vehicle *v, uint32_t key, void *storage, int capacity);

/* Copies the filters to larger storage. */
void mvcp_vehicle_move(vehicle *v, void *storage, int capacity);

/* Starts the track at a rough position, after mvcp_vehicle_begin. Bad values are ignored. */
void mvcp_vehicle_start(vehicle *v, const model *m, const real position[3], real sigma);

void mvcp_vehicle_begin(vehicle *v, const model *m);

fate mvcp_vehicle_fix(vehicle *v, const model *m, const fix_reading *fix);

/* Says how many ranges to other vehicles the epoch holds. Returns whether `v->anchors` is needed,
 * or still holds something. New anchors are all zeros. */
int mvcp_vehicle_listen(vehicle *v, const model *m, int ranges);

/* Whether a range to this station would use a block that there is no room for. */
int mvcp_vehicle_is_cramped(const vehicle *v, const model *m, uint32_t station);

/* `residual` gets the range less the estimated distance, or NaN. */
fate mvcp_vehicle_station(vehicle *v, const model *m, uint32_t station, const real position[3],
                          const range_reading *reading, real *residual);

void mvcp_vehicle_settle(vehicle *v, const model *m);

void mvcp_vehicle_end(vehicle *v, const model *m);

void mvcp_vehicle_estimate(const vehicle *v, const model *m, mvcp_estimate *out);

/* ---- Between the estimator's own files ------------------------------------------------------ */

INLINE probe vehicle_draw(vehicle *v) {
    v->seed += 0x9E3779B9u;
    return probe_draw(v->seed);
}

INLINE real vehicle_speed_variance(const vehicle *v) {
    return tile_corner_trace(filter_tile(&v->fused, 1, 1)) / 2;
}

INLINE int vehicle_lacks_fixes(const vehicle *v) {
    return !v->fixes.count || v->fixes.rejected || v->fixes.age > 2;
}

/* Whether ranges set the position, so that it may be a mirror. Three stations outweigh most fixes.
 */
INLINE int vehicle_leans_on_ranges(const vehicle *v) {
    return v->slots > 2 || vehicle_lacks_fixes(v);
}

/* The variance that an axis may have gained unseen, while its ranges were too few. */
INLINE real vehicle_drift(const vehicle *v, const model *m) {
    return v->adrift * square(v->adrift) * m->step.drive.at[0];
}

INLINE void vehicle_ranged(vehicle *v, real lag) {
    v->silence = real_min(v->silence, -lag);
    v->unranged = real_min(v->unranged, -lag);
}

/* Counts a range of z^2 in the epoch's tally, and says whether it passes the gate. */
INLINE int tally_range(tally *t, real miss, real z2) {
    const int plausible = z2 < PLAUSIBLE, passes = z2 < RANGE_GATE;
    t->seen++;
    if (!(z2 < TELLING)) {
        t->skew += miss > 0 ? 1 : -1;
        t->rejected += !passes;
        t->impossible += !passes && miss < 0;
        t->excess += passes ? 0 : miss * miss;
    }
    t->plausible += plausible;
    t->misfit += plausible ? z2 : 0;
    return passes;
}

/* Begins both filters anew. With `vouched`, the own track may believe the position too. */
void mvcp_track_restart(vehicle *v, const model *m, const real position[3],
                        const real covariance[6], real speed, int vouched);

/* Adds variance to each axis of the position and the velocity. */
void mvcp_track_loosen(vehicle *v, const model *m, real place, real speed);

/* Keeps the own track near the fused one, and both within the height limits. */
void mvcp_track_confine(vehicle *v, const model *m);

void mvcp_anchors_keep(vehicle *v, const anchor *a);

/* Solves for the position from the anchors, if there is cause, and acts on what it finds. */
void mvcp_anchors_review(vehicle *v, const model *m);

/* Adds to the log odds against the mirror position, and settles them once they are decisive. */
void mvcp_mirror_weigh(vehicle *v, const model *m, real evidence);

/* The position's covariance, with the error that neighbours share. */
void mvcp_vehicle_covariance(const vehicle *v, real out[6]);

#endif
