/* Runs every kernel on sound and on broken numbers, with each array exactly as long as its
 * contract says, for the sanitizers to watch. */
#include <math.h>
#include <string.h>

#include "batch/batch.h"
#include "harness.h"
#include "platform/team.h"

/* One time in four, breaks some of the values. */
static real *spoil(real *values, size_t count) {
    const double broken[] = {0, -1, 1e-30, 1e8, 3e38, (double)NAN, (double)INFINITY};
    for (unsigned times = count && !below(4) ? 1 + below(4) : 0; times; times--)
        values[below((unsigned)count)] = (real)broken[below(7)];
    return values;
}

static int finite_all(const real *values, size_t count) {
    while (count && isfinite(values[count - 1]))
        count--;
    return !count;
}

static void test_multilateration(void) {
    const size_t n = below(14), rows = below(40) ? 1 : 37;
    const real heights[][2] = {{0, 0}, {0, 3}, {-(real)INFINITY, 1}, {100, 200}};
    real *positions = numbers(rows * 3 * n, 10), *ranges = numbers(rows * n, (real)0.1);
    const int flattened = (int)below(4); /* axes: coplanar, collinear, or at one point */
    for (size_t i = 0; i < rows * n; i++) {
        real *p = positions + 3 * i;
        memset(p, 0, (size_t)(below(2) ? flattened : 0) * sizeof(real));
        ranges[i] += (real)sqrt((double)(p[0] * p[0] + p[1] * p[1] + p[2] * p[2]));
        ranges[i] += below(8) ? 0 : 5;
    }
    mvcp_fix_batch batch = {rows,
                            n,
                            {spoil(positions, rows * 3 * n), 3 * n},
                            {spoil(ranges, rows * n), n},
                            {spoil(numbers(n, (real)0.3), n), 0},
                            {below(2) ? spoil(numbers(6 * n, (real)0.1), 6 * n) : NULL, 0},
                            below(2) ? heights[below(4)] : NULL,
                            (int)below(2),
                            numbers(rows * 3, 0),
                            numbers(rows * 9, 0),
                            numbers(rows * 3, 0),
                            allocate(rows * n, 1),
                            allocate(rows, 1)};
    mvcp_batch_multilaterate(&batch, 2);
    for (size_t row = 0; row < rows; row++) {
        const int solved = batch.status[row] != MVCP_DEGENERATE;
        CHECK(batch.status[row] <= MVCP_DEGENERATE);
        CHECK(finite_all(batch.position + 3 * row, 3) == solved);
        CHECK(finite_all(batch.covariance + 9 * row, 9) == solved);
        CHECK(finite_all(batch.mirror + 3 * row, 3) == (batch.status[row] == MVCP_AMBIGUOUS));
        for (size_t k = 0; k < 9 && solved && !batch.paper; k += 4)
            CHECK(batch.covariance[9 * row + k] > 0);
    }
    for (size_t i = 0; i < rows * n; i++)
        CHECK(batch.excluded[i] <= 1);
}

static void test_gaussians(void) {
    const size_t n = 1 + below(7), count = 2 + below(3);
    const real *means = spoil(numbers(count * n, 9), count * n);
    const real *covariances = spoil(positive_matrices(count, n), count * n * n);
    const real *weights = below(2) ? spoil(numbers(count, 1), count) : NULL;
    real *scratch = numbers(MVCP_GAUSSIAN_SCRATCH(n), 0), divergence = -1;
    real *mean = numbers(n, 0), *covariance = numbers(n * n, 0);
    const mvcp_status fused =
        mvcp_kla(n, count, means, covariances, weights, mean, covariance, scratch);
    CHECK(finite_all(mean, n) && (covariance[0] > 0) == (fused == MVCP_OK));
    const mvcp_status compared = mvcp_kl_divergence(n, means, covariances, means + n,
                                                    covariances + n * n, &divergence, scratch);
    CHECK(compared == MVCP_OK ? divergence >= 0 : divergence == -1);
}

static void test_information(void) {
    mvcp_information pair = {{0}, {0}};
    mvcp_moments moments = {{0}, {0}};
    for (int step = 0; step < 3; step++) {
        const size_t rows = below(8);
        mvcp_information_update(&pair, rows, spoil(numbers(6 * rows, 1), 6 * rows),
                                spoil(positive_matrices(1, rows), rows * rows),
                                spoil(numbers(rows, 9), rows));
        mvcp_information_predict(&pair, *spoil(numbers(1, 5), 1), spoil(numbers(2, 2), 2));
        CHECK(finite_all(pair.vector, 6) && finite_all(pair.matrix, 36));
    }
    mvcp_to_moments(&pair, &moments);
    CHECK(finite_all(moments.mean, 6) && finite_all(moments.covariance, 36));
}

/* On a ring where each node takes the next one's value, `nodes` steps bring every value home. */
static void test_consensus(void) {
    const size_t nodes = 1 + below(24), n = 1 + below(7), size = nodes * n * n;
    int32_t *offsets = allocate(nodes + 1, 4), *neighbours = allocate(nodes, 4);
    real *weights = numbers(nodes, 0);
    for (size_t i = 0; i < nodes; i++) {
        offsets[i + 1] = (int32_t)i + 1;
        neighbours[i] = (int32_t)((i + 1) % nodes);
        weights[i] = 1;
    }
    const mvcp_consensus_batch batch = {{nodes, offsets, neighbours, weights},
                                        n,
                                        nodes,
                                        numbers(nodes * n, 1),
                                        numbers(size, (real)below(2)),
                                        numbers(nodes * n, 0),
                                        numbers(size, 1),
                                        numbers(MVCP_CONSENSUS_SCRATCH(nodes, n), 0)};
    CHECK(mvcp_batch_consensus(&batch, 2) == MVCP_OK);
    CHECK(mvcp_consensus(&batch.graph, n * n, nodes, batch.new_omega, numbers(size, 0)) == MVCP_OK);
    CHECK(!memcmp(batch.omega, batch.new_omega, size * sizeof(real)));
}

static void pass_barriers(void *context, mvcp_team *team, int rank, int size) {
    int *rounds = context;
    for (int round = 1; round <= 200; round++) {
        rounds[rank] = round;
        mvcp_team_wait(team);
        for (int other = 0; other < size; other++)
            CHECK(rounds[other] == round);
        mvcp_team_wait(team);
    }
}

int main(void) {
    void (*const tests[])(void) = {test_multilateration, test_gaussians, test_information,
                                   test_consensus};
    for (int trial = 0; trial < 4 * 3000; trial++) {
        tests[trial % 4]();
        release();
    }
    for (int threads = 0; threads <= 12; threads += 3) {
        int rounds[12] = {0};
        mvcp_team_run(threads, pass_barriers, rounds);
        CHECK(rounds[threads ? threads - 1 : 0] == 200);
    }
    return 0;
}
