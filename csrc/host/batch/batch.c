#include "batch.h"

#include <string.h>

#include "batch_closed_form.h"
#include "math/symmetric.h"
#include "platform/team.h"

static const real *row_of(mvcp_rows rows, size_t row) {
    return rows.data ? rows.data + row * rows.stride : NULL;
}

static inline void store(const mvcp_fix_batch *batch, size_t row, const mvcp_solution *solution,
                         mvcp_status status) {
    static const int unpacked[9] = {XX, XY, XZ, XY, YY, YZ, XZ, YZ, ZZ};
    const int lost = status == MVCP_DEGENERATE || status == MVCP_INVALID;
    for (size_t k = 0; k < 3; k++) {
        batch->position[3 * row + k] = lost ? (real)NAN : solution->position[k];
        batch->mirror[3 * row + k] = status == MVCP_AMBIGUOUS ? solution->mirror[k] : (real)NAN;
    }
    for (size_t k = 0; k < 9; k++)
        batch->covariance[9 * row + k] = lost ? (real)NAN : solution->covariance[unpacked[k]];
    batch->status[row] = (uint8_t)status;
}

static void solve_row(const mvcp_fix_batch *batch, size_t row) {
    const mvcp_spheres spheres = {batch->count, row_of(batch->positions, row),
                                  row_of(batch->ranges, row), row_of(batch->sigmas, row),
                                  row_of(batch->covariances, row)};
    mvcp_solution solution;
    const mvcp_status status = (batch->paper ? mvcp_multilaterate_paper : mvcp_multilaterate)(
        &spheres, batch->height, &solution, batch->excluded + row * batch->count);
    store(batch, row, &solution, status);
}

/* Solves LANES rows, or one row in every lane so that it is rounded as it would be in a batch. */
static void solve_side_by_side(const mvcp_fix_batch *batch, size_t first, size_t rows) {
    mvcp_lanes lanes;
    mvcp_closed_form_lanes(batch, first, rows == LANES, &lanes);
    memset(batch->excluded + first * batch->count, 0, rows * batch->count);
    for (size_t lane = 0; lane < rows; lane++) {
        mvcp_solution solution;
        for (size_t k = 0; k < 3; k++)
            solution.position[k] = lanes.position[k][lane];
        for (size_t k = 0; k < 6; k++)
            solution.covariance[k] = lanes.covariance[k][lane];
        if (lanes.trouble[lane] == 0)
            store(batch, first + lane, &solution, MVCP_OK);
        else
            solve_row(batch, first + lane);
    }
}

static void multilaterate_rows(void *context, mvcp_team *team, int rank, int size) {
    const mvcp_fix_batch *batch = context;
    const size_t end = mvcp_team_share(batch->rows, rank + 1, size);
    const int side_by_side = batch->paper && batch->count > 3;
    (void)team;
    for (size_t row = mvcp_team_share(batch->rows, rank, size), rows; row < end; row += rows) {
        rows = side_by_side && end - row >= LANES ? LANES : 1;
        if (side_by_side)
            solve_side_by_side(batch, row, rows);
        else
            solve_row(batch, row);
    }
}

void mvcp_batch_multilaterate(mvcp_fix_batch *batch, int threads) {
    const size_t work = batch->rows * batch->count * (batch->paper ? 8 : 80);
    mvcp_team_run(mvcp_threads_worth(work, threads), multilaterate_rows, batch);
}

static void average_rows(void *context, mvcp_team *team, int rank, int size) {
    const mvcp_kla_batch *batch = context;
    const size_t n = batch->n, end = mvcp_team_share(batch->rows, rank + 1, size);
    (void)team;
    for (size_t row = mvcp_team_share(batch->rows, rank, size); row < end; row++)
        batch->status[row] = (uint8_t)mvcp_kla(
            n, batch->count, row_of(batch->means, row), row_of(batch->covariances, row),
            row_of(batch->weights, row), batch->mean + row * n, batch->covariance + row * n * n,
            batch->scratch + (size_t)rank * MVCP_BATCH_SCRATCH(n));
}

void mvcp_batch_kla(mvcp_kla_batch *batch, int threads) {
    const size_t work = batch->rows * batch->count * batch->n * batch->n * 10;
    mvcp_team_run(mvcp_threads_worth(work, threads), average_rows, batch);
}

static void diverge_rows(void *context, mvcp_team *team, int rank, int size) {
    const mvcp_divergence_batch *batch = context;
    const size_t end = mvcp_team_share(batch->rows, rank + 1, size);
    (void)team;
    for (size_t row = mvcp_team_share(batch->rows, rank, size); row < end; row++)
        batch->status[row] = (uint8_t)mvcp_kl_divergence(
            batch->n, row_of(batch->mean_a, row), row_of(batch->covariance_a, row),
            row_of(batch->mean_b, row), row_of(batch->covariance_b, row), batch->divergence + row,
            batch->scratch + (size_t)rank * MVCP_BATCH_SCRATCH(batch->n));
}

void mvcp_batch_divergence(mvcp_divergence_batch *batch, int threads) {
    mvcp_team_run(mvcp_threads_worth(batch->rows * batch->n * batch->n * 10, threads), diverge_rows,
                  batch);
}
