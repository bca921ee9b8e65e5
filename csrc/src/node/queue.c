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

static void blank_record(own_record *record, const mvcp_antenna *antenna, int64_t time,
                         sensor_kind kind) {
    memset(record, 0, sizeof *record);
    record->time = time;
    record->z.sensor = kind;
    if (antenna && antenna->key) {
        record->z.antenna.key = antenna->key;
        memcpy(record->z.antenna.arm, antenna->arm, sizeof antenna->arm);
    }
}

static int is_antenna(const mvcp_antenna *antenna) {
    for (int k = 0; antenna && antenna->key && k < 3; k++)
        if (!WITH_ANTENNAS || !(real_abs(antenna->arm[k]) <= MAX_ARM))
            return 0;
    return 1;
}

static int lacks_room(mvcp_node *node, mvcp_input input, int needed) {
    if (needed & ~node->sensors)
        note_fate(node, input, MVCP_FATE_NO_ROOM);
    return needed & ~node->sensors;
}

/* `input` counts it even if the build has left its sensor out. */
static mvcp_status offer(mvcp_node *node, mvcp_input input, const own_record *record) {
    const sensor *s = mvcp_sensor(record->z.sensor);
    real variance[3];
    static const uint8_t needs[SENSOR_KINDS] = {[SENSOR_TDOA] = MVCP_WITH_TDOA,
                                                [SENSOR_ODOMETRY] = MVCP_WITH_ODOMETRY,
                                                [SENSOR_IMU] = MVCP_WITH_IMU};
    if (!s || !is_time(record->time) || !is_antenna(&record->z.antenna))
        return refuse(node, input, MVCP_FATE_INVALID);
    if (lacks_room(node, input,
                   needs[record->z.sensor] | (has_arm(&record->z) ? MVCP_WITH_ANTENNAS : 0)))
        return MVCP_FULL;
    const fate checked = s->check(&node->model, &record->z, variance);
    return checked == MVCP_FATE_USED ? enqueue(node, &node->own, record)
                                     : refuse(node, input, checked);
}

mvcp_status mvcp_node_fix_by(mvcp_node *node, const mvcp_antenna *antenna, int64_t time,
                             const real position[3], const real sigma[3]) {
    own_record record;
    blank_record(&record, antenna, time, SENSOR_GNSS);
    for (int k = 0; k < 3; k++) {
        record.z.value[k] = position[k];
        record.z.sigma[k] = sigma && position[k] == position[k] ? sigma[k] : (real)NAN;
    }
    return offer(node, MVCP_FIXES, &record);
}

mvcp_status mvcp_node_height_by(mvcp_node *node, const mvcp_antenna *antenna, int64_t time, real z,
                                real sigma) {
    own_record record;
    blank_record(&record, antenna, time, SENSOR_HEIGHT);
    record.z.value[0] = z;
    record.z.sigma[0] = sigma;
    return offer(node, MVCP_HEIGHTS, &record);
}

mvcp_status mvcp_node_rough_station(mvcp_node *node, const mvcp_antenna *antenna, int64_t time,
                                    uint32_t station, const real position[3], real position_sigma,
                                    real range, real sigma) {
    own_record record;
    if (station == node->vehicle.key || !(position_sigma >= 0 && position_sigma <= MAX_SIGMA))
        return refuse(node, MVCP_RANGES, MVCP_FATE_INVALID);
    blank_record(&record, antenna, time, SENSOR_RANGE);
    record.z.value[0] = range;
    record.z.sigma[0] = sigma;
    record.z.sigma[1] = position_sigma;
    record.z.key = station;
    memcpy(record.z.station, position, sizeof record.z.station);
    return offer(node, MVCP_RANGES, &record);
}

mvcp_status mvcp_node_station_by(mvcp_node *node, const mvcp_antenna *antenna, int64_t time,
                                 uint32_t station, const real position[3], real range, real sigma) {
    return mvcp_node_rough_station(node, antenna, time, station, position, 0, range, sigma);
}

mvcp_status mvcp_node_range_by(mvcp_node *node, const mvcp_antenna *antenna, int64_t time,
                               uint32_t other, const mvcp_antenna *theirs, real range, real sigma) {
    range_record record;
    real variance;
    if (other == node->vehicle.key || !is_time(time) || !is_antenna(antenna) || !is_antenna(theirs))
        return refuse(node, MVCP_RANGES, MVCP_FATE_INVALID);
    const fate checked = range_check(&node->model, range, sigma, &variance);
    if (checked != MVCP_FATE_USED)
        return refuse(node, MVCP_RANGES, checked);
    if (antenna && antenna->key && lacks_room(node, MVCP_RANGES, MVCP_WITH_ANTENNAS))
        return MVCP_FULL;
    memset(&record, 0, sizeof record);
    record.time = time;
    record.range = range;
    record.sigma = sigma;
    record.key = other;
    for (int end = 0; WITH_ANTENNAS && end < 2; end++) {
        const mvcp_antenna *at = end ? theirs : antenna;
        if (at && at->key) {
            record.by_antennas = 1;
            pack_arm(at->arm, record.as.arms + 3 * end);
        }
    }
    return enqueue(node, &node->ranges, &record);
}

mvcp_status mvcp_node_fix(mvcp_node *node, int64_t time, const real position[3],
                          const real sigma[3]) {
    return mvcp_node_fix_by(node, NULL, time, position, sigma);
}

mvcp_status mvcp_node_height(mvcp_node *node, int64_t time, real z, real sigma) {
    return mvcp_node_height_by(node, NULL, time, z, sigma);
}

mvcp_status mvcp_node_station(mvcp_node *node, int64_t time, uint32_t station,
                              const real position[3], real range, real sigma) {
    return mvcp_node_station_by(node, NULL, time, station, position, range, sigma);
}

mvcp_status mvcp_node_range(mvcp_node *node, int64_t time, uint32_t other, real range, real sigma) {
    return mvcp_node_range_by(node, NULL, time, other, NULL, range, sigma);
}

mvcp_status mvcp_node_tdoa(mvcp_node *node, const mvcp_antenna *antenna, int64_t time, uint32_t a,
                           const real position_a[3], uint32_t b, const real position_b[3],
                           real difference, real sigma) {
    own_record record;
    blank_record(&record, antenna, time, SENSOR_TDOA);
    record.z.value[0] = difference;
    record.z.sigma[0] = sigma;
    record.z.key = b;
    record.z.reference = a;
    memcpy(record.z.station, position_b, sizeof record.z.station);
    memcpy(record.z.value + 1, position_a, sizeof record.z.station);
    return offer(node, MVCP_TDOA, &record);
}

static mvcp_status offer_row(mvcp_node *node, int64_t time, sensor_kind kind, const real row[6],
                             const real sigma[2]) {
    own_record record;
    blank_record(&record, NULL, time, kind);
    memcpy(record.z.value, row, sizeof record.z.value);
    for (int k = 0; k < 2; k++)
        record.z.sigma[k] = sigma ? sigma[k] : (real)NAN;
    return offer(node, kind == SENSOR_IMU ? MVCP_IMU : MVCP_ODOMETRY, &record);
}

mvcp_status mvcp_node_odometry(mvcp_node *node, int64_t time, const mvcp_odometry *o,
                               const real sigma[2]) {
    const real row[6] = {o->x, o->y, o->z, o->yaw, o->speed, o->yaw_rate};
    return offer_row(node, time, SENSOR_ODOMETRY, row, sigma);
}

mvcp_status mvcp_node_imu(mvcp_node *node, int64_t time, const real force[3], const real rate[3],
                          const real sigma[2]) {
    const real row[6] = {force[0], force[1], force[2], rate[0], rate[1], rate[2]};
    return offer_row(node, time, SENSOR_IMU, row, sigma);
}
