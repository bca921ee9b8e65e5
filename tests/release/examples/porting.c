/* The example of docs/porting.md in release 0.1, unchanged. */
/* clang-format off */
#include <math.h>
#include <mvcp.h>

/* Yours. The second waits for a frame, and returns 0 once the round's slots are over. */
void radio_broadcast(const uint8_t *frame, size_t size);
size_t radio_next_frame(uint8_t *frame, size_t room);

enum { NEIGHBOURS = 16, RANGES = 24, MEASUREMENTS = 10, OFFSETS = 5 };
static uint64_t memory[MVCP_NODE_SIZE(NEIGHBOURS, RANGES, MEASUREMENTS, OFFSETS) / 8 + 1];
static mvcp_node *node;

int set_up(void) {
    /* Positions, in and out, are metres from this origin: here a point in UTM. */
    mvcp_node_config config = {mvcp_key("drone-7"), {368000, 3948996, 0}, mvcp_default_options(),
                               NEIGHBOURS, RANGES, MEASUREMENTS, OFFSETS};
    config.options.rounds = 5;
    return mvcp_node_init(&node, memory, sizeof memory, &config) == MVCP_OK;
}

/* Times are microseconds on the fleet's clock, at the moment of measuring. */
void on_vehicle_range(int64_t time, uint32_t vehicle, float metres) {
    mvcp_node_range(node, time, vehicle, metres, NAN); /* NAN: options.range_sigma */
}

void on_station_range(int64_t time, uint32_t station, const float position[3], float metres) {
    mvcp_node_station(node, time, station, position, metres, NAN);
}

void on_fix(int64_t time, const float position[3], const float sigma[3]) {
    mvcp_node_fix(node, time, position, sigma);
}

/* Ten times a second. `time` is a multiple of 100,000, the same on every vehicle. */
mvcp_status on_epoch(int64_t time, mvcp_estimate *estimate) {
    uint8_t frame[MVCP_MESSAGE_SIZE];
    size_t size;
    mvcp_node_begin(node, time);
    while ((size = mvcp_node_send(node, frame)) > 0) {
        radio_broadcast(frame, size);
        while ((size = radio_next_frame(frame, sizeof frame)) > 0)
            mvcp_node_receive(node, frame, size);
    }
    return mvcp_node_end(node, estimate);
}
