#include "batch.h"

#include <string.h>

#include "consensus.h"
#include "symmetric.h"
#include "team.h"

/* The threads worth starting for work of roughly this many nanoseconds. */
static int paying(size_t work, int threads) {
    const size_t shares = work / 200000;
    return shares < (size_t)threads ? (int)shares : threads;
}

static const real *row_of(mvcp_rows rows, size_t row) {
    return rows.data ? rows.data + row * rows.stride : NULL;
}

static void multilaterate_rows(void *context, mvcp_team *team, int rank, int size) {
    static const int unpacked[9] = {XX, XY, XZ, XY, YY, YZ, XZ, YZ, ZZ};
    const mvcp_fix_batch *batch = context;
    const size_t end = mvcp_team_share(batch->rows, rank + 1, size);
    const real none = (real)NAN;
    (void)team;
    for (size_t row = mvcp_team_share(batch->rows, rank, size); row < end; row++) {
        const mvcp_spheres spheres = {batch->count, row_of(batch->positions, row),
                                      row_of(batch->ranges, row), row_of(batch->sigmas, row),
                                      row_of(batch->covariances, row)};
        mvcp_solution solution = {{none, none, none}, {none, none, none, none, none, none}, {0}};
        const mvcp_status status = (batch->paper ? mvcp_multilaterate_paper : mvcp_multilaterate)(
            &spheres, batch->height, &solution, batch->excluded + row * batch->count);
        batch->status[row] = (uint8_t)status;
        for (size_t k = 0; k < 3; k++) {
            batch->position[3 * row + k] = solution.position[k];
            batch->mirror[3 * row + k] = status == MVCP_AMBIGUOUS ? solution.mirror[k] : none;
        }
        for (size_t k = 0; k < 9; k++)
            batch->covariance[9 * row + k] = solution.covariance[unpacked[k]];
    }
}

void mvcp_batch_multilaterate(mvcp_fix_batch *batch, int threads) {
    const size_t work = batch->rows * batch->count * (batch->paper ? 10 : 80);
    mvcp_team_run(paying(work, threads), multilaterate_rows, batch);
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
    mvcp_team_run(paying(work, threads), average_rows, batch);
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
    mvcp_team_run(paying(batch->rows * batch->n * batch->n * 10, threads), diverge_rows, batch);
}

typedef struct {
    const mvcp_graph *graph;
    size_t width, steps;
    real *buffers[2];
} mixing;

static void mix_nodes(void *context, mvcp_team *team, int rank, int size) {
    const mixing *job = context;
    const size_t first = mvcp_team_share(job->graph->nodes, rank, size);
    const size_t end = mvcp_team_share(job->graph->nodes, rank + 1, size);
    for (size_t done = 0; done < job->steps; done++) {
        mvcp_consensus_step(job->graph, first, end, job->width, job->buffers[done % 2],
                            job->buffers[1 - done % 2]);
        mvcp_team_wait(team);
    }
    if (job->steps % 2)
        memcpy(job->buffers[0] + first * job->width, job->buffers[1] + first * job->width,
               (end - first) * job->width * sizeof(real));
}

mvcp_status mvcp_batch_consensus(const mvcp_graph *graph, size_t width, size_t steps, real *values,
                                 real *scratch, int threads) {
    mixing job = {graph, width, steps, {values, scratch}};
    if (!mvcp_graph_is_valid(graph))
        return MVCP_INVALID;
    /* Every step ends at a barrier, so a single step must pay for the threads. */
    mvcp_team_run(paying((size_t)graph->offsets[graph->nodes] * width / 6, threads), mix_nodes,
                  &job);
    return MVCP_OK;
}
