/* Tracks a seeded fleet, with outliers, a latecomer and vehicles that have no GNSS, and prints
 * every estimate, for comparing one platform with another. Its argument is the thread count. */
#include <math.h>

#include "fleet/fleet.h"
#include "harness.h"

enum { VEHICLES = 30, STATIONS = 6, RADIOS = VEHICLES + STATIONS, EPOCHS = 50, LATE_EPOCH = 20 };
enum { MAX_RANGES = VEHICLES * RADIOS };

static double places[RADIOS][3], velocities[RADIOS][3];

static void *resize(void *block, size_t size) {
    if (size)
        return realloc(block, size);
    free(block);
    return NULL;
}

/* Uniform, with unit variance. */
static double noise(void) {
    return ((double)below(10001) / 5000 - 1) * sqrt(3);
}

static double distance(const double a[3], const double b[3]) {
    return hypot(hypot(a[0] - b[0], a[1] - b[1]), a[2] - b[2]);
}

static mvcp_range_rows measure_ranges(double now, int32_t present) {
    static double time[MAX_RANGES], range[MAX_RANGES], sigma[MAX_RANGES];
    static int32_t source[MAX_RANGES], target[MAX_RANGES];
    static uint8_t fates[MAX_RANGES];
    static float residual[MAX_RANGES];
    size_t n = 0;
    for (int32_t i = 0; i < present; i++)
        for (int32_t j = i + 1; j < RADIOS; j++) {
            if ((j >= present && j < VEHICLES) || distance(places[i], places[j]) > 45)
                continue;
            time[n] = now;
            source[n] = i;
            target[n] = j;
            sigma[n] = 0.1;
            range[n] = distance(places[i], places[j]) + sigma[n] * noise();
            range[n++] += below(50) ? 0 : 5;
        }
    return (mvcp_range_rows){n, time, source, target, range, sigma, fates, residual, NULL};
}

static mvcp_own_rows measure_fixes(double now, int32_t present) {
    static double time[VEHICLES], position[3 * VEHICLES], sigma[3 * VEHICLES];
    static int32_t vehicle[VEHICLES];
    static uint8_t fates[VEHICLES];
    size_t n = 0;
    for (int32_t i = 0; i < present; i++) {
        if (i % 5 == 0)
            continue;
        for (size_t k = 0; k < 3; k++) {
            sigma[3 * n + k] = 1;
            position[3 * n + k] = places[i][k] + noise();
        }
        time[n] = now;
        vehicle[n++] = i;
    }
    return (mvcp_own_rows){n, time, vehicle, position, sigma, fates, NULL, NULL, NULL};
}

static mvcp_own_rows measure_heights(double now, int32_t present) {
    static double time[VEHICLES], z[VEHICLES], sigma[VEHICLES];
    static int32_t vehicle[VEHICLES];
    static uint8_t fates[VEHICLES];
    size_t n = 0;
    for (int32_t i = 0; i < present; i += 3) {
        time[n] = now;
        sigma[n] = 0.3;
        z[n] = places[i][2] + sigma[n] * noise();
        vehicle[n++] = i;
    }
    return (mvcp_own_rows){n, time, vehicle, z, sigma, fates, NULL, NULL, NULL};
}

static void print_estimate(const mvcp_fleet *fleet, int32_t vehicle, int settled) {
    mvcp_estimate estimate;
    mvcp_fleet_estimate(fleet, vehicle, &estimate);
    print(estimate.position, 3);
    print(estimate.velocity, 3);
    print(estimate.covariance, 6);
    printf("%d\n", estimate.status);
    CHECK(!settled || distance(estimate.position, places[vehicle]) < 2);
}

static void track(const mvcp_method *method, real range_bias, real gnss_correlation, int threads) {
    static const uint32_t keys[STATIONS] = {101, 102, 103, 104, 105, 106};
    for (int i = 0; i < RADIOS; i++)
        for (int k = 0; k < 3; k++) {
            places[i][k] = (k < 2 ? 20 : 10) * noise();
            velocities[i][k] = i < VEHICLES ? noise() : 0;
        }
    mvcp_fleet fleet = {.method = method,
                        .options = {.rounds = 5,
                                    .accel = {1, 0.5},
                                    .range_sigma = 0.1,
                                    .range_bias = range_bias,
                                    .gnss_correlation = gnss_correlation,
                                    .height = {-(real)INFINITY, (real)INFINITY},
                                    .learn_accel = range_bias > 0,
                                    .gnss_shared = 0.5},
                        .resize = resize,
                        .station_base = VEHICLES,
                        .stations = STATIONS,
                        .station_positions = places[VEHICLES],
                        .station_keys = keys};
    int32_t present = 0;
    for (int epoch = 0; epoch < EPOCHS; epoch++) {
        for (; present < VEHICLES - (epoch < LATE_EPOCH); present++)
            CHECK(mvcp_fleet_join(&fleet, present, (uint32_t)present, NULL));
        for (int i = 0; i < VEHICLES; i++)
            for (int k = 0; k < 3; k++)
                places[i][k] += 0.1 * velocities[i][k];
        const double now = 0.1 * epoch;
        mvcp_rows rows = {0};
        rows.ranges = measure_ranges(now, present);
        rows.own[SENSOR_GNSS] = measure_fixes(now, present);
        rows.own[SENSOR_HEIGHT] = measure_heights(now, present);
        CHECK(mvcp_fleet_step(&fleet, mvcp_microseconds(now), &rows, threads));
        for (int32_t i = 0; i < present; i++)
            print_estimate(&fleet, i, epoch == EPOCHS - 1 && method == &mvcp_method_default);
    }
    mvcp_fleet_free(&fleet);
}

int main(int count, char **arguments) {
    CHECK(count == 2);
    const int threads = atoi(arguments[1]);
    track(&mvcp_method_default, 0, 0, threads);
    track(&mvcp_method_default, 0.1, 30, threads);
    track(&mvcp_method_paper, 0, 0, threads);
    track(&mvcp_method_joint, 0, 0, threads);
    return 0;
}
