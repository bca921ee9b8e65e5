/* The fleet loop: every vehicle's epoch in one process, on a team of threads. */
#ifndef MVCP_FLEET_H
#define MVCP_FLEET_H

#include "filter/report.h"
#include "platform/team.h"
#include "sensors/sensor.h"

/* Like realloc, but a size of 0 frees. Several threads may call it at once. */
typedef void *mvcp_resize(void *block, size_t size);

/* Measurements in order of time, as columns. Radios from the fleet's `station_base` on are
 * stations. Each row gets a fate, and each range its excess over the estimated distance. */
typedef struct {
    size_t count;
    const double *time;
    const int32_t *source, *target;
    const double *range, *sigma;
    uint8_t *fate;
    float *residual;
    const int32_t *antenna; /* NULL, or count x 2: among the fleet's, or -1 */
} mvcp_range_rows;

/* Those of a sensor that involves no other vehicle. */
typedef struct {
    size_t count;
    const double *time;
    const int32_t *vehicle;
    const double *value, *sigma; /* count x the sensor's `values`, and x its `sigmas` */
    uint8_t *fate;
    const int32_t *antenna; /* NULL; or among the fleet's, or -1 */
    const int32_t *a, *b;   /* NULL, or the radios of a difference's stations */
} mvcp_own_rows;

enum { OWN_SENSORS = SENSOR_RANGE };

typedef struct {
    mvcp_range_rows ranges;
    mvcp_own_rows own[OWN_SENSORS]; /* by sensor_kind */
} mvcp_rows;

typedef struct {
    double *position, *velocity; /* rows x 3 */
    double *covariance;          /* rows x 9 */
    uint8_t *status;
    double *heading; /* NULL, or rows x 2: the yaw and its sigma */
} mvcp_track_rows;

/* A measurement as one of its vehicles sees it. */
typedef struct {
    int32_t other; /* a member's place, a station's index, or an own sensor's kind */
    int32_t row;   /* in this epoch's rows; complemented at the target of a range between members */
    uint32_t pair; /* the index of a range between members */
} mvcp_end;

/* A range between two members, by their places. */
typedef struct {
    int32_t source, target, row;
} mvcp_pair;

enum { END_OWN, END_STATION, END_VEHICLE, END_KINDS };

typedef struct {
    void *state; /* the method's own */
    int32_t radio;
    uint32_t key; /* a hash of its id */
} mvcp_member;

/* Memory that grows on demand, aligned to a cache line. Growing loses what it held. */
typedef struct {
    void *data, *block;
    size_t size;
} mvcp_buffer;

/* Where an epoch's estimates go. */
typedef struct {
    mvcp_track_rows out;
    size_t first_row;
    const int32_t *row_of; /* by radio, from the first */
} mvcp_output;

/* One thread's part in an epoch. Its members are those from `first` up to `last`. */
typedef struct {
    mvcp_team *team;
    int rank, size;
    size_t first, last;
    const mvcp_output *output; /* NULL if no rows are wanted */
} mvcp_share;

typedef struct mvcp_fleet mvcp_fleet;

/* An estimator. Functions that return int give 0 when memory runs out. */
typedef struct {
    /* Sets `member->state`. `start` is NULL or x, y, z, sigma, to apply in the next epoch. */
    int (*join)(mvcp_fleet *fleet, mvcp_member *member, const double *start);
    void (*leave)(mvcp_fleet *fleet, mvcp_member *member);
    /* Makes room for an epoch, on one thread. */
    int (*reserve)(mvcp_fleet *fleet);
    /* Runs on every thread, and calls mvcp_fleet_report once for each member. */
    void (*epoch)(mvcp_fleet *fleet, const mvcp_share *share);
    void (*estimate)(const mvcp_fleet *fleet, const mvcp_member *member, mvcp_estimate *out);
    /* NULL, or moves the states in memory to follow the members' new order. */
    void (*arrange)(mvcp_fleet *fleet);
    /* NULL, or frees `fleet->common`. */
    void (*release)(mvcp_fleet *fleet);
    size_t max_members; /* for the caller to keep to; 0 if there is no limit */
} mvcp_method;

enum { MVCP_METHOD_BUFFERS = 12 };

/* Zero it, and then set the fields of the first group. */
struct mvcp_fleet {
    const mvcp_method *method;
    mvcp_options options;
    mvcp_resize *resize;
    int32_t station_base;
    size_t stations;
    const double *station_positions; /* stations x 3 */
    const double *station_sigmas;    /* of their positions; NULL if all are exact */
    const uint32_t *station_keys;    /* hashes of their ids */
    const mvcp_antenna *antennas;

    /* Members are kept in an order in which neighbours lie near each other in memory. */
    mvcp_member *members;
    int32_t *place_of; /* by radio; -1 if it is not a member */
    size_t count, member_room, radio_room;
    size_t disorder; /* epochs since they were sorted, with a share for each that came or went */

    /* The present epoch. Member i's ends of a kind start at offsets[END_KINDS * i + kind]. */
    int64_t time; /* microseconds */
    int started, out_of_memory;
    model model;
    mvcp_rows rows;
    mvcp_buffer offsets, ends, cursors;
    mvcp_buffer pairs; /* in the order of their sources */
    size_t pair_count;
    mvcp_buffer work[MVCP_METHOD_BUFFERS]; /* the method's own */
    void *common;                          /* and its state that no one member owns */
};

extern const mvcp_method mvcp_method_default, mvcp_method_paper, mvcp_method_joint,
    mvcp_method_consensus;

static inline int64_t mvcp_microseconds(double seconds) {
    return (int64_t)(seconds * 1e6 + (seconds < 0 ? -0.5 : 0.5));
}

static inline const mvcp_end *mvcp_fleet_ends(const mvcp_fleet *fleet, size_t member, int kind) {
    const size_t *offsets = fleet->offsets.data;
    return (const mvcp_end *)fleet->ends.data + offsets[END_KINDS * member + (size_t)kind];
}

/* The most ends that the epoch can have: two for a range, and one for any other row. */
static inline size_t mvcp_fleet_most_ends(const mvcp_fleet *fleet) {
    size_t ends = 2 * fleet->rows.ranges.count;
    for (int kind = 0; kind < OWN_SENSORS; kind++)
        ends += fleet->rows.own[kind].count;
    return ends;
}

static inline int32_t mvcp_end_row(const mvcp_end *end) {
    return end->row < 0 ? ~end->row : end->row;
}

static inline real mvcp_fleet_lag(const mvcp_fleet *fleet, double time) {
    return (real)(mvcp_microseconds(time) - fleet->time) * R(1e-6);
}

static inline void mvcp_fleet_antenna(const mvcp_fleet *fleet, const int32_t *column, size_t at,
                                      mvcp_antenna *out) {
    out->key = 0;
    if (column && column[at] >= 0)
        *out = fleet->antennas[column[at]];
}

/* Fills in a difference's stations, or else makes it invalid. */
void mvcp_fleet_difference(const mvcp_fleet *fleet, size_t row, measurement *z);

/* The measurement at an end of that kind, and where its fate goes. */
static inline uint8_t *mvcp_fleet_measurement(const mvcp_fleet *fleet, const mvcp_end *end,
                                              int kind, measurement *z) {
    const size_t row = (size_t)mvcp_end_row(end), other = (size_t)end->other;
    if (kind == END_OWN) {
        const mvcp_own_rows *own = fleet->rows.own + other;
        z->sensor = (sensor_kind)other;
        const size_t values = mvcp_sensor(z->sensor)->values,
                     sigmas = mvcp_sensor(z->sensor)->sigmas;
        z->lag = mvcp_fleet_lag(fleet, own->time[row]);
        for (size_t k = 0; k < values; k++)
            z->value[k] = own->value[values * row + k];
        for (size_t k = 0; k < sigmas; k++)
            z->sigma[k] = own->sigma[sigmas * row + k];
        mvcp_fleet_antenna(fleet, own->antenna, row, &z->antenna);
        if (z->sensor == SENSOR_TDOA)
            mvcp_fleet_difference(fleet, row, z);
        return own->fate + row;
    }
    const mvcp_range_rows *r = &fleet->rows.ranges;
    z->sensor = SENSOR_RANGE;
    z->lag = mvcp_fleet_lag(fleet, r->time[row]);
    z->value[0] = r->range[row];
    z->sigma[0] = r->sigma[row];
    z->sigma[1] = kind == END_STATION && fleet->station_sigmas ? fleet->station_sigmas[other] : 0;
    z->key = kind == END_STATION ? fleet->station_keys[other] : fleet->members[other].key;
    for (size_t k = 0; k < 3; k++)
        z->station[k] = kind == END_STATION ? fleet->station_positions[3 * other + k] : 0;
    const int target = r->antenna && (end->row < 0 || r->source[row] >= fleet->station_base);
    mvcp_fleet_antenna(fleet, r->antenna, 2 * row + (size_t)target, &z->antenna);
    return r->fate + row;
}

int mvcp_buffer_reserve(mvcp_fleet *fleet, mvcp_buffer *buffer, size_t size);

/* `radio` is below `station_base`, and not a member. Returns 0 when memory runs out. */
int mvcp_fleet_join(mvcp_fleet *fleet, int32_t radio, uint32_t key, const double *start);

void mvcp_fleet_leave(mvcp_fleet *fleet, int32_t radio);

/* Sets up the epoch at `time`, on one thread. The rows are no later than that, and fewer than
 * 2^31. Returns 0 when memory runs out. */
int mvcp_fleet_prepare(mvcp_fleet *fleet, int64_t time, const mvcp_rows *rows, int threads);

/* Runs the prepared epoch. Every thread of the team calls it. */
void mvcp_fleet_epoch(mvcp_fleet *fleet, const mvcp_output *output, mvcp_team *team, int rank,
                      int size);

/* Both of those. Returns 0 when memory runs out. */
int mvcp_fleet_step(mvcp_fleet *fleet, int64_t time, const mvcp_rows *rows, int threads);

/* Gives the next part of the epoch that no thread has taken since the last barrier, as the share of
 * one in a larger team. Returns 0 if there is none. */
int mvcp_fleet_claim(const mvcp_fleet *fleet, const mvcp_share *share, mvcp_share *part);

/* Writes the row of a member whose epoch is over, while its state is still in the cache. */
void mvcp_fleet_report(const mvcp_fleet *fleet, const mvcp_share *share, size_t member);

void mvcp_fleet_estimate(const mvcp_fleet *fleet, int32_t radio, mvcp_estimate *out);

void mvcp_track_write(const mvcp_track_rows *out, size_t row, const mvcp_estimate *estimate);

void mvcp_fleet_free(mvcp_fleet *fleet);

/* Between the fleet loop's own files. */
void mvcp_fleet_sort(mvcp_fleet *fleet);
int mvcp_fleet_reserve_lists(mvcp_fleet *fleet, int threads);
void mvcp_fleet_distribute(mvcp_fleet *fleet, mvcp_team *team, int rank, int size);

#endif
