/* A node's rounds with its neighbours, over a radio that loses, repeats and reorders messages.
 *
 * A range is weighed when its neighbour's prior message comes, in whichever round that is. A round
 * then uses the newest value of each neighbour. */
#include "node.h"

/* How often the parts that an epoch needs only once are sent, in case they are lost. */
enum { PRIOR_ROUNDS = 3, GAIN_ROUNDS = 2 };

/* Over the epoch's ranges to vehicles. */
#define EACH_RANGE(r, node)                                                                        \
    for (range_record *r = (node)->ranges.records, *end = r + (node)->ranges.taken; r < end; r++)

static uint16_t find_neighbour(const mvcp_node *node, uint32_t key) {
    const neighbour *n = node->neighbours, *end = n + node->neighbour_count;
    while (n < end && n->key != key)
        n++;
    return (uint16_t)(n - node->neighbours);
}

static void drop_range(mvcp_node *node, range_record *r, fate met) {
    note_fate(node, MVCP_RANGES, met);
    r->stage = RANGE_DROPPED;
}

static void list_neighbours(mvcp_node *node) {
    node->neighbour_count = node->heading = 0;
    EACH_RANGE(r, node) {
        if (WITH_ANTENNAS && r->by_antennas)
            node->heading = mvcp_heading_code(&node->vehicle);
        r->neighbour = find_neighbour(node, r->key);
        if (!node->model.options.rounds)
            drop_range(node, r, MVCP_FATE_NO_ROUNDS);
        else if (r->neighbour == node->neighbour_room)
            drop_range(node, r, MVCP_FATE_NO_ROOM);
        else if (r->neighbour == node->neighbour_count)
            node->neighbours[node->neighbour_count++] = (neighbour){.key = r->key};
    }
}

void mvcp_exchange_open(mvcp_node *node) {
    prior_message *me = &node->me;
    node->sent = node->linked = node->prepared = 0;
    list_neighbours(node);
    if (!node->model.options.rounds)
        return;
    mvcp_rounds_open(&node->vehicle, &node->model, node->ranges.taken, me, &node->equations,
                     node->values);
    node->values[1] = node->values[0];
    if (me->status != MVCP_UNKNOWN &&
        !(mvcp_prior_pack(me, node->origin, node->packed_prior) &&
          mvcp_prior_unpack(node->packed_prior, MESSAGE_VERSION, node->origin, me)))
        me->status = MVCP_UNKNOWN;
    node->packed_prior[PRIOR_BYTES - 1] |= (uint8_t)(node->heading << 1);
    node->tag = (uint8_t)mvcp_checksum(node->packed_prior, PRIOR_BYTES);
    if (model_shares_states(&node->model)) {
        mvcp_shared_open(&node->vehicle, &node->my_pairs);
        memset(&node->their_pairs, 0, sizeof node->their_pairs);
    }
}

/* ---- Sending -------------------------------------------------------------------------------- */

static void prepare_equations(mvcp_node *node) {
    if (!node->prepared)
        mvcp_rounds_prepare(&node->equations);
    node->prepared = 1;
}

/* Adds the pull of each neighbour's newest value. */
static void pull_neighbours(mvcp_node *node, ensemble4 *sum) {
    EACH_RANGE(r, node) {
        ensemble4 value;
        if (r->stage != RANGE_LINKED)
            continue;
        mvcp_value_unpack(node->neighbours[r->neighbour].value, &value);
        link_pull(sum, &r->as.link, &value, 4);
    }
}

static void take_step(mvcp_node *node, int round) {
    const pace p = rounds_pace(round);
    ensemble4 sum = node->equations.vector;
    pull_neighbours(node, &sum);
    rounds_step(&node->equations, &p, &sum, node->values + (round + 1) % 2,
                node->values + round % 2, 4);
}

/* Chooses what goes with this round's value, and packs it. */
static message_kind pack_parts(const mvcp_node *node, int round, uint8_t *gain, uint8_t *pair) {
    const int rounds = node->model.options.rounds, last = round > 0 && round == rounds - 1;
    const int shares = model_shares_states(&node->model);
    const int gnss_round = rounds - 2 < PRIOR_ROUNDS ? rounds - 2 : PRIOR_ROUNDS;
    const shared_pair *pairs = node->my_pairs.block;
    if (shares && round == gnss_round && mvcp_pair_pack(pairs + SHARED_GNSS, SHARED_GNSS, pair))
        return MESSAGE_GNSS_PAIR;
    if (round < PRIOR_ROUNDS && !last)
        return MESSAGE_PRIOR;
    if (round < rounds - GAIN_ROUNDS || !mvcp_gain_pack(&node->equations.gain, gain))
        return MESSAGE_VALUE;
    return shares && last && mvcp_pair_pack(pairs + SHARED_RADIO, SHARED_RADIO, pair)
               ? MESSAGE_GAIN_AND_RADIO_PAIR
               : MESSAGE_GAIN;
}

size_t mvcp_node_send(mvcp_node *node, uint8_t message[MVCP_MESSAGE_SIZE]) {
    if (!node->running || node->sent == node->model.options.rounds)
        return 0;
    const uint8_t round = node->sent++;
    if (round > 0 && node->me.status != MVCP_UNKNOWN)
        prepare_equations(node);
    if (round > 0 && node->linked)
        take_step(node, round);
    uint8_t value[VALUE_BYTES], gain[GAIN_BYTES], pair[GNSS_PAIR_BYTES];
    envelope e = {.version = MESSAGE_VERSION,
                  .kind = MESSAGE_UNKNOWN,
                  .round = round,
                  .key = node->vehicle.key,
                  .stamp = (uint32_t)node->time,
                  .part = {value, node->packed_prior, gain, pair, pair}};
    if (node->me.status != MVCP_UNKNOWN && mvcp_value_pack(node->values + round % 2, value)) {
        e.kind = pack_parts(node, round, gain, pair);
        e.tag = node->tag;
    }
    return mvcp_message_write(&e, message);
}

/* ---- Receiving ------------------------------------------------------------------------------ */

/* Weighs the ranges to a neighbour, by the first message that comes from it. Like those below, it
 * returns 0 and changes nothing if its part of the message is not sound. */
static int take_prior(mvcp_node *node, uint16_t i, const envelope *e) {
    vehicle *v = &node->vehicle;
    const model *m = &node->model;
    neighbour *n = node->neighbours + i;
    const uint8_t *bytes = e->part[PART_PRIOR];
    prior_message other = {.key = e->key, .status = MVCP_UNKNOWN};
    if (bytes && !mvcp_prior_unpack(bytes, e->version, node->origin, &other))
        return 0;
    link_record *record = mvcp_vehicle_link(v, m, e->key, 1);
    const source before = record->state;
    n->tag = e->tag;
    EACH_RANGE(r, node) {
        if (r->neighbour != i || r->stage != RANGE_WAITING)
            continue;
        link_reading z = {r->range, r->sigma, (float)lag_of(node, r->time)};
        const uint8_t headings[2] = {node->heading, prior_heading(e)};
        if (WITH_ANTENNAS && r->by_antennas)
            mvcp_link_to_bodies(m, &node->me, &other, headings, r->as.arms, &z);
        const weighed_range w = link_weigh(m, &node->me, &other, &z, &before);
        const fate met = mvcp_link_screen(v, m, &node->me, &other, &z, &w, record).fate;
        note_fate(node, MVCP_RANGES, e->kind == MESSAGE_AMBIGUOUS ? MVCP_FATE_AMBIGUOUS : met);
        r->stage = fate_is_used(met) ? RANGE_LINKED : RANGE_DROPPED;
        if (r->stage == RANGE_DROPPED)
            continue;
        link_add(&node->equations.links, m, &w, 0, &r->as.link, 4);
        r->marginal = UNHEARD_MARGINAL;
        n->shared_weight += shared_weight(node->me.count, other.count);
        node->linked = 1;
        node->prepared = 0;
    }
    return 1;
}

static int take_gain(mvcp_node *node, uint16_t i, const uint8_t *bytes) {
    mat4f gain;
    if (!bytes || node->neighbours[i].has_gain)
        return 1;
    if (!mvcp_gain_unpack(bytes, &gain))
        return 0;
    EACH_RANGE(r, node) {
        if (r->neighbour == i && r->stage == RANGE_LINKED)
            r->marginal = link_marginal(&r->as.link, &gain, 4);
    }
    node->neighbours[i].has_gain = 1;
    return 1;
}

static int take_pair(mvcp_node *node, neighbour *n, int block, const uint8_t *bytes) {
    shared_pair pair;
    if (!bytes || n->has_pair[block] || !model_shares_states(&node->model))
        return 1;
    if (!mvcp_pair_unpack(bytes, block, &pair))
        return 0;
    shared_pair_add(node->their_pairs.block + block, n->shared_weight, &pair);
    n->has_pair[block] = 1;
    return 1;
}

static fate hear(mvcp_node *node, const uint8_t *message, size_t size) {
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
    /* A value corrects the position in one prior message, and is no use without that very one. */
    const uint8_t *value = e.part[PART_VALUE];
    if (value && (n->heard ? e.tag != n->tag : !e.part[PART_PRIOR]))
        return MVCP_FATE_UNHEARD;
    int sound = !value || mvcp_value_is_sound(value);
    sound = sound && (n->heard || take_prior(node, i, &e)) && take_gain(node, i, e.part[PART_GAIN]);
    for (int block = 0; sound && block < SHARED_BLOCKS; block++)
        sound = take_pair(node, n, block, e.part[PART_PAIR + block]);
    if (!sound)
        return MVCP_FATE_INVALID;
    n->heard = (uint8_t)(e.round + 1);
    if (value)
        memcpy(n->value, value, VALUE_BYTES);
    return MVCP_FATE_USED;
}

mvcp_status mvcp_node_receive(mvcp_node *node, const uint8_t *message, size_t size) {
    const fate met = hear(node, message, size);
    note_fate(node, MVCP_MESSAGES, met);
    return met == MVCP_FATE_INVALID                             ? MVCP_INVALID
           : met == MVCP_FATE_EARLY                             ? MVCP_EARLY
           : met == MVCP_FATE_LATE || met == MVCP_FATE_REPEATED ? MVCP_LATE
                                                                : MVCP_OK;
}

size_t mvcp_node_missing(const mvcp_node *node) {
    size_t missing = 0;
    for (size_t i = 0; node->running && i < node->neighbour_count; i++)
        missing += node->neighbours[i].heard < node->sent;
    return missing;
}

/* ---- Closing -------------------------------------------------------------------------------- */

void mvcp_exchange_close(mvcp_node *node) {
    closing c;
    mat4f_clear(&c.marginal);
    ensemble4_clear(&c.pull);
    node->unheard = 0;
    EACH_RANGE(r, node) {
        node->unheard = (uint16_t)(node->unheard + (r->stage == RANGE_WAITING));
        if (r->stage == RANGE_WAITING)
            drop_range(node, r, MVCP_FATE_UNHEARD);
        else if (r->stage == RANGE_LINKED)
            mat4f_add_outer(&c.marginal, r->marginal, &r->as.link, 4);
    }
    if (!node->linked)
        return;
    prepare_equations(node);
    pull_neighbours(node, &c.pull);
    mvcp_rounds_close(&node->vehicle, &node->model, &node->equations, &c);
    if (model_shares_states(&node->model))
        mvcp_shared_close(&node->vehicle, &node->my_pairs, &node->their_pairs);
}
