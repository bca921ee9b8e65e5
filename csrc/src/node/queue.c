/* A node's measurements, while they wait for their epoch. */
#include "node.h"

static void *record_at(const queue *q, size_t i) {
    return (char *)q->records + i * q->size;
}

/* Moves the records from `from` on to `to`. It goes by words, which a small memmove does not. */
static void shift(queue *q, size_t from, size_t to) {
    const size_t words = (q->count - from) * q->size / 4;
    char *source = record_at(q, from), *target = record_at(q, to);
    for (size_t i = 0; i < words; i++) {
        const size_t at = 4 * (to < from ? i : words - 1 - i);
        uint32_t word;
        memcpy(&word, source + at, 4);
        memcpy(target + at, &word, 4);
    }
    q->count = (uint16_t)(q->count + to - from);
}

static void note_dropped(mvcp_node *node, const queue *q, const void *record, int outcome) {
    note_fate(node, q == &node->own ? input_of(record) : MVCP_RANGES, outcome);
}

void mvcp_queue_take(mvcp_node *node, queue *q, int64_t oldest) {
    uint16_t late = 0;
    for (; late < q->count && time_of(record_at(q, late)) < oldest; late++)
        note_dropped(node, q, record_at(q, late), MVCP_FATE_LATE);
    if (late)
        shift(q, late, 0);
    while (q->taken < q->count && time_of(record_at(q, q->taken)) <= node->time)
        q->taken++;
}

void mvcp_queue_release(queue *q) {
    shift(q, q->taken, 0);
    q->taken = 0;
}

static int reads_alike(const queue *q, const unsigned char *a, const unsigned char *b) {
    size_t i = sizeof(moment);
    while (i < q->size && a[i] == b[i])
        i++;
    return i == q->size;
}

/* `record` has zeros in its padding, and gets its time here. */
static mvcp_status enqueue(mvcp_node *node, queue *q, int64_t time, void *record) {
    memcpy(record, &time, sizeof time);
    if (time < node->time - LATE_AGE) {
        note_dropped(node, q, record, MVCP_FATE_LATE);
        return MVCP_LATE;
    }
    size_t place = q->count;
    while (place > q->taken && time_of(record_at(q, place - 1)) > time)
        place--;
    for (size_t i = place; i > q->taken && time_of(record_at(q, i - 1)) == time; i--)
        if (reads_alike(q, record_at(q, i - 1), record)) {
            note_dropped(node, q, record, MVCP_FATE_REPEATED);
            return MVCP_LATE;
        }
    if (place == q->room) {
        note_dropped(node, q, record, MVCP_FATE_NO_ROOM);
        return MVCP_FULL;
    }
    /* The latest gives way, so that stray time stamps cannot block the queue for good. */
    if (q->count == q->room)
        note_dropped(node, q, record_at(q, --q->count), MVCP_FATE_NO_ROOM);
    shift(q, place, place + 1);
    memcpy(record_at(q, place), record, q->size);
    return MVCP_OK;
}

static int refuses(mvcp_node *node, mvcp_input input, int64_t time, fate checked) {
    if (time < -TIME_LIMIT || time > TIME_LIMIT)
        checked = FATE_INVALID;
    if (checked != FATE_USED)
        note_fate(node, input, (int)checked);
    return checked != FATE_USED;
}

static int refuses_range(mvcp_node *node, int64_t time, uint32_t other, real range, real sigma) {
    const range_reading reading = {range, sigma, 0};
    real variance;
    const fate checked = check_range(&node->model.options, &reading, &variance);
    return refuses(node, MVCP_RANGES, time, other == node->vehicle.key ? FATE_INVALID : checked);
}

mvcp_status mvcp_node_fix(mvcp_node *node, int64_t time, const real position[3],
                          const real sigma[3]) {
    fix_reading fix;
    own_record record;
    real variance[3];
    memset(&record, 0, sizeof record);
    for (int k = 0; k < 3; k++) {
        const int stated = sigma && position[k] == position[k];
        record.position[k] = fix.position[k] = position[k];
        record.sigma[k] = fix.sigma[k] = stated ? sigma[k] : (real)NAN;
    }
    fix.lag = 0;
    if (refuses(node, MVCP_FIXES, time, mvcp_check_fix(&fix, variance)))
        return MVCP_INVALID;
    return enqueue(node, &node->own, time, &record);
}

mvcp_status mvcp_node_station(mvcp_node *node, int64_t time, uint32_t station,
                              const real position[3], real range, real sigma) {
    if (refuses_range(node, time, station, range, sigma))
        return MVCP_INVALID;
    own_record record;
    memset(&record, 0, sizeof record);
    record.station = station;
    memcpy(record.position, position, sizeof record.position);
    record.sigma[0] = sigma;
    record.sigma[1] = range;
    record.sigma[2] = STATION_MARK;
    return enqueue(node, &node->own, time, &record);
}

mvcp_status mvcp_node_range(mvcp_node *node, int64_t time, uint32_t other, real range, real sigma) {
    if (refuses_range(node, time, other, range, sigma))
        return MVCP_INVALID;
    range_record record;
    memset(&record, 0, sizeof record);
    record.to.key = other;
    record.as.reading.range = range;
    record.as.reading.sigma = sigma;
    return enqueue(node, &node->ranges, time, &record);
}
