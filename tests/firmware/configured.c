/* Checks a node's configuration, and prints the sensors that this build takes. */
#include <math.h>
#include <mvcp.h>
#include <stdio.h>
#include <stdlib.h>

#define CHECK(condition) ((condition) ? (void)0 : (fprintf(stderr, "line %d\n", __LINE__), exit(1)))

static uint64_t memory[MVCP_NODE_SIZE(1, 1, 4, 0) / 8 + 1];
static mvcp_node *node;

static mvcp_status init(mvcp_options options) {
    const mvcp_node_config config = {1, {10000, 0, 0}, options, 1, 1, 4, 0, 0};
    return mvcp_node_init(&node, memory, sizeof memory, &config);
}

static void check_options(void) {
    const mvcp_real bad[] = {-1, 3, NAN};
    for (int field = 0; field < 4; field++)
        for (int k = 0; k < 3; k++) {
            mvcp_options o = mvcp_default_options();
            mvcp_real *fields[] = {&o.gnss_shared, &o.range_scale, o.curvature, o.curvature + 1};
            *fields[field] = bad[k];
            CHECK(init(o) == MVCP_INVALID);
        }
}

/* The node's origin is 10 km from the frame's zero, where the Earth has fallen away by 7.8 m. */
static void check_curvature(void) {
    const mvcp_real here[3] = {0, 0, 0}, station[3] = {5, 0, -7.84f};
    mvcp_options o = mvcp_default_options();
    mvcp_estimate e;
    o.height[0] = o.height[1] = 0;
    o.curvature[0] = o.curvature[1] = 1 / 6378e3f;
    CHECK(init(o) == MVCP_OK && mvcp_node_start(node, here, 1) == MVCP_OK);
    CHECK(mvcp_node_station(node, 0, 2, station, 5, NAN) == MVCP_OK);
    mvcp_node_begin(node, 0);
    mvcp_node_end(node, &e);
    CHECK(fabsf(e.position[2] - station[2]) < 0.02f);
}

int main(void) {
    /* As release 0.1 knew them, with the rest at zero. */
    const mvcp_options options = {.rounds = 3,
                                  .accel = {1, 1},
                                  .range_sigma = 0.1f,
                                  .range_bias = 0.1f,
                                  .gnss_correlation = 30,
                                  .height = {-INFINITY, INFINITY}};
    const mvcp_real place[3] = {1, 2, 3};
    mvcp_estimate e;
    check_options();
    check_curvature();
    CHECK(init(options) == MVCP_OK && mvcp_node_start(node, place, 1) == MVCP_OK);
    mvcp_node_fix(node, 0, place, NULL);
    mvcp_node_height(node, 0, 3, NAN);
    mvcp_node_begin(node, 0);
    CHECK(mvcp_node_end(node, &e) != MVCP_UNKNOWN && fabsf(e.position[2] - 3) < 0.1f);
    for (int k = 0; k < 2; k++) {
        const mvcp_input input = k ? MVCP_HEIGHTS : MVCP_FIXES;
        const uint32_t used = mvcp_node_count(node, input, MVCP_FATE_USED);
        CHECK(used + mvcp_node_count(node, input, MVCP_FATE_INVALID) == 1);
        if (used)
            puts(k ? "HEIGHT" : "GNSS");
    }
    return 0;
}
