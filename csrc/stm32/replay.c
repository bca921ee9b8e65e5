/* Replays one vehicle's recorded calls from calls.bin, and writes each epoch's estimate and cost
 * to results.bin. recording.py has the other end of both formats. */
#include "mvcp.h"
#include "semihosting.h"

/* Some ranges for the next epoch may come in during the rounds. */
enum { NEIGHBOURS = 16, RANGES = 24, MEASUREMENTS = 10, OFFSETS = 5 };

enum { INIT, START, FIX, HEIGHT, STATION, RANGE, BEGIN, SEND, RECEIVE, END, TDOA, ODOMETRY, IMU };

typedef struct {
    int64_t time;
    uint32_t function, key;
    int32_t integers[4];
    float numbers[12];
    mvcp_antenna antennas[2];
    uint8_t message[112];
} call;

typedef struct {
    float position[3], covariance[6];
    uint32_t status, instructions, stack, state, refused;
} result;

/* SysTick counts down. Under QEMU's -icount, its ticks are in proportion to instructions. */
#define SYSTICK ((volatile uint32_t *)0xE000E010u)
enum { CONTROL, RELOAD, CURRENT, TICK_MASK = 0xFFFFFF, PAINTED_WORDS = 2048, PAINT = 0x5AFEC0DE };

#ifdef MVCP_WITHOUT_IMU
#define MORE 0
#else
#define MORE 32768 /* for whichever sensors the recording has */
#endif

static uint64_t memory[(MVCP_NODE_SIZE(NEIGHBOURS, RANGES, MEASUREMENTS, OFFSETS) + MORE + 7) / 8];
static uint32_t state;
static mvcp_node *node;
static mvcp_estimate estimate;

static float instructions_a_tick(void) {
    enum { TURNS = 500000 };
    uint32_t left = TURNS;
    SYSTICK[RELOAD] = TICK_MASK;
    SYSTICK[CURRENT] = 0;
    SYSTICK[CONTROL] = 5; /* on, at the core's clock */
    const uint32_t before = SYSTICK[CURRENT];
    __asm__ volatile("1: subs %0, #1\n bne 1b" : "+r"(left)::"cc");
    return 2.0f * TURNS / (float)((before - SYSTICK[CURRENT]) & TICK_MASK);
}

__attribute__((noinline)) static mvcp_status init(const call *c) {
    const float *n = c->numbers;
    const mvcp_options options = {c->integers[3], {n[0], n[1]}, n[2], n[3], n[4],
                                  {n[5], n[6]},   (int)n[7],    n[8], n[9], {n[10], n[11]}};
    mvcp_node_config config = {c->key,  {c->integers[0], c->integers[1], c->integers[2]},
                               options, NEIGHBOURS,
                               RANGES,  MEASUREMENTS,
                               OFFSETS, c->message[0]};
    if (config.sensors) {
        config.neighbours = config.ranges = c->message[1];
        config.measurements = c->message[2];
        config.offsets = 4;
    }
    state = MVCP_NODE_SIZE(config.neighbours, config.ranges, config.measurements, config.offsets) +
            MVCP_SENSORS_SIZE(config.sensors, config.measurements);
    return state <= sizeof memory ? mvcp_node_init(&node, memory, state, &config) : MVCP_FULL;
}

__attribute__((noinline)) static mvcp_status perform(call *c) {
    const float *n = c->numbers;
    switch (c->function) {
    case INIT:
        return init(c);
    case START:
        return mvcp_node_start(node, n, n[3]);
    case FIX:
        return mvcp_node_fix_by(node, c->antennas, c->time, n, n + 3);
    case HEIGHT:
        return mvcp_node_height_by(node, c->antennas, c->time, n[0], n[1]);
    case STATION:
        return mvcp_node_station_by(node, c->antennas, c->time, c->key, n, n[3], n[4]);
    case RANGE:
        return mvcp_node_range_by(node, c->antennas, c->time, c->key, c->antennas + 1, n[0], n[1]);
    case TDOA:
        return mvcp_node_tdoa(node, c->antennas, c->time, c->key, n, (uint32_t)c->integers[0],
                              n + 3, n[6], n[7]);
    case ODOMETRY:
        return mvcp_node_odometry(node, c->time,
                                  &(mvcp_odometry){n[0], n[1], n[2], n[3], n[4], n[5]}, NULL);
    case IMU:
        return mvcp_node_imu(node, c->time, n, n + 3, NULL);
    case BEGIN:
        return mvcp_node_begin(node, c->time);
    case SEND:
        mvcp_node_send(node, c->message);
        return MVCP_OK;
    case RECEIVE:
        return mvcp_node_receive(node, c->message, c->key);
    default:
        return mvcp_node_end(node, &estimate);
    }
}

/* Below the caller's frame, the stack is painted; what is no longer painted has been used. */
__attribute__((always_inline)) static inline volatile uint32_t *stack_floor(void) {
    uint32_t *top;
    __asm__ volatile("mov %0, sp" : "=r"(top));
    return top - PAINTED_WORDS;
}

int main(void) {
    const int calls = host_open("calls.bin", HOST_READ);
    const int results = host_open("results.bin", HOST_WRITE);
    const float scale = instructions_a_tick();
    uint32_t ticks = 0, refused = 0;
    call c;
    if (calls < 0 || results < 0)
        return 1;
    volatile uint32_t *floor = stack_floor();
    for (int i = 0; i < PAINTED_WORDS; i++)
        floor[i] = PAINT;
    while (host_read(calls, &c, sizeof c)) {
        const uint32_t before = SYSTICK[CURRENT];
        refused += perform(&c) == MVCP_FULL;
        ticks += (before - SYSTICK[CURRENT]) & TICK_MASK;
        if (!node)
            return 2;
        if (c.function != END)
            continue;
        result r = {.status = estimate.status,
                    .instructions = (uint32_t)(scale * (float)ticks),
                    .stack = 4 * PAINTED_WORDS,
                    .state = state,
                    .refused = refused};
        for (int i = 0; i < PAINTED_WORDS && floor[i] == PAINT; i++)
            r.stack -= 4;
        for (int k = 0; k < 3; k++)
            r.position[k] = estimate.position[k];
        for (int k = 0; k < 6; k++)
            r.covariance[k] = estimate.covariance[k];
        if (!host_write(results, &r, sizeof r))
            return 3;
        ticks = 0;
    }
    return 0;
}
