/* A node's state. It keeps nothing of a neighbour past an epoch, so neighbours may come, go and
 * restart at will. */
#ifndef MVCP_NODE_H
#define MVCP_NODE_H

#include <string.h>

#include "message.h"

/* Microseconds. A measurement that missed its epoch is used up to one age; one that had no epoch
 * to miss, up to another. */
#define LATE_AGE 500000
#define OLDEST_AGE 2000000
#define TIME_LIMIT (INT64_C(1) << 61)
#define NEVER (-2 * TIME_LIMIT)

enum { INPUTS = MVCP_MESSAGES + 1, FATES = MVCP_FATE_UNHEARD + 1 };

/* An int64_t that asks for no padding. */
typedef struct {
    uint32_t half[2];
} moment;

/* Records that begin with their moment, in order of it. The first `taken` are the epoch's. */
typedef struct {
    void *records;
    uint16_t size, room, count, taken;
} queue;

typedef struct {
    moment time;
    uint32_t station;
    real position[3];
    real sigma[3]; /* for a station: the sigma, the range, and STATION_MARK */
} own_record;

#define STATION_MARK R(-1) /* which no sound fix has */

enum { RANGE_OPEN, RANGE_LINKED, RANGE_SPENT };
enum { FIRM_STEPS = (1 << 14) - 1 };

/* A range to a vehicle, which turns into a link where it lies. */
typedef struct {
    union {
        struct {
            moment time;
            real range, sigma;
        } reading;
        link slope; /* once RANGE_LINKED */
    } as;
    union {
        uint32_t key;
        struct {
            unsigned neighbour : 16, stage : 2;
            unsigned firmness : 14; /* in steps, once RANGE_LINKED */
        } taken;
    } to;
} range_record;

typedef struct {
    uint32_t key;
    uint8_t heard; /* 1 more than the round of `value`; 0 before a greeting */
    uint8_t tag, has_gain;
    uint8_t value[VALUE_BYTES];
} neighbour;

struct mvcp_node {
    int64_t time; /* of the last epoch begun, or NEVER */
    int32_t origin[3];
    real start[4]; /* x, y, z, sigma; or a negative sigma */
    model model;
    vehicle vehicle;
    anchors anchors;
    queue own, ranges;
    neighbour *neighbours;
    uint16_t neighbour_room, neighbour_count;
    uint32_t counts[INPUTS][FATES];

    /* The running epoch. */
    uint8_t running, sent;
    uint8_t prepared; /* the equations hold every range weighed so far */
    uint8_t hello[GREETING_BYTES], tag;
    union {
        survey survey;
        closing closing; /* here and not on the stack, which is deep then */
    } sums;
    greeting me; /* as `hello` reads, so that both ends of a link weigh it by the same numbers */
    equations equations;
    narrow_tile prior;
    sheaf values[2];
};

static inline int64_t time_of(const void *record) {
    int64_t time;
    memcpy(&time, record, sizeof time);
    return time;
}

/* Of a record that the epoch has taken. 32 bits, since a small target converts 64 through double.
 */
static inline real lag_of(const mvcp_node *node, const void *record) {
    return (real)(int32_t)(time_of(record) - node->time) * R(1e-6);
}

COMMON void note_fate(mvcp_node *node, mvcp_input input, int outcome) {
    node->counts[input][outcome]++;
}

static inline mvcp_input input_of(const own_record *record) {
    return record->sigma[2] == STATION_MARK ? MVCP_RANGES : MVCP_FIXES;
}

/* Takes the records up to the node's time, less those before `oldest`, which are counted. */
void mvcp_queue_take(mvcp_node *node, queue *q, int64_t oldest);

/* Forgets the taken records. */
void mvcp_queue_release(queue *q);

/* The exchange with neighbours: it opens after the vehicle's own measurements. */
void mvcp_exchange_open(mvcp_node *node);
void mvcp_exchange_close(mvcp_node *node);

#endif
