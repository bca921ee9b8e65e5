/* A node's rounds with its neighbours, over a radio that loses, repeats and reorders messages.
 *
 * A range is weighed when its neighbour's greeting comes, in whichever round that is. A round
 * then uses the newest value of each neighbour. */
#include "node.h"

/* How often the parts that an epoch needs only once are sent, in case they are lost. */
enum { GREETING_ROUNDS = 3, GAIN_ROUNDS = 2 };

/* One number for each link takes less room than the neighbour's gain would. */
static void keep_firmness(range_record *record, float firmness) {
    record->to.taken.firmness = (unsigned)(firmness * FIRM_STEPS + 0.5f) & FIRM_STEPS;
}

static uint16_t find_neighbour(const mvcp_node *node, uint32_t key) {
    const neighbour *n = node->neighbours, *end = n + node->neighbour_count;
    while (n < end && n->key != key)
        n++;
    return (uint16_t)(n - node->neighbours);
}

static void spend(mvcp_node *node, range_record *record, int outcome) {
    note_fate(node, MVCP_RANGES, outcome);
    record->to.taken.stage = RANGE_SPENT;
}

static void list_neighbours(mvcp_node *node) {
    range_record *record = node->ranges.records, *end = record + node->ranges.taken;
    for (; record < end; record++) {
        const uint32_t key = record->to.key;
        const uint16_t i = find_neighbour(node, key);
        record->to.taken.neighbour = i;
        record->to.taken.stage = RANGE_OPEN;
        if (!node->model.options.rounds) {
            spend(node, record, MVCP_FATE_NO_ROUNDS);
        } else if (i == node->neighbour_room) {
            spend(node, record, MVCP_FATE_NO_ROOM);
        } else if (i == node->neighbour_count) {
            neighbour *n = node->neighbours + node->neighbour_count++;
            n->key = key;
            n->heard = n->has_gain = 0;
        }
    }
}

void mvcp_exchange_open(mvcp_node *node) {
    node->sent = node->prepared = 0;
    node->neighbour_count = 0;
    list_neighbours(node);
    if (!node->model.options.rounds)
        return;
    greeting *me = &node->me;
    mvcp_rounds_open(&node->vehicle, &node->model, me, &node->equations, node->values);
    node->values[1] = node->values[0];
    node->prior = node->equations.part;
    if (me->status != MVCP_UNKNOWN && !(mvcp_greeting_pack(me, node->origin, node->hello) &&
                                        mvcp_greeting_unpack(node->hello, node->origin, me)))
        me->status = MVCP_UNKNOWN;
    node->tag = (uint8_t)mvcp_checksum(node->hello, GREETING_BYTES);
    survey_begin(&node->sums.survey);
}

static void prepare(mvcp_node *node) {
    if (!node->prepared)
        mvcp_rounds_prepare(&node->vehicle, &node->sums.survey, &node->equations);
    node->prepared = 1;
}

OWN_FRAME static void take_step(mvcp_node *node, int round) {
    const range_record *record = node->ranges.records, *end = record + node->ranges.taken;
    const pace p = rounds_pace(round);
    sheaf pull = node->equations.drive;
    for (; record < end; record++) {
        if (record->to.taken.stage != RANGE_LINKED)
            continue;
        sheaf value;
        mvcp_value_unpack(node->neighbours[record->to.taken.neighbour].value, &value);
        link_pull(&pull, &record->as.slope, &value, 4);
    }
    rounds_step(&node->equations, &p, &pull, node->values + (round + 1) % 2,
                node->values + round % 2, 4);
}

static message_kind kind_for(int round, int rounds) {
    if (round > 0 && round == rounds - 1)
        return MESSAGE_GAIN;
    return round < GREETING_ROUNDS         ? MESSAGE_GREETING
           : round >= rounds - GAIN_ROUNDS ? MESSAGE_GAIN
                                           : MESSAGE_VALUE;
}

size_t mvcp_node_send(mvcp_node *node, uint8_t message[MVCP_MESSAGE_SIZE]) {
    const int rounds = node->model.options.rounds;
    if (!node->running || node->sent == rounds)
        return 0;
    const uint8_t round = node->sent++;
    if (round > 0) {
        prepare(node);
        if (node->sums.survey.tally.links)
            take_step(node, round);
    }
    uint8_t value[VALUE_BYTES], gain[GAIN_BYTES];
    envelope e = {kind_for(round, rounds), round, node->tag,  node->vehicle.key,
                  (uint32_t)node->time,    value, node->hello};
    if (node->me.status != MVCP_OK || !mvcp_value_pack(node->values + round % 2, value)) {
        e.kind = node->me.status == MVCP_AMBIGUOUS ? MESSAGE_AMBIGUOUS : MESSAGE_UNKNOWN;
        e.tag = 0;
    } else if (e.kind == MESSAGE_GAIN) {
        e.extra = gain;
        if (!mvcp_gain_pack(&node->equations.gain, gain))
            e.kind = MESSAGE_VALUE;
    }
    return mvcp_message_write(&e, message);
}

/* Weighs the ranges to a neighbour. */
OWN_FRAME static int greet(mvcp_node *node, uint16_t i, const envelope *e) {
    range_record *record = node->ranges.records, *end = record + node->ranges.taken;
    greeting other; /* without a position, only its key and status are read */
    if (e->kind == MESSAGE_GREETING && !mvcp_greeting_unpack(e->extra, node->origin, &other))
        return 0;
    if (node->prepared)
        survey_resume(&node->sums.survey, &node->equations, &node->prior);
    node->prepared = 0;
    other.key = e->key;
    other.status = e->kind == MESSAGE_GREETING    ? MVCP_OK
                   : e->kind == MESSAGE_AMBIGUOUS ? MVCP_AMBIGUOUS
                                                  : MVCP_UNKNOWN;
    for (; record < end; record++) {
        if (record->to.taken.neighbour != i || record->to.taken.stage != RANGE_OPEN)
            continue;
        const range_reading reading = {record->as.reading.range, record->as.reading.sigma,
                                       lag_of(node, record)};
        float residual;
        const fate outcome =
            survey_range(&node->sums.survey, &node->vehicle, &node->model, &node->me, &other,
                         &reading, &record->as.slope, &residual);
        spend(node, record, (int)outcome);
        if (outcome <= FATE_DOWNWEIGHTED) {
            record->to.taken.stage = RANGE_LINKED;
            keep_firmness(record, FIRM_UNHEARD);
        }
    }
    return 1;
}

OWN_FRAME static int take_gain(mvcp_node *node, uint16_t i, const envelope *e) {
    range_record *record = node->ranges.records, *end = record + node->ranges.taken;
    narrow_tile gain;
    if (!mvcp_gain_unpack(e->extra, &gain))
        return 0;
    for (; record < end; record++)
        if (record->to.taken.neighbour == i && record->to.taken.stage == RANGE_LINKED)
            keep_firmness(record, float_min(link_firmness(&record->as.slope, &gain, 4), 1));
    node->neighbours[i].has_gain = 1;
    return 1;
}

static mvcp_fate hear(mvcp_node *node, const uint8_t *message, size_t size) {
    envelope e;
    if (!mvcp_message_read(message, size, &e) || e.round == UINT8_MAX)
        return MVCP_FATE_INVALID;
    const uint32_t ahead = e.stamp - (uint32_t)node->time;
    if (node->time == NEVER || (ahead && ahead <= INT32_MAX))
        return MVCP_FATE_EARLY;
    if (ahead || !node->running)
        return MVCP_FATE_LATE;
    const uint16_t i = find_neighbour(node, e.key);
    if (i == node->neighbour_count)
        return MVCP_FATE_NO_INFORMATION;
    neighbour *n = node->neighbours + i;
    if (e.round < n->heard)
        return MVCP_FATE_REPEATED;
    /* A value corrects its greeting's position, so it is no use without that very greeting. */
    const int has_value = e.kind >= MESSAGE_VALUE;
    if (has_value && (n->heard ? e.tag != n->tag : e.kind != MESSAGE_GREETING))
        return MVCP_FATE_UNHEARD;
    if ((has_value && !mvcp_value_is_sound(e.value)) ||
        (e.kind == MESSAGE_GAIN && !n->has_gain && !take_gain(node, i, &e)))
        return MVCP_FATE_INVALID;
    if (!n->heard) {
        if (!greet(node, i, &e))
            return MVCP_FATE_INVALID;
        n->tag = e.tag;
    }
    n->heard = (uint8_t)(e.round + 1);
    if (has_value)
        memcpy(n->value, e.value, VALUE_BYTES);
    return MVCP_FATE_USED;
}

mvcp_status mvcp_node_receive(mvcp_node *node, const uint8_t *message, size_t size) {
    const mvcp_fate outcome = hear(node, message, size);
    note_fate(node, MVCP_MESSAGES, (int)outcome);
    return outcome == MVCP_FATE_INVALID                                 ? MVCP_INVALID
           : outcome == MVCP_FATE_EARLY                                 ? MVCP_EARLY
           : outcome == MVCP_FATE_LATE || outcome == MVCP_FATE_REPEATED ? MVCP_LATE
                                                                        : MVCP_OK;
}

size_t mvcp_node_missing(const mvcp_node *node) {
    size_t missing = 0;
    for (size_t i = 0; node->running && i < node->neighbour_count; i++)
        missing += node->neighbours[i].heard < node->sent;
    return missing;
}

OWN_FRAME static void sum_links(mvcp_node *node, closing *c) {
    range_record *record = node->ranges.records, *end = record + node->ranges.taken;
    closing_begin(c);
    for (; record < end; record++) {
        if (record->to.taken.stage == RANGE_OPEN)
            spend(node, record, MVCP_FATE_UNHEARD);
        if (record->to.taken.stage != RANGE_LINKED)
            continue;
        const neighbour *n = node->neighbours + record->to.taken.neighbour;
        sheaf value;
        mvcp_value_unpack(n->value, &value);
        link_pull(&c->pull, &record->as.slope, &value, 4);
        narrow_tile_add_square(&c->firm, (float)record->to.taken.firmness / FIRM_STEPS,
                               &record->as.slope, 4);
    }
}

void mvcp_exchange_close(mvcp_node *node) {
    if (!node->model.options.rounds)
        return;
    prepare(node);
    sum_links(node, &node->sums.closing);
    mvcp_rounds_close(&node->vehicle, &node->model, &node->equations, &node->sums.closing);
}
