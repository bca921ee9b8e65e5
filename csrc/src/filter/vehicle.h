/* One vehicle's estimator, which the fleet loop and a node both run. An epoch is, in order:
 *
 *   mvcp_vehicle_reckon, for each row of odometry or of an IMU
 *   mvcp_vehicle_begin
 *   mvcp_vehicle_measure, for each measurement of its own, in the order of the sensors
 *   mvcp_vehicle_settle
 *   the rounds with its neighbours, in rounds/rounds.h
 *   mvcp_vehicle_end, and then mvcp_vehicle_estimate
 */
#ifndef MVCP_VEHICLE_H
#define MVCP_VEHICLE_H

#include "kalman.h"
#include "report.h"
#include "source.h"

/* Every vehicle's first states. The rounds solve for the first four. */
enum { POSITION = 0, OFFSET = 3, VELOCITY = 4, BASE_STATES = 7 };
enum { FUSED_ROOM = 12, MAX_CACHED = 8 };

/* Those of a new track. The common offset is among them, since the radio's own includes it. */
#define TRACK_STATES                                                                               \
    (STATE_BIT(STATE_POSITION) | STATE_BIT(STATE_OFFSET) | STATE_BIT(STATE_VELOCITY) |             \
     STATE_BIT(STATE_COMMON_OFFSET) | STATE_BIT(STATE_SCALE))

/* The latest range to one radio, kept to find a position from scratch. */
typedef struct {
    real position[3], range, variance, age;
    float clear; /* the probability that it was not blocked */
    uint32_t key;
    int fixed; /* the radio is a station */
} cached_range;

typedef struct {
    int count, fresh;
    cached_range of[MAX_CACHED];
} range_cache;

/* One epoch's ranges, by how well they fitted. */
typedef struct {
    float seen, rejected;
    float too_short; /* rejected, in a way that no obstacle can explain */
    float disputed;  /* that, and the same as last time */
    float excess;    /* the sum of the rejected ones' squared innovations */
    float nis;       /* the sum of the accepted ones' */
    int links;       /* ranges to vehicles that were used */
} range_counts;

/* A sensor of the vehicle's own. */
typedef struct {
    source state;
    real innovation[3]; /* its last, in each value */
    real noise;         /* multiplies its stated variance */
    real residual[3];   /* the position that it last gave, less the track's, */
    real variance[3];   /* and its variance; 0 for an axis that it does not tell of */
    real age;           /* seconds since its last measurement, */
    real trusted;       /* for which those have agreed with the track, */
    real held;          /* and for which they have not */
    int count, rejected;
} own_sensor;

/* The estimate of one power spectral density, from the filter's corrections to the velocity. */
typedef struct {
    real psd;
    real sum[2], variance; /* a fading sum of those, and its expected square */
} motion_noise;

/* A position that the ranges could mean instead of the track's: a mirror image, as a rule. */
typedef struct {
    real offset[3];  /* from the track to it */
    real prior;      /* the log of the track's odds against it, by its past; */
    real evidence;   /* by the latest measurements, as a running mean; */
    real odds;       /* and by both, up to DECISIVE */
    real widest;     /* the largest variance that the track has had lately, fading */
    real unreviewed; /* seconds */
} rival;

/* How many states its two filters can hold, and how many links it can remember. */
typedef struct {
    int local, fused, links;
} vehicle_room;

typedef struct {
    /* The local filter has every state. It moves toward the rounds' solution, but gains from a link
     * only what the other end knows better, so that nothing counts twice. The fused filter is a
     * reduced-order companion that takes the links' whole information, and gives the output. It is
     * empty unless there have been links lately. */
    filter local, fused;
    state_layout layout;
    state_set held;     /* the kinds in it */
    link_record *links; /* an open-addressed hash table */
    int link_room;
    range_cache *cache;                   /* may be NULL unless `caches` is set */
    struct body *body;                    /* NULL unless it can have a heading */
    struct difference_cache *differences; /* NULL without TDoA */
    uint32_t key, seed;
    uint32_t restarts; /* counts the times that the track began anew */
    uint8_t placed, ambiguous;
    uint8_t caches;     /* in this epoch */
    uint8_t unrivalled; /* at its last review */
    uint8_t cooperated; /* since the track began */
    uint8_t stations;   /* whose offsets are states */
    uint32_t station_key[MAX_STATIONS + MAX_ANTENNAS], station_stamp[MAX_STATIONS + MAX_ANTENNAS];

    transition step;        /* of this epoch's prediction of the output */
    real turned[3];         /* the angle by which its covariance was then rotated, */
    real loosened[2];       /* and the variance added since to each axis of position and velocity */
    motion_noise motion[2]; /* horizontal and vertical */
    real boost;             /* multiplies both, in a manoeuvre */
    real predicted[2][3];   /* the velocity before this epoch's measurements, and its variance */
    real linearised[3];     /* where ranges' Jacobians are taken */
    real posterior[6];      /* the position's covariance, given the cached ranges too */
    real zero[2];           /* the last track's height zero, and its variance; or 0 */
    real scale_prior;       /* the variance of the scale's prior */
    ensemble4 force;        /* with which the links last pulled the local filter */
    float scatter[6];       /* running mean of the ensemble's covariance of the position */

    range_counts counts;
    own_sensor own[POSITION_SENSORS];
    rival rival;
    real silence;      /* seconds since a measurement was accepted, */
    real unchanged;    /* since one that differed from its source's last, */
    real unranged;     /* since a range, */
    real unlinked;     /* since one to a vehicle, */
    real undetermined; /* and for which ranges have been too few to fix a position */
    real range_noise;  /* multiplies ranges' stated variance */
    real rejection;    /* running share of ranges rejected, */
    real lasting;      /* the same over far more of them, */
    real disputed;     /* and of those that contradict the track lastingly */
    real misfit;       /* the squared innovation of rejected ranges that may be right, fading */
} vehicle;

/* What became of a measurement. */
typedef struct {
    fate fate;
    float weight;   /* from 0 to 1 */
    float residual; /* a range less the estimated distance, or NaN */
} outcome;

#define has_body(v) (WITH_BODY && (v)->body)

INLINE size_t vehicle_storage(vehicle_room room) {
    return FILTER_BYTES(room.local) + FILTER_BYTES(room.fused) +
           (size_t)room.links * sizeof(link_record);
}

INLINE vehicle_room vehicle_room_of(const vehicle *v) {
    const vehicle_room room = {v->local.room, v->fused.room, v->link_room};
    return room;
}

/* `key` is a hash of its id. `storage` holds vehicle_storage(room) bytes. */
void mvcp_vehicle_init(vehicle *v, uint32_t key, void *storage, vehicle_room room);

/* Copies what it holds to other storage, which has no less room. */
void mvcp_vehicle_move(vehicle *v, void *storage, vehicle_room room);

/* The room that it needs to make full use of a measurement. It runs with less, too. */
vehicle_room mvcp_vehicle_room_for(const vehicle *v, const model *m, const measurement *z);

/* And for the states of its body. */
vehicle_room mvcp_vehicle_room_to_turn(const vehicle *v, const model *m);

fate mvcp_vehicle_reckon(vehicle *v, const model *m, const measurement *z);

/* `links` is how many ranges to vehicles the epoch holds. Sets `v->caches`. */
void mvcp_vehicle_begin(vehicle *v, const model *m, int links);

/* Starts the track at a rough position, after mvcp_vehicle_begin. Bad values are ignored. */
void mvcp_vehicle_start(vehicle *v, const model *m, const real position[3], real sigma);

outcome mvcp_vehicle_measure(vehicle *v, const model *m, const measurement *z);

void mvcp_vehicle_settle(vehicle *v, const model *m);

void mvcp_vehicle_end(vehicle *v, const model *m);

/* What is reported beside a filter's mean and covariance. */
void mvcp_vehicle_integrity(const vehicle *v, const model *m, integrity *out);

/* The position's covariance, with the error that neighbours share. */
void mvcp_vehicle_covariance(const vehicle *v, real out[6]);

void mvcp_vehicle_estimate(const vehicle *v, const model *m, mvcp_estimate *out);

/* The filter whose mean is reported. */
INLINE const filter *vehicle_output(const vehicle *v) {
    return v->fused.size ? &v->fused : &v->local;
}

/* The record of the link to a radio; a new one if it has none. Returns NULL if the table is too
 * crowded for that, unless it may `evict` another. */
link_record *mvcp_vehicle_link(vehicle *v, const model *m, uint32_t key, int evict);

/* Of the link between a station and the antenna that ranged to it. */
INLINE uint32_t link_key(const measurement *z) {
    return z->key ^ (has_arm(z) ? hash32(z->antenna.key) : 0);
}

/* Where the search for a key begins. */
INLINE int link_home(const vehicle *v, uint32_t key) {
    return (int)((uint64_t)hash32(key) * (uint32_t)v->link_room >> 32);
}

INLINE int link_is_current(const link_record *r, uint32_t now) {
    return r->state.novelty >= 0 && now - r->state.stamp <= FORGET_TIME * 1000000u;
}

/* ---- Between the estimator's own files ------------------------------------------------------ */

/* The states of the fused filter: the local one's first. */
INLINE int vehicle_fused_size(const vehicle *v) {
    if (v->layout.at[STATE_GNSS] != NO_STATE)
        return v->layout.at[STATE_GNSS] + 3;
    for (int kind = STATE_ACCEL_BIAS; has_body(v) && kind >= STATE_HEADING; kind--)
        if (v->layout.at[kind] != NO_STATE)
            return v->layout.at[kind] + STATES[kind].size;
    return BASE_STATES;
}

INLINE real vehicle_speed_variance(const vehicle *v) {
    return filter_trace(vehicle_output(v), VELOCITY) / 2;
}

/* How far fixes alone would hold the position, as a horizontal variance. */
INLINE real vehicle_fix_variance(const vehicle *v) {
    const own_sensor *s = v->own + SENSOR_GNSS;
    return s->variance[0] > 0 && !s->rejected && s->age < RECENT ? s->variance[0] + s->variance[1]
                                                                 : square(MAX_SIGMA);
}

/* Whether most ranges have long been at odds with the track. */
INLINE int vehicle_is_contradicted(const vehicle *v) {
    return v->lasting > LOST_SHARE && v->cache && v->cache->count >= 3;
}

/* Keeps the velocity before measurements correct it. */
INLINE void vehicle_note_prediction(vehicle *v) {
    const filter *f = vehicle_output(v);
    for (int k = 0; k < 3; k++) {
        v->predicted[0][k] = f->mean[VELOCITY + k];
        v->predicted[1][k] = filter_variance(f, VELOCITY + k);
    }
}

/* If every source repeats itself, it is more likely that the vehicle has stopped. */
INLINE int vehicle_hears_news(const vehicle *v) {
    return real_min(v->unchanged, v->unlinked) < COASTING_AFTER;
}

INLINE void vehicle_ranged(vehicle *v, real lag) {
    v->silence = real_min(v->silence, -lag);
    v->unranged = real_min(v->unranged, -lag);
}

/* `before` is the innovation of the link's last range. */
INLINE void count_range(range_counts *c, float before, float innovation, float nis, float weight) {
    c->seen += 1;
    if (weight == 1) {
        c->nis += nis;
        return;
    }
    const int too_short = weight == 0 && innovation < 0 && nis > (float)SIGNIFICANT;
    c->rejected += 1 - weight;
    c->too_short += (float)too_short;
    c->disputed += (float)(too_short && 4 * fabsf(innovation - before) < -innovation);
    c->excess += (1 - weight) * innovation * innovation;
    c->nis += weight > 0 ? weight * nis : 0;
}

INLINE fate range_fate(float innovation, float weight) {
    return fate_if(weight > 0, fate_if(weight > 0.5f, MVCP_FATE_USED, MVCP_FATE_DOWNWEIGHTED),
                   fate_if(innovation > 0, MVCP_FATE_TOO_LONG, MVCP_FATE_TOO_SHORT));
}

/* A measurement beside the vehicle's two filters. */
typedef struct {
    observation rows[MAX_ROWS - 1];
    whitened local, fused;
    int count;
    real innovation[3], variance[3]; /* of each row, to test it by */
} comparison;

void mvcp_vehicle_observe(const vehicle *v, const model *m, const measurement *z,
                          const real variance[3], int station, real noise, comparison *c);

void mvcp_vehicle_compare(vehicle *v, comparison *c);

void mvcp_vehicle_correct(vehicle *v, const comparison *c, real weight);

outcome mvcp_measure_own(vehicle *v, const model *m, const measurement *z, const real variance[3]);
outcome mvcp_measure_station(vehicle *v, const model *m, const measurement *z, real variance);

/* Adds those of these kinds that it lacks, as far as there is room. */
void mvcp_states_require(vehicle *v, const model *m, state_set kinds);

/* The state of a station's offset, which is added if need be; NO_STATE if there is no room. */
int mvcp_states_station(vehicle *v, const model *m, uint32_t key);

/* Moves the states that are Gauss-Markov processes on to the epoch. */
void mvcp_states_decay(vehicle *v, const model *m);

/* Moves both filters on to the epoch. */
void mvcp_predict(vehicle *v, const model *m);

/* Puts a vehicle back on its plane; or within its height limits. */
void mvcp_level(vehicle *v, const model *m);
void mvcp_confine(vehicle *v, const model *m);

/* Begins the track anew, with a speed of that sigma. */
void mvcp_track_restart(vehicle *v, const model *m, const real position[3],
                        const real covariance[6], real speed);

/* Adds variance to each axis of the position and of the velocity. */
void mvcp_track_loosen(vehicle *v, const model *m, real position, real velocity);

void mvcp_adapt(vehicle *v, const model *m);

void mvcp_cache_keep(vehicle *v, const cached_range *r);

/* The angle by which the lines to the cached stations turn, on the whole, when the position changes
 * by `shift`. Returns 0 if that is negligible. */
int mvcp_cache_rotation(const vehicle *v, const model *m, const real shift[3], real angle[3]);

/* Ages the cache, and sets `v->caches`, `v->posterior` and `v->undetermined`. */
void mvcp_cache_begin(vehicle *v, const model *m, int links);

/* Solves for the position from the cached ranges, if there is cause, and acts on what it finds. */
void mvcp_rival_review(vehicle *v, const model *m);

#endif
