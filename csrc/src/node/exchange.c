/* A node's rounds with its neighbours, over a radio that loses, repeats and reorders messages.
 *
 * A range is weighed when its neighbour's prior message comes, in whichever round that is. A round
 * then uses the newest value of each neighbour. If none of this epoch comes, an earlier epoch's
 * stands in as the rounds close. */
#include "neighbours.h"

/* How often the parts that an epoch needs only once are sent, in case they are lost. */
enum { PRIOR_ROUNDS = 3, GAIN_ROUNDS = 2 };

/* `share` is that of the links whose other ends do not react to them in this epoch. */
static void soften_links(model *m, float share) {
    m->softening = link_softening(m->options.rounds) + (float)ONE_ENDED_SOFTENING * share * share;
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
    uint8_t *prior = node->packed_prior;
    prior[PRIOR_HEADING] |= (uint8_t)(node->heading << 1);
    EACH_RANGE(r, node) {
        if (r->stage == RANGE_WAITING)
            prior[PRIOR_RANGED] |=
                ranged_bit(node->model.stamp, me->key + r->key, prior[PRIOR_COUNT]);
    }
    soften_links(&node->model, node->one_ended);
    node->tag = (uint8_t)mvcp_checksum(node->packed_prior, PRIOR_BYTES);
    mvcp_shared_open(&node->vehicle, &node->my_pairs);
    memset(&node->their_pairs, 0, sizeof node->their_pairs);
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

/* Chooses what goes with this round's value, and packs the gain if that does. */
static message_kind choose_kind(const mvcp_node *node, int round, uint8_t gain[GAIN_BYTES]) {
    const int rounds = node->model.options.rounds, last = round > 0 && round == rounds - 1;
    if (round < PRIOR_ROUNDS && !last)
        return MESSAGE_PRIOR;
    return round >= rounds - GAIN_ROUNDS && mvcp_gain_pack(&node->equations.gain, gain)
               ? MESSAGE_GAIN
               : MESSAGE_VALUE;
}

size_t mvcp_node_send(mvcp_node *node, uint8_t message[MVCP_MESSAGE_SIZE]) {
    if (!node->running || node->sent == node->model.options.rounds)
        return 0;
    const uint8_t round = node->sent++;
    if (round > 0 && node->me.status != MVCP_UNKNOWN)
        prepare_equations(node);
    if (round > 0 && node->linked)
        take_step(node, round);
    uint8_t value[VALUE_BYTES], gain[GAIN_BYTES], shared[SHARED_BYTES];
    envelope e = {.version = MESSAGE_VERSION,
                  .kind = MESSAGE_UNKNOWN,
                  .round = round,
                  .key = node->vehicle.key,
                  .stamp = (uint32_t)node->time,
                  .part = {value, node->packed_prior, gain, shared}};
    if (node->me.status != MVCP_UNKNOWN && mvcp_value_pack(node->values + round % 2, value)) {
        mvcp_shared_pack(&node->my_pairs, shared_state(e.stamp, round), shared);
        e.kind = choose_kind(node, round, gain);
        e.tag = node->tag;
    }
    return mvcp_message_write(&e, message);
}

/* ---- Receiving ------------------------------------------------------------------------------ */

/* Weighs the ranges to a neighbour by its prior message, which is carried on to this epoch. */
static void weigh_ranges(mvcp_node *node, uint16_t i, prior_message *other) {
    vehicle *v = &node->vehicle;
    const model *m = &node->model;
    neighbour *n = node->neighbours + i;
    const float age = (float)message_age(node, n->stamp) * 1e-6f;
    link_record *record = mvcp_vehicle_link(v, m, n->key, 1);
    const source before = record->state;
    for (int k = 0; k < 3; k++)
        other->point[k] += (real)(age * other->velocity[k]);
    EACH_RANGE(r, node) {
        if (r->neighbour != i || r->stage != RANGE_WAITING)
            continue;
        link_reading z = {r->range, r->sigma, (float)lag_of(node, r->time), 0};
        if (age > 0)
            z.drift = (age + z.lag) * (age + z.lag) * other->speed_variance;
        const uint8_t headings[2] = {node->heading,
                                     n->version > 1 ? n->prior[PRIOR_HEADING] >> 1 : 0};
        if (WITH_ANTENNAS && r->by_antennas)
            mvcp_link_to_bodies(m, &node->me, other, headings, r->as.arms, &z);
        const weighed_range w = link_weigh(m, &node->me, other, &z, &before);
        const fate met = mvcp_link_screen(v, m, &node->me, other, &z, &w, record).fate;
        note_fate(node, MVCP_RANGES, n->kind == MESSAGE_AMBIGUOUS ? MVCP_FATE_AMBIGUOUS : met);
        r->stage = fate_is_used(met) ? RANGE_LINKED : RANGE_DROPPED;
        if (r->stage == RANGE_DROPPED)
            continue;
        link_add(&node->equations.links, m, &w, 0, &r->as.link, 4);
        r->marginal = UNHEARD_MARGINAL;
        n->links = (uint8_t)(n->links + (n->links < UINT8_MAX));
        node->linked = 1;
        node->prepared = 0;
    }
}

/* Learns the share of ranges that their other ends lack. Of those, a filter finds as many as it has
 * bits clear. */
static void test_other_end(mvcp_node *node, const neighbour *n) {
    const uint8_t ranged = n->prior[PRIOR_RANGED];
    const uint8_t bit = ranged_bit(n->stamp, node->me.key + n->key, n->prior[PRIOR_COUNT]);
    if (n->version == 1 || n->kind != MESSAGE_PRIOR || !bit)
        return;
    int clear = 0;
    for (int k = 0; k < 8; k++)
        clear += !(ranged >> k & 1);
    const float surprise = (float)!(ranged & bit) - node->one_ended * (float)clear / 8;
    node->one_ended = float_min(node->one_ended + (float)ONE_ENDED_RATE * surprise, 1);
}

/* Adds the shared state that came with a neighbour's value, unless an earlier round had it. */
static void take_shared(mvcp_node *node, neighbour *n) {
    const int state = shared_state(n->stamp, n->heard - 1);
    if (n->version == 1 || !n->links || n->has_states >> state & 1)
        return;
    const float weight = (float)n->links * shared_weight(node->me.count, n->prior[PRIOR_COUNT]);
    mvcp_shared_unpack(n->shared, state, weight, &node->their_pairs);
    n->has_states = (uint8_t)(n->has_states | 1 << state);
}

static void take_gain(mvcp_node *node, uint16_t i, const mat4f *gain) {
    EACH_RANGE(r, node) {
        if (r->neighbour == i && r->stage == RANGE_LINKED)
            r->marginal = link_marginal(&r->as.link, gain, 4);
    }
    node->neighbours[i].has_gain = 1;
}

/* `bytes` is NULL for a sender that has no position. Returns 0 if they are not sound. */
static int read_prior(const mvcp_node *node, uint32_t key, const uint8_t *bytes, int version,
                      prior_message *out) {
    *out = (prior_message){.key = key, .status = MVCP_UNKNOWN};
    return !bytes || mvcp_prior_unpack(bytes, version, node->origin, out);
}

/* Keeps a message that is newer than the neighbour's last, and uses it at once if it is this
 * epoch's. `first` is whether it is the first of its epoch. Returns 0, and changes nothing, if it
 * is not sound. */
static int take_message(mvcp_node *node, uint16_t i, const envelope *e, int first) {
    neighbour *n = node->neighbours + i;
    const uint8_t *const *part = e->part;
    const int needed = node->running && n->ranged && !message_age(node, e->stamp);
    const int brings_gain = needed && part[PART_GAIN] && !n->has_gain;
    prior_message other;
    mat4f gain;
    if ((part[PART_VALUE] && !mvcp_value_is_sound(e)) ||
        (first && !read_prior(node, e->key, part[PART_PRIOR], e->version, &other)) ||
        (brings_gain && !mvcp_gain_unpack(part[PART_GAIN], &gain)))
        return 0;
    n->heard = (uint8_t)(e->round + 1);
    if (first) {
        n->stamp = e->stamp;
        n->version = e->version;
        n->kind = (uint8_t)e->kind;
        n->tag = e->tag;
        if (part[PART_PRIOR])
            memcpy(n->prior, part[PART_PRIOR], e->version == 1 ? PRIOR_BYTES_1 : PRIOR_BYTES);
        if (needed) {
            test_other_end(node, n);
            weigh_ranges(node, i, &other);
        }
    }
    if (part[PART_VALUE])
        memcpy(n->value, part[PART_VALUE], VALUE_BYTES);
    if (part[PART_SHARED])
        memcpy(n->shared, part[PART_SHARED], SHARED_BYTES);
    if (needed && part[PART_SHARED])
        take_shared(node, n);
    if (brings_gain)
        take_gain(node, i, &gain);
    return 1;
}

static fate hear(mvcp_node *node, const uint8_t *message, size_t size) {
    envelope e;
    if (!mvcp_message_read(message, size, &e) || e.round == UINT8_MAX)
        return MVCP_FATE_INVALID;
    const uint32_t age = message_age(node, e.stamp);
    if (node->time == NEVER || age > (uint32_t)INT32_MAX + 1)
        return MVCP_FATE_EARLY;
    if (age > MESSAGE_AGE)
        return MVCP_FATE_LATE;
    const uint16_t i = find_neighbour(node, e.key);
    if (i == node->neighbour_count)
        return MVCP_FATE_NO_INFORMATION;
    const neighbour *n = node->neighbours + i;
    if (n->heard && age > message_age(node, n->stamp))
        return MVCP_FATE_LATE;
    const int first = !n->heard || e.stamp != n->stamp;
    if (!first && e.round < n->heard)
        return MVCP_FATE_REPEATED;
    /* A value corrects the position in one prior message, and is no use without that very one. */
    if (e.part[PART_VALUE] &&
        (first ? !e.part[PART_PRIOR] : e.tag != n->tag || n->kind != MESSAGE_PRIOR))
        return MVCP_FATE_UNHEARD;
    if (!take_message(node, i, &e, first))
        return MVCP_FATE_INVALID;
    return n->ranged ? MVCP_FATE_USED : MVCP_FATE_NO_INFORMATION;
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
    for (size_t i = 0; node->running && i < node->neighbour_count; i++) {
        const neighbour *n = node->neighbours + i;
        missing += n->ranged && (is_current(node, n) ? n->heard : 0) < node->sent;
    }
    return missing;
}

/* ---- Closing -------------------------------------------------------------------------------- */

NOINLINE static void take_earlier_messages(mvcp_node *node) {
    soften_links(&node->model, 1);
    for (uint16_t i = 0; i < node->neighbour_count; i++) {
        neighbour *n = node->neighbours + i;
        prior_message other;
        if (!n->ranged || !n->heard || is_current(node, n))
            continue;
        read_prior(node, n->key, n->kind == MESSAGE_PRIOR ? n->prior : NULL, n->version, &other);
        weigh_ranges(node, i, &other);
        take_shared(node, n);
    }
}

void mvcp_exchange_close(mvcp_node *node) {
    closing c;
    take_earlier_messages(node);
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
    mvcp_shared_close(&node->vehicle, &node->my_pairs, &node->their_pairs);
}
