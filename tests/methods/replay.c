/* Replays a log with broken numbers through each method, smoothed or not. Then again and again,
 * with one allocation failing each time. Run under sanitizers, which also find leaks. */
#include <math.h>
#include <string.h>

#include "../c/harness.h"
#include "fleet/replay.h"

enum { VEHICLES = 7, STATIONS = 5, RADIOS = VEHICLES + STATIONS, EPOCHS = 24 };
enum { ROWS = EPOCHS * VEHICLES, RANGES = ROWS * RADIOS };

static double places[RADIOS][3], starts[VEHICLES][4];
static double range_time[RANGES], range[RANGES], range_sigma[RANGES];
static int32_t source[RANGES], target[RANGES], fix_vehicle[ROWS];
static double fix_time[ROWS], fix_position[ROWS][3], fix_sigma[ROWS][3];
static double height[ROWS], height_sigma[ROWS];
static size_t ranges, fixes;
static long allocations, failing;

static void *resize(void *block, size_t size) {
    if (size)
        return __atomic_add_fetch(&allocations, 1, __ATOMIC_RELAXED) == failing
                   ? NULL
                   : realloc(block, size);
    free(block);
    return NULL;
}

static double spoilt(double value) {
    static const double broken[] = {NAN, INFINITY, -1, 0, 1e-300, 1e300, 9e8, 40};
    return below(30) ? value : broken[below(sizeof broken / sizeof *broken)];
}

/* Vehicle v is there from epoch v to epoch 17 + v, and the odd ones have fixes and heights. */
static int is_present(int radio, int epoch) {
    return radio >= VEHICLES || (epoch >= radio && epoch <= 17 + radio);
}

static void measure(int32_t v, int epoch) {
    const double *p = places[v], time = 0.1 * epoch - 0.01 * (epoch % 3);
    for (int32_t other = v + 1; other < RADIOS; other++) {
        const double *q = places[other];
        range_time[ranges] = time;
        source[ranges] = v;
        target[ranges] = other;
        range[ranges] = spoilt(hypot(hypot(p[0] - q[0], p[1] - q[1]), p[2] - q[2]));
        range_sigma[ranges] = spoilt(0.1);
        ranges += (size_t)is_present(other, epoch);
    }
    fix_time[fixes] = time;
    fix_vehicle[fixes] = v;
    for (int k = 0; k < 3; k++) {
        fix_position[fixes][k] = spoilt(p[k]);
        fix_sigma[fixes][k] = spoilt(1);
    }
    height[fixes] = spoilt(p[2]);
    height_sigma[fixes] = spoilt(0.3);
    fixes += (size_t)v % 2;
}

static void make_log(void) {
    ranges = fixes = 0;
    for (int i = 0; i < RADIOS; i++)
        for (int k = 0; k < 3; k++)
            places[i][k] = (double)below(3000) / 100;
    for (int v = 0; v < VEHICLES; v++)
        for (int k = 0; k < 4; k++)
            starts[v][k] = spoilt(k < 3 ? places[v][k] : v % 3 ? (double)NAN : 1);
    for (int epoch = 0; epoch < EPOCHS; epoch++)
        for (int32_t v = 0; v < VEHICLES; v++)
            if (is_present(v, epoch))
                measure(v, epoch);
}

/* Returns whether it had the memory to finish. */
static int replay(const mvcp_method *method, int smooth, double ceiling, int threads) {
    static const uint32_t keys[RADIOS] = {1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12};
    static const int32_t arrivals[VEHICLES] = {0, 1, 2, 3, 4, 5, 6};
    static uint8_t range_fate[RANGES], fix_fate[ROWS], height_fate[ROWS], status[ROWS];
    static float residual[RANGES];
    static double position[ROWS][3], velocity[ROWS][3], covariance[ROWS][9], time[ROWS];
    double offsets[2 * VEHICLES];
    int32_t row_vehicle[ROWS], present[VEHICLES], spare[VEHICLES];
    int64_t first[VEHICLES], last[VEHICLES];
    mvcp_radio_history radios[VEHICLES] = {{0}};
    mvcp_fleet fleet = {.method = method,
                        .options = {.rounds = 3,
                                    .accel = {1, 0.3},
                                    .range_sigma = 0.1,
                                    .range_bias = 0.1,
                                    .gnss_correlation = 30,
                                    .height = {0, ceiling},
                                    .learn_accel = 1,
                                    .gnss_shared = 0.5},
                        .resize = resize,
                        .station_base = VEHICLES,
                        .stations = STATIONS,
                        .station_positions = places[VEHICLES],
                        .station_keys = keys + VEHICLES};
    mvcp_history history = {.fleet = &fleet, .radios = radios, .limit = SIZE_MAX};
    history.lag = ceiling > 0 ? 400000 : 0; /* several passes, or one */
    mvcp_replay r = {.fleet = &fleet,
                     .rows.ranges = {ranges, range_time, source, target, range, range_sigma,
                                     range_fate, residual},
                     .rows.own[SENSOR_GNSS] = {fixes, fix_time, fix_vehicle, *fix_position,
                                               *fix_sigma, fix_fate},
                     .rows.own[SENSOR_HEIGHT] = {fixes, fix_time, fix_vehicle, height, height_sigma,
                                                 height_fate},
                     .rate = 10,
                     .substeps = 1,
                     .vehicles = VEHICLES,
                     .keys = keys,
                     .starts = *starts,
                     .first = first,
                     .last = last,
                     .arrivals = arrivals,
                     .arrival_count = VEHICLES,
                     .present = present,
                     .spare = spare,
                     .out = {*position, *velocity, *covariance, status},
                     .out_time = time,
                     .out_vehicle = row_vehicle,
                     .offsets = offsets,
                     .history = smooth ? &history : NULL};
    allocations = 0;
    memset(range_fate, 0xFF, sizeof range_fate);
    mvcp_replay_survey(&r);
    while (!r.finished && !r.out_of_memory)
        mvcp_replay_run(&r, 500, threads);
    for (size_t row = 0; !r.out_of_memory && row < r.rows_done; row++)
        for (int k = 0; k < 3 && status[row] != MVCP_UNKNOWN; k++)
            CHECK(isfinite(position[row][k]) && covariance[row][4 * k] > 0);
    for (size_t row = 0; !r.out_of_memory && row < ranges; row++)
        CHECK(range_fate[row] <= MVCP_FATE_STUCK);
    mvcp_history_free(&history);
    mvcp_fleet_free(&fleet);
    return !r.out_of_memory;
}

int main(int count, char **arguments) {
    const mvcp_method *methods[] = {&mvcp_method_paper, &mvcp_method_consensus,
                                    &mvcp_method_default, &mvcp_method_joint};
    CHECK(count == 2);
    for (int log = 0; log < atoi(arguments[1]); log++) {
        make_log();
        for (int i = 0; i < 4; i++)
            CHECK(replay(methods[i], i > 1, log % 3 ? 30 * (log % 3 - 1) : (double)INFINITY,
                         1 + log % 2));
    }
    for (int i = 0; i < 4; i++)
        for (failing = 1; !replay(methods[i], i > 1, 30, 1);)
            failing += 1 + failing / 16;
    return 0;
}
