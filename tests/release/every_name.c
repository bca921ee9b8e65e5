/* Uses every name, field and value of release 0.1's mvcp.h, with positional initialisers. */
#include <math.h>
#include <mvcp.h>
#include <stdio.h>
#include <stdlib.h>

#define CHECK(claim) ((claim) ? (void)0 : (printf("line %d: %s\n", __LINE__, #claim), exit(1)))
#define NEAR(a, b, tolerance) (fabs((double)(a) - (double)(b)) <= (tolerance))
#define COUNT(array) (sizeof(array) / sizeof *(array))

static const mvcp_real SITES[5 * 3] = {0, 0, 0, 12, 0, 5, 12, 9, 0, 0, 9, 5, 6, -2, 2};
static const mvcp_real PLACE[3] = {4, 3, 1};

static mvcp_real distance(const mvcp_real *a, const mvcp_real *b) {
    return (mvcp_real)hypot(hypot(a[0] - b[0], a[1] - b[1]), a[2] - b[2]);
}

static void constants(void) {
    const mvcp_status statuses[] = {
        MVCP_OK,      MVCP_AMBIGUOUS, MVCP_INCONSISTENT, MVCP_DEGENERATE, MVCP_COASTING,
        MVCP_UNKNOWN, MVCP_INVALID,   MVCP_LATE,         MVCP_FULL,       MVCP_EARLY};
    const mvcp_input inputs[] = {MVCP_RANGES, MVCP_FIXES, MVCP_MESSAGES};
    const mvcp_fate fates[] = {
        MVCP_FATE_USED,           MVCP_FATE_DOWNWEIGHTED, MVCP_FATE_TOO_LONG,
        MVCP_FATE_TOO_SHORT,      MVCP_FATE_OUTLIER,      MVCP_FATE_INVALID,
        MVCP_FATE_NO_INFORMATION, MVCP_FATE_NO_POSITION,  MVCP_FATE_AMBIGUOUS,
        MVCP_FATE_NO_ROUNDS,      MVCP_FATE_LATE,         MVCP_FATE_EARLY,
        MVCP_FATE_REPEATED,       MVCP_FATE_NO_ROOM,      MVCP_FATE_UNHEARD};
    for (size_t i = 0; i < COUNT(statuses); i++)
        CHECK((size_t)statuses[i] == i);
    for (size_t i = 0; i < COUNT(inputs); i++)
        CHECK((size_t)inputs[i] == i);
    for (size_t i = 0; i < COUNT(fates); i++)
        CHECK((size_t)fates[i] == i);
    CHECK(MVCP_STATES == 6);
    CHECK(MVCP_MESSAGE_SIZE >= 106); /* the longest of version 1 */
    CHECK(mvcp_key("123456789") == 0xCBF43926u);
}

static void multilateration(void) {
    mvcp_real ranges[5], sigmas[5], covariances[5 * 6] = {0}, height[2] = {0, 2};
    uint8_t excluded[5];
    const mvcp_spheres spheres = {5, SITES, ranges, sigmas, covariances};
    mvcp_solution solution = {{1, 2, 3}, {4, 5, 6, 7, 8, 9}, {10, 11, 12}};
    CHECK(spheres.count == 5 && spheres.positions == SITES && spheres.ranges == ranges);
    CHECK(spheres.sigmas == sigmas && spheres.covariances == covariances);
    CHECK(solution.position[2] == 3 && solution.covariance[5] == 9 && solution.mirror[2] == 12);
    for (int i = 0; i < 5; i++)
        ranges[i] = distance(SITES + 3 * i, PLACE), sigmas[i] = 0.0625;
    CHECK(mvcp_multilaterate_paper(&spheres, NULL, &solution, NULL) == MVCP_OK);
    CHECK(distance(solution.position, PLACE) < 0.01);
    CHECK(mvcp_multilaterate(&spheres, height, &solution, excluded) == MVCP_OK);
    CHECK(distance(solution.position, PLACE) < 0.01 && !excluded[4]);
}

static void gaussians(void) {
    const mvcp_real means[2] = {0, 2}, variances[2] = {1, 1}, weights[2] = {3, 1};
    mvcp_real scratch[MVCP_GAUSSIAN_SCRATCH(1)], mean, variance, divergence;
    CHECK(mvcp_kl_divergence(1, means, variances, means + 1, variances + 1, &divergence, scratch) ==
          MVCP_OK);
    CHECK(NEAR(divergence, 2, 1e-5));
    CHECK(mvcp_kla(1, 2, means, variances, weights, &mean, &variance, scratch) == MVCP_OK);
    CHECK(NEAR(mean, 0.5, 1e-5) && NEAR(variance, 1, 1e-5));
}

static void information_filter(void) {
    const mvcp_real model[MVCP_STATES] = {1}, noise = 1, measured = 3, accel[2] = {0, 0};
    mvcp_moments moments = {{1, 0, 0, 2, 0, 0}, {1}};
    mvcp_information information = {{7}, {8}};
    CHECK(information.vector[0] == 7 && information.matrix[0] == 8);
    for (int i = 1; i < MVCP_STATES; i++)
        moments.covariance[i * (MVCP_STATES + 1)] = 1;
    CHECK(mvcp_to_information(&moments, &information) == MVCP_OK);
    CHECK(mvcp_information_update(&information, 1, model, &noise, &measured) == MVCP_OK);
    CHECK(mvcp_information_predict(&information, 1, accel) == MVCP_OK);
    CHECK(mvcp_to_moments(&information, &moments) == MVCP_OK);
    CHECK(NEAR(moments.mean[0], 4, 1e-4) && NEAR(moments.covariance[0], 1.5, 1e-4));
}

static void consensus(void) {
    const int32_t offsets[3] = {0, 2, 3}, neighbours[3] = {0, 1, 1};
    const mvcp_real weights[3] = {0.5, 0.5, 1};
    const mvcp_graph graph = {2, offsets, neighbours, weights};
    mvcp_real values[2] = {0, 4}, scratch[2];
    CHECK(graph.nodes == 2 && graph.offsets == offsets && graph.neighbours == neighbours);
    CHECK(graph.weights == weights);
    CHECK(mvcp_consensus(&graph, 1, 2, values, scratch) == MVCP_OK);
    CHECK(values[0] == 3 && values[1] == 4);
}

static void tracking_structs(void) {
    const mvcp_options options = {1, {2, 3}, 4, 5, 6, {7, 8}}, usual = mvcp_default_options();
    const mvcp_node_config config = {1, {2, 3, 4}, options, 5, 6, 7, 8};
    const mvcp_estimate estimate = {{1, 2, 3}, {4, 5, 6}, {7, 8, 9, 10, 11, 12}, 13, 14, MVCP_LATE};
    CHECK(options.rounds == 1 && options.accel[1] == 3 && options.range_sigma == 4);
    CHECK(options.range_bias == 5 && options.gnss_correlation == 6 && options.height[1] == 8);
    CHECK(config.key == 1 && config.origin[2] == 4 && config.options.height[0] == 7);
    CHECK(config.neighbours == 5 && config.ranges == 6 && config.measurements == 7);
    CHECK(config.offsets == 8);
    CHECK(estimate.position[2] == 3 && estimate.velocity[2] == 6 && estimate.covariance[5] == 12);
    CHECK(estimate.offset == 13 && estimate.offset_sigma == 14 && estimate.status == MVCP_LATE);
    CHECK(usual.rounds == 10 && NEAR(usual.range_sigma, 0.1, 1e-6) && isinf(usual.height[1]));
}

/* `a` has stations. `b` is 30 m along x from it, with another origin and fixes that are 2 m off. */
static void two_nodes(void) {
    static uint64_t memory[2][MVCP_NODE_SIZE(2, 4, 8, 5) / 8 + 1];
    const mvcp_options spelt_out = {10, {1, 0.25}, 0.125, 0.125, 30, {-INFINITY, INFINITY}};
    const mvcp_node_config configs[2] = {
        {mvcp_key("a"), {0, 0, 0}, mvcp_default_options(), 2, 4, 8, 5},
        {mvcp_key("b"), {30, 0, 0}, spelt_out, 2, 4, 8, 5}};
    const mvcp_real fix[3] = {6, 3, 1}, sigma[3] = {3, 3, 3};
    mvcp_node *nodes[2];
    mvcp_estimate estimates[2];
    CHECK(mvcp_node_init(nodes, memory, 8, configs) == MVCP_FULL);
    for (int i = 0; i < 2; i++)
        CHECK(mvcp_node_init(nodes + i, memory[i], sizeof memory[i], configs + i) == MVCP_OK);
    CHECK(mvcp_node_start(nodes[0], PLACE, 1) == MVCP_OK);
    for (int64_t time = 0; time < 3000000; time += 100000) {
        uint8_t messages[2][MVCP_MESSAGE_SIZE];
        size_t sizes[2];
        for (uint32_t k = 0; k < 5; k++) {
            const mvcp_real *site = SITES + 3 * k, range = distance(site, PLACE);
            CHECK(mvcp_node_station(nodes[0], time, k + 1, site, range, NAN) == MVCP_OK);
        }
        CHECK(mvcp_node_fix(nodes[1], time, fix, sigma) == MVCP_OK);
        for (int i = 0; i < 2; i++) {
            CHECK(mvcp_node_range(nodes[i], time, configs[1 - i].key, 30, NAN) == MVCP_OK);
            CHECK(mvcp_node_begin(nodes[i], time) == MVCP_OK);
        }
        while ((sizes[0] = mvcp_node_send(nodes[0], messages[0])) > 0 &&
               (sizes[1] = mvcp_node_send(nodes[1], messages[1])) > 0)
            for (int i = 0; i < 2; i++) {
                CHECK(mvcp_node_receive(nodes[i], messages[1 - i], sizes[1 - i]) == MVCP_OK);
                CHECK(mvcp_node_missing(nodes[i]) == 0);
            }
        for (int i = 0; i < 2; i++) {
            const mvcp_status status = mvcp_node_end(nodes[i], estimates + i);
            CHECK(status == estimates[i].status);
        }
    }
    CHECK(estimates[0].status == MVCP_OK && distance(estimates[0].position, PLACE) < 0.3);
    CHECK(NEAR(estimates[1].position[0], 4, 0.5));
    CHECK(mvcp_node_count(nodes[1], MVCP_FIXES, MVCP_FATE_USED) > 0);
    CHECK(mvcp_node_begin(nodes[0], 0) == MVCP_LATE);
}

int main(void) {
    constants();
    multilateration();
    gaussians();
    information_filter();
    consensus();
    tracking_structs();
    two_nodes();
    printf("passed with %d bytes\n", (int)sizeof(mvcp_real));
    return 0;
}
