/* libFuzzer's target. The input is a script for one node: frames as they are, frames made valid so
 * that they reach the estimator, measurements, rounds and epochs. */
#include <stdlib.h>
#include <string.h>

#include "node/message.h"

enum { NEIGHBOURS = 3, RANGES = 5, MEASUREMENTS = 6, OFFSETS = 5, LONGEST = 120 };
enum { RAW, SEALED, RANGE, FIX, STATION, SEND, EPOCH, HEIGHT, ACTIONS };

typedef struct {
    const uint8_t *at, *end;
} script;

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static uint8_t next(script *s) {
    return s->at < s->end ? *s->at++ : 0;
}

/* Mostly a length that a scene could hold, and sometimes any bits at all. */
static real number(script *s) {
    const uint8_t first = next(s);
    if (first < 240)
        return (real)first / 4;
    const uint8_t bits[4] = {next(s), next(s), next(s), next(s)};
    float any;
    memcpy(&any, bits, sizeof any);
    return (real)any;
}

/* From the heap and of the exact size, so that the sanitizer sees a read past its end. */
static void receive(mvcp_node *node, const uint8_t *bytes, size_t size) {
    uint8_t *copy = malloc(size);
    memcpy(copy, bytes, size);
    mvcp_node_receive(node, copy, size);
    free(copy);
}

/* The latest of each part that the node has sent. */
typedef struct {
    uint8_t of[PARTS][PRIOR_BYTES];
} parts;

static void send_own(mvcp_node *node, parts *own) {
    uint8_t message[MVCP_MESSAGE_SIZE + PRIOR_BYTES] = {0};
    const size_t size = mvcp_node_send(node, message);
    envelope e;
    if (!size)
        return;
    if (!mvcp_message_read(message, size, &e))
        abort();
    for (int part = 0; part < PARTS; part++)
        if (e.part[part])
            memcpy(own->of[part], e.part[part], PRIOR_BYTES);
}

/* Those parts, with some bytes changed, from a neighbour of either version. */
static void receive_sealed(mvcp_node *node, script *s, const parts *own, int64_t time) {
    uint8_t message[MVCP_MESSAGE_SIZE];
    parts changed = *own;
    for (int changes = next(s) % 16; changes > 0; changes--) {
        const int part = next(s) % PARTS, at = next(s) % PRIOR_BYTES;
        changed.of[part][at] = next(s);
    }
    const uint8_t choice = next(s);
    envelope e = {.version = choice & 8 ? 1 : MESSAGE_VERSION,
                  .kind = (message_kind)(choice % 8 % MESSAGE_KINDS),
                  .round = next(s),
                  .key = 1u + choice / 64u,
                  .stamp = (uint32_t)time};
    for (int part = 0; part < PARTS; part++)
        e.part[part] = changed.of[part];
    receive(node, message, mvcp_message_write(&e, message));
}

static void check_estimate(mvcp_node *node) {
    mvcp_estimate e;
    if (mvcp_node_end(node, &e) == MVCP_UNKNOWN)
        return;
    for (int k = 0; k < 3; k++)
        if (!isfinite(e.position[k]) || !isfinite(e.velocity[k]) ||
            !(e.covariance[sym_diagonal(k)] > 0))
            abort();
}

static uint32_t counted(const mvcp_node *node, mvcp_input input) {
    uint32_t sum = 0;
    for (int kind = 0; kind <= MVCP_FATE_STUCK; kind++)
        sum += mvcp_node_count(node, input, (mvcp_fate)kind);
    return sum;
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    script s = {data, data + size};
    const uint8_t style = next(&s);
    mvcp_node_config config = {
        0, {0, 0, 0}, mvcp_default_options(), NEIGHBOURS, RANGES, MEASUREMENTS, OFFSETS, 0};
    config.options.rounds = style % 6;
    config.options.range_bias *= (real)(style >> 7);
    if (style & 64)
        config.options.height[1] = (config.options.height[0] = 1) + (real)(style & 32);
    const size_t room = MVCP_NODE_SIZE(NEIGHBOURS, RANGES, MEASUREMENTS, OFFSETS);
    void *memory = malloc(room);
    mvcp_node *node;
    if (mvcp_node_init(&node, memory, room, &config) != MVCP_OK)
        abort();
    const real home[3] = {10, 20, 1};
    parts own = {{{0}}};
    uint32_t given[MVCP_HEIGHTS + 1] = {0};
    int64_t time = 0;
    if (style & 16)
        mvcp_node_start(node, home, 1);
    while (s.at < s.end) {
        const uint8_t action = next(&s);
        const int64_t when = time + (action / ACTIONS - 8) * 20000;
        real n[5];
        for (int k = 0; k < 5; k++)
            n[k] = action % ACTIONS == FIX || action % ACTIONS == STATION ? number(&s) : 0;
        switch (action % ACTIONS) {
        case RAW: {
            const size_t wanted = next(&s) % LONGEST, left = (size_t)(s.end - s.at);
            receive(node, s.at, wanted < left ? wanted : left);
            s.at += wanted < left ? wanted : left;
            given[MVCP_MESSAGES]++;
            break;
        }
        case SEALED:
            receive_sealed(node, &s, &own, time);
            given[MVCP_MESSAGES]++;
            break;
        case RANGE:
            mvcp_node_range(node, when, action % 5u, number(&s), (real)NAN);
            given[MVCP_RANGES]++;
            break;
        case FIX:
            mvcp_node_fix(node, when, n, action & 1 ? n + 2 : NULL);
            given[MVCP_FIXES]++;
            break;
        case STATION:
            mvcp_node_station(node, when, 10u + next(&s) % 12u, n, n[3], n[4] / 50);
            given[MVCP_RANGES]++;
            break;
        case HEIGHT:
            mvcp_node_height(node, when, number(&s), (real)NAN);
            given[MVCP_HEIGHTS]++;
            break;
        case SEND:
            send_own(node, &own);
            break;
        default:
            check_estimate(node);
            time += action < 240 ? 100000 : INT64_C(1) << next(&s) % 44;
            mvcp_node_begin(node, time);
            send_own(node, &own);
        }
    }
    /* Once the queues have run dry, every input has met exactly one fate. */
    mvcp_node_begin(node, time + 1000000);
    check_estimate(node);
    for (int input = 0; input <= MVCP_HEIGHTS; input++)
        if (counted(node, (mvcp_input)input) != given[input])
            abort();
    free(memory);
    return 0;
}
