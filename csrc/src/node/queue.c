/* A node's measurements, while they wait for their epoch. */
#include "node.h"

static void *record_at(const queue *q, size_t i) {
    return (char *)q->records + i * q->size;
}

static int64_t time_at(const queue *q, size_t i) {
    return *(const int64_t *)record_at(q, i);
}

/* Moves the records from `from` on to `to`. */
static void move_records(queue *q, size_t from, size_t to) {
    memmove(record_at(q, to), record_at(q, from), (q->count - from) * q->size);
    q->count = (uint16_t)(q->count + to - from);
}

static void note_dropped(mvcp_node *node, const queue *q, const void *record, fate met) {
    const own_record *own = record;
    note_fate(node, q == &node->own ? mvcp_sensor(own->z.sensor)->input : MVCP_RANGES, met);
}

void mvcp_queue_take(mvcp_node *node, queue *q, int64_t oldest) {
    uint16_t late = 0;
    for (; late < q->count && time_at(q, late) < oldest; late++)
        note_dropped(node, q, record_at(q, late), MVCP_FATE_LATE);
    if (late)
        move_records(q, late, 0);
    while (q->taken < q->count && time_at(q, q->taken) <= node->time)
        q->taken++;
}

void mvcp_queue_release(queue *q) {
    move_records(q, q->taken, 0);
    q->taken = 0;
}

/* `record` has zeros in its padding, so that a repeated one has the same bytes. */
static mvcp_status enqueue(mvcp_node *node, queue *q, const void *record) {
    const int64_t time = *(const int64_t *)record;
    if (time < node->time - LATE_AGE) {
        note_dropped(node, q, record, MVCP_FATE_LATE);
        return MVCP_LATE;
    }
    size_t place = q->count;
    while (place > q->taken && time_at(q, place - 1) > time)
        place--;
    for (size_t i = place; i > q->taken && time_at(q, i - 1) == time; i--)
        if (!memcmp((char *)record_at(q, i - 1) + sizeof time, (const char *)record + sizeof time,
                    q->size - sizeof time)) {
            note_dropped(node, q, record, MVCP_FATE_REPEATED);
            return MVCP_LATE;
        }
    if (place == q->room) {
        note_dropped(node, q, record, MVCP_FATE_NO_ROOM);
        return MVCP_FULL;
    }
    /* The latest is dropped, so that stray time stamps cannot block the queue for good. */
    if (q->count == q->room)
        note_dropped(node, q, record_at(q, --q->count), MVCP_FATE_NO_ROOM);
    move_records(q, place, place + 1);
    memcpy(record_at(q, place), record, q->size);
    return MVCP_OK;
}

static mvcp_status refuse(mvcp_node *node, mvcp_input input, fate met) {
    note_fate(node, input, met);
    return MVCP_INVALID;
}

static int is_time(int64_t time) {
    return time >= -TIME_LIMIT && time <= TIME_LIMIT;
}

static void blank_record(own_record *record, int64_t time, sensor_kind kind) {
    memset(record, 0, sizeof *record);
    record->time = time;
    record->z.sensor = kind;
}

/* `input` counts it even if the build has left its sensor out. */
static mvcp_status offer(mvcp_node *node, mvcp_input input, const own_record *record) {
    const sensor *s = mvcp_sensor(record->z.sensor);
    real variance[3];
    if (!s || !is_time(record->time))
        return refuse(node, input, MVCP_FATE_INVALID);
    const fate checked = s->check(&node->model, &record->z, variance);
    return checked == MVCP_FATE_USED ? enqueue(node, &node->own, record)
                                     : refuse(node, input, checked);
}

mvcp_status mvcp_node_fix(mvcp_node *node, int64_t time, const real position[3],
                          const real sigma[3]) {
    own_record record;
    blank_record(&record, time, SENSOR_GNSS);
    for (int k = 0; k < 3; k++) {
        record.z.value[k] = position[k];
        record.z.sigma[k] = sigma && position[k] == position[k] ? sigma[k] : (real)NAN;
    }
    return offer(node, MVCP_FIXES, &record);
}

mvcp_status mvcp_node_height(mvcp_node *node, int64_t time, real z, real sigma) {
    own_record record;
    blank_record(&record, time, SENSOR_HEIGHT);
    record.z.value[0] = z;
    record.z.sigma[0] = sigma;
    return offer(node, MVCP_HEIGHTS, &record);
}

mvcp_status mvcp_node_station(mvcp_node *node, int64_t time, uint32_t station,
                              const real position[3], real range, real sigma) {
    own_record record;
    if (station == node->vehicle.key)
        return refuse(node, MVCP_RANGES, MVCP_FATE_INVALID);
    blank_record(&record, time, SENSOR_RANGE);
    record.z.value[0] = range;
    record.z.sigma[0] = sigma;
    record.z.key = station;
    memcpy(record.z.station, position, sizeof record.z.station);
    return offer(node, MVCP_RANGES, &record);
}

mvcp_status mvcp_node_range(mvcp_node *node, int64_t time, uint32_t other, real range, real sigma) {
    range_record record;
    real variance;
    if (other == node->vehicle.key || !is_time(time))
        return refuse(node, MVCP_RANGES, MVCP_FATE_INVALID);
    const fate checked = range_check(&node->model, range, sigma, &variance);
    if (checked != MVCP_FATE_USED)
        return refuse(node, MVCP_RANGES, checked);
    memset(&record, 0, sizeof record);
    record.time = time;
    record.range = range;
    record.sigma = sigma;
    record.key = other;
    return enqueue(node, &node->ranges, &record);
}
