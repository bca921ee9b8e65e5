/* A node's state. Of its neighbours it keeps the newest message, for a second, and the record of
 * each link, which fades. So they may come, go and restart at will. */
#ifndef MVCP_NODE_H
#define MVCP_NODE_H

#include <string.h>

#include "../filter/body.h"
#include "../filter/differences.h"
#include "message.h"

/* Microseconds. A measurement that missed its epoch is used up to one age; one that had no epoch
 * to miss, up to another. */
#define LATE_AGE 500000
#define OLDEST_AGE 2000000
#define MESSAGE_AGE 1000000 /* and a neighbour's message, up to this */
#define TIME_LIMIT (INT64_C(1) << 61)
#define NEVER (-2 * TIME_LIMIT)

enum { INPUTS = MVCP_IMU + 1, FATES = MVCP_FATE_STUCK + 1 };

/* Records that begin with their time, in order of it. The first `taken` are the epoch's. */
typedef struct {
    void *records;
    uint16_t size, room, count, taken;
} queue;

/* A measurement by any sensor of the vehicle's own. */
typedef struct {
    int64_t time;
    measurement z; /* whose lag is set in its epoch */
} own_record;

/* A node without further sensors keeps only so much of each. */
#define SHORT_RECORD (offsetof(own_record, z.value) + 3 * sizeof(real))

typedef enum { RANGE_WAITING, RANGE_LINKED, RANGE_DROPPED } range_stage;

/* A range to a vehicle, and what its epoch makes of it. */
typedef struct {
    int64_t time;
    real range, sigma;
    uint32_t key;
    uint16_t neighbour;
    uint8_t stage;
    uint8_t by_antennas;
    union {
        int16_t arms[6]; /* this end's and the other's, until it is weighed */
        link link;       /* once RANGE_LINKED */
    } as;
    float marginal;
} range_record;

/* A vehicle that has been ranged to, with its newest prior message and value. */
typedef struct {
    uint32_t key;
    uint32_t stamp;             /* of their epoch */
    uint8_t heard;              /* 1 more than the round of `value`; 0 while there is no message */
    uint8_t version, kind, tag; /* of the prior message, or of one that had no position */
    uint8_t prior[PRIOR_BYTES], value[VALUE_BYTES], shared[SHARED_BYTES];
    /* In the last epoch begun: */
    uint8_t ranged; /* there is a range to it */
    uint8_t links;  /* so many have become links, or at least 255 */
    uint8_t has_gain;
    uint8_t has_states; /* a bit for each of its shared states that has been added */
} neighbour;

struct mvcp_node {
    int64_t time; /* of the last epoch begun, or NEVER */
    int32_t origin[3];
    uint16_t has_start, sensors;
    real start[3], start_sigma;
    model model;
    vehicle vehicle;
    range_cache cache;
    queue own, ranges;
    neighbour *neighbours;
    uint16_t neighbour_room, neighbour_count;
    uint16_t unheard; /* ranges of the last epoch, whose other ends sent nothing */
    float one_ended;  /* the running share of its ranges that the other end does not have */
    uint32_t counts[INPUTS][FATES];

    /* The running epoch. */
    uint8_t running, sent;
    uint8_t linked;   /* a range has become a link */
    uint8_t prepared; /* the equations hold every link so far */
    uint8_t packed_prior[PRIOR_BYTES], tag;
    uint8_t heading;  /* its code, if a range of the epoch needs that; else 0 */
    prior_message me; /* as packed, so that both ends of a link weigh it by the same numbers */
    equations equations;
    ensemble4 values[2];
    shared_pairs my_pairs, their_pairs; /* the latter is a weighted sum */
};

/* Of a record that the epoch has taken. 32 bits, since a small target converts 64 through double.
 */
INLINE real lag_of(const mvcp_node *node, int64_t time) {
    return (real)(int32_t)(time - node->time) * R(1e-6);
}

INLINE void note_fate(mvcp_node *node, mvcp_input input, fate met) {
    node->counts[input][met]++;
}

/* Takes the records up to the node's time, less those before `oldest`, which are counted. */
void mvcp_queue_take(mvcp_node *node, queue *q, int64_t oldest);

/* Forgets the taken records. */
void mvcp_queue_release(queue *q);

/* The exchange with neighbours: it opens after the vehicle's own measurements. */
void mvcp_exchange_open(mvcp_node *node);
void mvcp_exchange_close(mvcp_node *node);

#endif
