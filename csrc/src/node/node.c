/* A node's set-up, and the part of its epoch that needs no neighbour. */
#include "node.h"

#include "wire.h"

/* MVCP_NODE_SIZE must cover each of these. */
#define SIZE_OF_ONE(a, b, c) (MVCP_NODE_SIZE(a, b, c, 0) - MVCP_NODE_SIZE(0, 0, 0, 0))
#define LOCAL_ROOM(offsets) ((16 + (offsets) + 3) / 4 * 4)
#define LINKS_A_RADIO 2 /* records of the table of links, which must stay sparse */
#define FIXED_SIZE(offsets)                                                                        \
    (sizeof(mvcp_node) + FILTER_BYTES(LOCAL_ROOM(offsets)) + FILTER_BYTES(FUSED_ROOM) +            \
     LINKS_A_RADIO * MAX_STATIONS * sizeof(link_record))
typedef char MVCP_NODE_SIZE_is_enough
    [FIXED_SIZE(4) <= MVCP_NODE_SIZE(0, 0, 0, 0) && FIXED_SIZE(8) <= MVCP_NODE_SIZE(0, 0, 0, 5) &&
             FIXED_SIZE(MAX_STATIONS) <= MVCP_NODE_SIZE(0, 0, 0, 9) &&
             sizeof(neighbour) + LINKS_A_RADIO * sizeof(link_record) <= SIZE_OF_ONE(1, 0, 0) &&
             sizeof(range_record) <= SIZE_OF_ONE(0, 1, 0) && SHORT_RECORD % 8 == 0 &&
             SHORT_RECORD <= SIZE_OF_ONE(0, 0, 1) &&
             sizeof(own_record) <= SHORT_RECORD + 8 * sizeof(real)
         ? 1
         : -1];

/* What the configuration's sensors add: states to both filters, and to the local one alone; and
 * records of links. MVCP_SENSORS_SIZE must cover that, with the most offsets. */
#define TURNING (MVCP_WITH_ODOMETRY | MVCP_WITH_IMU | MVCP_WITH_ANTENNAS)
#define BODY_STATES(s) (((s) & TURNING ? 4 : 0) + ((s) & MVCP_WITH_IMU ? 8 : 0))
#define ANTENNA_STATES(s) ((s) & MVCP_WITH_ANTENNAS ? MAX_ANTENNAS : 0)
#define ANTENNA_LINKS(s) (ANTENNA_STATES(s) * MAX_STATIONS)
#define BODY_BYTES(s) ((s) & TURNING ? (sizeof(struct body) + 7) / 8 * 8 : 0)
#define TDOA_BYTES(s) ((s) & MVCP_WITH_TDOA ? (sizeof(struct difference_cache) + 7) / 8 * 8 : 0)
#define COVERS(s)                                                                                  \
    (FILTER_BYTES(LOCAL_ROOM(MAX_STATIONS) + BODY_STATES(s) + ANTENNA_STATES(s)) +                 \
         FILTER_BYTES(FUSED_ROOM + BODY_STATES(s)) + ANTENNA_LINKS(s) * sizeof(link_record) +      \
         BODY_BYTES(s) + TDOA_BYTES(s) <=                                                          \
     FILTER_BYTES(LOCAL_ROOM(MAX_STATIONS)) + FILTER_BYTES(FUSED_ROOM) + MVCP_SENSORS_SIZE(s, 0))
typedef char MVCP_SENSORS_SIZE_is_enough[COVERS(MVCP_WITH_ODOMETRY) && COVERS(MVCP_WITH_IMU) &&
                                                 COVERS(MVCP_WITH_ANTENNAS) &&
                                                 COVERS(MVCP_WITH_TDOA) && COVERS(TURNING)
                                             ? 1
                                             : -1];

enum {
    BUILT = MVCP_WITH_ODOMETRY * WITH_ODOMETRY + MVCP_WITH_IMU * WITH_IMU +
    MVCP_WITH_ANTENNAS * WITH_ANTENNAS + MVCP_WITH_TDOA * WITH_TDOA
};

mvcp_options mvcp_default_options(void) {
    const mvcp_options options = {.rounds = 10,
                                  .accel = {1, R(0.3)},
                                  .range_sigma = R(0.1),
                                  .range_bias = R(0.1),
                                  .gnss_correlation = 30,
                                  .height = {-(real)INFINITY, (real)INFINITY},
                                  .learn_accel = 1,
                                  .gnss_shared = R(0.5)};
    return options;
}

static int is_within(real number, real low, real high) {
    return number >= low && number <= high;
}

static int is_sound(const mvcp_node_config *config) {
    const mvcp_options *o = &config->options;
    const real *k = o->curvature;
    for (int axis = 0; axis < 3; axis++)
        if (config->origin[axis] < -COORDINATE_MAX || config->origin[axis] > COORDINATE_MAX)
            return 0;
    return o->rounds >= 0 && o->rounds <= 100 && is_within(o->accel[0], 0, 1000) &&
           is_within(o->accel[1], 0, 1000) && is_within(o->range_sigma, 0, 1000) &&
           is_within(o->range_bias, 0, 1000) && is_within(o->gnss_correlation, 0, R(1e6)) &&
           o->height[0] <= o->height[1] && o->height[0] < MAX_LENGTH &&
           o->height[1] > -MAX_LENGTH && (o->learn_accel == 0 || o->learn_accel == 1) &&
           is_within(o->gnss_shared, 0, 1) &&
           (o->range_scale == 0 || is_within(o->range_scale, R(0.5), 2)) &&
           is_within(k[0], 0, R(1e-3)) && is_within(k[1], 0, R(1e-3)) && (k[0] > 0) == (k[1] > 0);
}

static queue empty_queue(char *records, size_t size, uint16_t room) {
    const queue q = {records, (uint16_t)size, room, 0, 0};
    return q;
}

static void reset_vehicle(mvcp_node *node, uint32_t key, void *storage, vehicle_room room) {
    mvcp_vehicle_init(&node->vehicle, key, storage, room);
    node->vehicle.cache = memset(&node->cache, 0, sizeof node->cache);
    /* Its sensors' memory lies right behind the node. */
    const size_t body = BODY_BYTES(node->sensors), differences = TDOA_BYTES(node->sensors);
    char *bytes = memset(node + 1, 0, body + differences);
    node->vehicle.body = body ? (void *)bytes : NULL;
    node->vehicle.differences = differences ? (void *)(bytes + body) : NULL;
}

mvcp_status mvcp_node_init(mvcp_node **out, void *memory, size_t size,
                           const mvcp_node_config *config) {
    if (!memory || (uintptr_t)memory % 8 || !is_sound(config))
        return MVCP_INVALID;
    const int wanted = config->offsets ? config->offsets : 1;
    const int offsets = wanted < MAX_STATIONS ? wanted : MAX_STATIONS;
    const uint16_t sensors = config->sensors & BUILT;
    const vehicle_room room = {LOCAL_ROOM(offsets) + BODY_STATES(sensors) + ANTENNA_STATES(sensors),
                               FUSED_ROOM + BODY_STATES(sensors),
                               LINKS_A_RADIO * (config->neighbours + MAX_STATIONS) +
                                   ANTENNA_LINKS(sensors)};
    /* Where each array begins. Those that need the widest alignment come first. */
    const size_t own = sizeof(mvcp_node) + BODY_BYTES(sensors) + TDOA_BYTES(sensors);
    const size_t record = sensors ? sizeof(own_record) : SHORT_RECORD;
    const size_t ranges = own + config->measurements * record;
    const size_t storage = ranges + config->ranges * sizeof(range_record);
    const size_t neighbours = storage + vehicle_storage(room);
    if (size < neighbours + config->neighbours * sizeof(neighbour))
        return MVCP_FULL;

    char *bytes = memory;
    mvcp_node *node = *out = memset(memory, 0, sizeof *node);
    node->time = NEVER;
    node->sensors = sensors;
    for (int k = 0; k < 3; k++) {
        node->origin[k] = config->origin[k];
        node->model.origin[k] = (real)config->origin[k];
    }
    node->model.most_stations = offsets;
    mvcp_model_prepare(&node->model, &config->options, 0, 0);
    reset_vehicle(node, config->key, bytes + storage, room);
    node->own = empty_queue(bytes + own, record, config->measurements);
    node->ranges = empty_queue(bytes + ranges, sizeof(range_record), config->ranges);
    node->neighbours = (void *)(bytes + neighbours);
    node->neighbour_room = config->neighbours;
    return MVCP_OK;
}

mvcp_status mvcp_node_start(mvcp_node *node, const real position[3], real sigma) {
    if (!(dot3(position, position) < square(MAX_LENGTH) && sigma >= 0 && sigma < (real)INFINITY))
        return MVCP_INVALID;
    memcpy(node->start, position, sizeof node->start);
    node->start_sigma = sigma;
    node->has_start = 1;
    return MVCP_OK;
}

/* Those that go into the prediction, in order of time. */
NOINLINE static void take_reckoning(mvcp_node *node) {
    own_record *first = node->own.records, *end = first + node->own.taken;
    for (own_record *record = first; record < end; record++) {
        record->z.lag = lag_of(node, record->time);
        if (WITH_BODY && sensor_reckons(record->z.sensor))
            note_fate(node, mvcp_sensor(record->z.sensor)->input,
                      mvcp_vehicle_reckon(&node->vehicle, &node->model, &record->z));
        else if (has_arm(&record->z))
            body_carry(node->vehicle.body, &record->z);
    }
    const range_record *ranges = node->ranges.records;
    for (const range_record *r = ranges; WITH_ANTENNAS && r < ranges + node->ranges.taken; r++)
        if (r->by_antennas && (r->as.arms[0] || r->as.arms[1]))
            node->vehicle.body->states |= STATE_BIT(STATE_HEADING);
}

/* The others, sensor by sensor, and each one's in order of time. */
static void take_measurements(mvcp_node *node) {
    const queue *q = &node->own;
    own_record record;
    record.z.antenna.key = 0;
    for (sensor_kind kind = 0; kind < SENSOR_KINDS; kind++)
        for (size_t i = 0; i < q->taken && !sensor_reckons(kind); i++) {
            const char *kept = (const char *)q->records + i * q->size;
            if (*(const sensor_kind *)(const void *)(kept + offsetof(own_record, z.sensor)) != kind)
                continue;
            memcpy(&record, kept, q->size);
            record.z.lag = lag_of(node, record.time);
            const outcome out = mvcp_vehicle_measure(&node->vehicle, &node->model, &record.z);
            note_fate(node, mvcp_sensor(kind)->input, out.fate);
        }
    mvcp_queue_release(&node->own);
}

/* Numbers that no sensor gives can overflow the filters. Beginning anew beats NaN for ever. */
NOINLINE static void recover(mvcp_node *node) {
    vehicle *v = &node->vehicle;
    mvcp_estimate e;
    mvcp_vehicle_estimate(v, &node->model, &e);
    real size = real_abs(e.offset) + e.offset_sigma;
    int positive = 1;
    for (int k = 0; k < 3; k++) {
        size += real_abs(e.position[k]) + real_abs(e.velocity[k]);
        size += real_abs(e.covariance[k]) + real_abs(e.covariance[3 + k]);
        positive &= e.covariance[sym_diagonal(k)] > 0;
    }
    if (v->placed && !(size < (real)INFINITY && positive))
        reset_vehicle(node, v->key, v->local.error, vehicle_room_of(v));
}

static void finish_epoch(mvcp_node *node) {
    if (!node->running)
        return;
    mvcp_exchange_close(node);
    mvcp_queue_release(&node->ranges);
    mvcp_vehicle_end(&node->vehicle, &node->model);
    recover(node);
    node->running = 0;
}

static void move_to(mvcp_node *node, int64_t time) {
    const mvcp_options options = node->model.options;
    const int64_t before = node->time == NEVER ? time : node->time;
    const int64_t span = time - node->time - 1;
    const int64_t oldest = span < LATE_AGE ? LATE_AGE : span < OLDEST_AGE ? span : OLDEST_AGE;
    mvcp_model_prepare(&node->model, &options, before, time);
    node->time = time;
    mvcp_queue_take(node, &node->own, time - oldest);
    mvcp_queue_take(node, &node->ranges, time - oldest);
}

mvcp_status mvcp_node_begin(mvcp_node *node, int64_t time) {
    vehicle *v = &node->vehicle;
    const model *m = &node->model;
    if (time < -TIME_LIMIT || time > TIME_LIMIT)
        return MVCP_INVALID;
    if (time <= node->time)
        return MVCP_LATE;
    finish_epoch(node);
    move_to(node, time);
    /* Ranges to neighbours that stay silent will not hold its position. */
    const int links = node->ranges.taken - node->unheard;
    if (has_body(v))
        take_reckoning(node);
    mvcp_vehicle_begin(v, m, links > 0 ? links : 0);
    if (node->has_start && (node->own.taken || node->ranges.taken)) {
        mvcp_vehicle_start(v, m, node->start, node->start_sigma);
        node->has_start = 0;
    }
    take_measurements(node);
    mvcp_vehicle_settle(v, m);
    mvcp_exchange_open(node);
    node->running = 1;
    return MVCP_OK;
}

mvcp_status mvcp_node_end(mvcp_node *node, mvcp_estimate *estimate) {
    finish_epoch(node);
    mvcp_vehicle_estimate(&node->vehicle, &node->model, estimate);
    return estimate->status;
}

uint32_t mvcp_node_count(const mvcp_node *node, mvcp_input input, mvcp_fate met) {
    const int known = (unsigned)input < INPUTS && (unsigned)met < FATES;
    return known ? node->counts[input][met] : 0;
}
