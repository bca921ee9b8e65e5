/* Prints every kernel's results on seeded problems, for comparing one platform with another.
 * No expression draws twice, since compilers order the draws differently. */
#include <math.h>

#include "batch/batch.h"
#include "harness.h"

static void print_multilateration(int paper, int uncertain) {
    const size_t rows = 5003, n = 8;
    real *positions = numbers(rows * n * 3, 50), *points = numbers(rows * 3, 50);
    real *ranges = numbers(rows * n, 0.2), sigmas[8] = {0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1};
    real *covariances = numbers(6 * n, 0);
    for (size_t i = 0; i < rows * n; i++) {
        const real *p = positions + 3 * i, *x = points + i / n * 3;
        ranges[i] += hypot(hypot(p[0] - x[0], p[1] - x[1]), p[2] - x[2]) - 0.1;
        ranges[i] += i % 97 == 0 ? 9 : i % 101 == 0 ? (real)NAN : 0;
    }
    for (size_t i = 0; i < n; i++)
        covariances[6 * i] = covariances[6 * i + 3] = covariances[6 * i + 5] = 0.01;
    mvcp_fix_batch batch = {.rows = rows,
                            .count = n,
                            .positions = {positions, 3 * n},
                            .ranges = {ranges, n},
                            .sigmas = {sigmas, 0},
                            .covariances = {uncertain ? covariances : NULL, 0},
                            .paper = paper,
                            .position = allocate(rows * 3, sizeof(real)),
                            .covariance = allocate(rows * 9, sizeof(real)),
                            .mirror = allocate(rows * 3, sizeof(real)),
                            .excluded = allocate(rows * n, 1),
                            .status = allocate(rows, 1)};
    mvcp_batch_multilaterate(&batch, 2);
    print(batch.position, rows * 3);
    print(batch.covariance, rows * 9);
    for (size_t row = 0; row < rows; row++)
        printf("%d\n", batch.status[row]);
    for (size_t i = 0; i < rows * n; i++)
        printf("%d\n", batch.excluded[i]);
}

static void print_gaussians(void) {
    const real *means = numbers(3 * 6, 9), *covariances = positive_matrices(3, 6), accel[] = {2, 1};
    real scratch[MVCP_GAUSSIAN_SCRATCH(6)], divergence;
    mvcp_moments moments;
    mvcp_information pair;
    CHECK(!mvcp_kl_divergence(6, means, covariances, means + 6, covariances + 36, &divergence,
                              scratch));
    CHECK(!mvcp_kla(6, 3, means, covariances, NULL, moments.mean, moments.covariance, scratch));
    CHECK(!mvcp_to_information(&moments, &pair));
    CHECK(!mvcp_information_predict(&pair, 0.1, accel));
    CHECK(!mvcp_information_update(&pair, 6, numbers(36, 1), covariances, means));
    CHECK(!mvcp_to_moments(&pair, &moments));
    print(&divergence, 1);
    print(moments.mean, 6);
    print(moments.covariance, 36);
}

static void print_consensus(void) {
    const size_t nodes = 5000, degree = 32, n = 3;
    int32_t *offsets = allocate(nodes + 1, 4), *neighbours = allocate(nodes * degree, 4);
    const real *weights = numbers(nodes * degree, 2 / (real)degree), *q = numbers(nodes * n, 9);
    for (size_t k = 0; k < nodes * degree; k++) {
        offsets[k / degree + 1] = (int32_t)k + 1;
        neighbours[k] = (int32_t)below((unsigned)nodes);
    }
    const mvcp_consensus_batch batch = {{nodes, offsets, neighbours, weights},
                                        n,
                                        10,
                                        q,
                                        positive_matrices(nodes, n),
                                        allocate(nodes * n, sizeof(real)),
                                        allocate(nodes * n * n, sizeof(real)),
                                        allocate(MVCP_CONSENSUS_SCRATCH(nodes, n), sizeof(real))};
    CHECK(mvcp_batch_consensus(&batch, 2) == MVCP_OK);
    print(batch.new_q, nodes * n);
    print(batch.new_omega, nodes * n * n);
}

int main(void) {
    for (int kind = 0; kind < 4; kind++) {
        print_multilateration(kind % 2, kind / 2);
        release();
    }
    print_gaussians();
    print_consensus();
    release();
    return 0;
}
