/* A node's set-up, and the part of its epoch that needs no neighbour. */
#include "node.h"

#include "wire.h"

typedef char fates_are_numbered_alike[(int)FATE_LATE == (int)MVCP_FATE_LATE ? 1 : -1];

mvcp_options mvcp_default_options(void) {
    const mvcp_options options = {.rounds = 10,
                                  .accel = {1, R(0.3)},
                                  .range_sigma = R(0.1),
                                  .range_bias = R(0.1),
                                  .gnss_correlation = 30,
                                  .height = {-(real)INFINITY, (real)INFINITY}};
    return options;
}

static int is_sound(const mvcp_node_config *config) {
    const mvcp_options *o = &config->options;
    const real sizes[] = {o->accel[0], o->accel[1], o->range_sigma, o->range_bias,
                          o->gnss_correlation / 1000};
    int sound = o->rounds >= 0 && o->rounds <= 100 && o->height[0] <= o->height[1] &&
                o->height[0] < MAX_LENGTH && o->height[1] > -MAX_LENGTH;
    for (int k = 0; k < 3; k++)
        sound &= config->origin[k] >= -COORDINATE_MAX && config->origin[k] <= COORDINATE_MAX;
    for (size_t k = 0; k < sizeof sizes / sizeof *sizes; k++)
        sound &= sizes[k] >= 0 && sizes[k] <= 1000;
    return sound;
}

static queue empty_queue(char *records, size_t size, uint16_t room) {
    const queue q = {records, (uint16_t)size, room, 0, 0};
    return q;
}

mvcp_status mvcp_node_init(mvcp_node **out, void *memory, size_t size,
                           const mvcp_node_config *config) {
    if (!memory || (uintptr_t)memory % 8 || !is_sound(config))
        return MVCP_INVALID;
    const int slots = config->offsets < MAX_SLOTS ? config->offsets : MAX_SLOTS;
    const int blocks = (STATE_SLOT + slots + 3) / 4;
    const size_t own = sizeof(mvcp_node) + VEHICLE_STORAGE(blocks);
    const size_t ranges = own + config->measurements * sizeof(own_record);
    const size_t neighbours = ranges + config->ranges * sizeof(range_record);
    if (size < neighbours + config->neighbours * sizeof(neighbour))
        return MVCP_FULL;

    mvcp_node *node = *out = memset(memory, 0, sizeof *node);
    node->time = NEVER;
    memcpy(node->origin, config->origin, sizeof node->origin);
    node->start[3] = -1;
    mvcp_model_prepare(&node->model, &config->options, 0, 0);
    mvcp_vehicle_init(&node->vehicle, config->key, node + 1, blocks);
    node->vehicle.anchors = &node->anchors;
    node->own = empty_queue((char *)memory + own, sizeof(own_record), config->measurements);
    node->ranges = empty_queue((char *)memory + ranges, sizeof(range_record), config->ranges);
    node->neighbours = (void *)((char *)memory + neighbours);
    node->neighbour_room = config->neighbours;
    return MVCP_OK;
}

mvcp_status mvcp_node_start(mvcp_node *node, const real position[3], real sigma) {
    if (!(dot3(position, position) < square(MAX_LENGTH) && sigma >= 0 && sigma < (real)INFINITY))
        return MVCP_INVALID;
    memcpy(node->start, position, 3 * sizeof(real));
    node->start[3] = sigma;
    return MVCP_OK;
}

OWN_FRAME static void take_fixes(mvcp_node *node) {
    const own_record *record = node->own.records, *end = record + node->own.taken;
    for (; record < end; record++) {
        const real *p = record->position, *s = record->sigma;
        if (input_of(record) != MVCP_FIXES)
            continue;
        const fix_reading fix = {{p[0], p[1], p[2]}, {s[0], s[1], s[2]}, lag_of(node, record)};
        note_fate(node, MVCP_FIXES, (int)mvcp_vehicle_fix(&node->vehicle, &node->model, &fix));
    }
}

OWN_FRAME static void take_stations(mvcp_node *node) {
    const own_record *record = node->own.records, *end = record + node->own.taken;
    for (; record < end; record++) {
        if (input_of(record) != MVCP_RANGES)
            continue;
        const range_reading reading = {record->sigma[1], record->sigma[0], lag_of(node, record)};
        real residual;
        note_fate(node, MVCP_RANGES,
                  (int)mvcp_vehicle_station(&node->vehicle, &node->model, record->station,
                                            record->position, &reading, &residual));
    }
}

/* Numbers that no sensor gives can overflow the filters. Beginning anew beats NaN for ever. */
OWN_FRAME static void recover(mvcp_node *node) {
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
    if (!v->placed || (size < (real)INFINITY && positive))
        return;
    mvcp_vehicle_init(v, v->key, node + 1, v->capacity);
    v->anchors = memset(&node->anchors, 0, sizeof node->anchors);
}

static void finish(mvcp_node *node) {
    if (!node->running)
        return;
    mvcp_exchange_close(node);
    mvcp_queue_release(&node->ranges);
    mvcp_vehicle_end(&node->vehicle, &node->model);
    recover(node);
    node->running = 0;
}

OWN_FRAME static void move_to(mvcp_node *node, int64_t time) {
    const mvcp_options options = node->model.options;
    const int64_t before = node->time == NEVER ? time : node->time;
    const int64_t span = time - node->time - 1;
    const int64_t age = span < LATE_AGE ? LATE_AGE : span < OLDEST_AGE ? span : OLDEST_AGE;
    mvcp_model_prepare(&node->model, &options, before, time);
    node->time = time;
    mvcp_queue_take(node, &node->own, time - age);
    mvcp_queue_take(node, &node->ranges, time - age);
}

mvcp_status mvcp_node_begin(mvcp_node *node, int64_t time) {
    vehicle *v = &node->vehicle;
    const model *m = &node->model;
    if (time < -TIME_LIMIT || time > TIME_LIMIT)
        return MVCP_INVALID;
    if (time <= node->time)
        return MVCP_LATE;
    finish(node);
    move_to(node, time);
    mvcp_vehicle_begin(v, m);
    if (node->start[3] >= 0 && (node->own.taken || node->ranges.taken)) {
        mvcp_vehicle_start(v, m, node->start, node->start[3]);
        node->start[3] = -1;
    }
    take_fixes(node);
    mvcp_vehicle_listen(v, m, node->ranges.taken);
    take_stations(node);
    mvcp_queue_release(&node->own);
    mvcp_vehicle_settle(v, m);
    mvcp_exchange_open(node);
    node->running = 1;
    return MVCP_OK;
}

mvcp_status mvcp_node_end(mvcp_node *node, mvcp_estimate *estimate) {
    finish(node);
    mvcp_vehicle_estimate(&node->vehicle, &node->model, estimate);
    return estimate->status;
}

uint32_t mvcp_node_count(const mvcp_node *node, mvcp_input input, mvcp_fate outcome) {
    const int known = (unsigned)input < INPUTS && (unsigned)outcome < FATES;
    return known ? node->counts[input][outcome] : 0;
}
