/* Consensus is bound by memory, so each node's pair is packed into one short, aligned row. */
#include "batch.h"
#include "paper/consensus.h"
#include "platform/team.h"

enum { CACHE_LINE = 64, VECTOR = 4 };

typedef struct {
    const mvcp_consensus_batch *batch;
    int triangle; /* whether a row holds only the upper triangle of Omega */
    size_t width;
    real *tables[2];
} mixing;

/* Whether every Omega is symmetric to within rounding. */
static int are_symmetric(const mvcp_consensus_batch *batch) {
    const size_t n = batch->n;
    int symmetric = 1;
    for (size_t node = 0; node < batch->graph.nodes; node++) {
        const real *m = batch->omega + node * n * n;
        for (size_t i = 0; i < n; i++)
            for (size_t j = 0; j < i; j++)
                symmetric &= square(m[i * n + j] - m[j * n + i]) <=
                             square(256 * REAL_EPSILON) * m[i * n + i] * m[j * n + j];
    }
    return symmetric;
}

static void pack(const mixing *job, size_t node, real *row) {
    const size_t n = job->batch->n;
    const real *omega = job->batch->omega + node * n * n;
    size_t k = 0;
    for (; k < n; k++)
        row[k] = job->batch->q[node * n + k];
    for (size_t i = 0; i < n; i++)
        for (size_t j = job->triangle ? i : 0; j < n; j++)
            row[k++] = omega[i * n + j];
    while (k < job->width)
        row[k++] = 0;
}

static void unpack(const mixing *job, size_t node, const real *row) {
    const size_t n = job->batch->n;
    real *omega = job->batch->new_omega + node * n * n;
    size_t k = 0;
    for (; k < n; k++)
        job->batch->new_q[node * n + k] = row[k];
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < n; j++)
            omega[i * n + j] = job->triangle && j < i ? omega[j * n + i] : row[k++];
}

static void mix_nodes(void *context, mvcp_team *team, int rank, int size) {
    const mixing *job = context;
    const mvcp_consensus_batch *batch = job->batch;
    const size_t first = mvcp_team_share(batch->graph.nodes, rank, size);
    const size_t end = mvcp_team_share(batch->graph.nodes, rank + 1, size);
    for (size_t node = first; node < end; node++)
        pack(job, node, job->tables[0] + node * job->width);
    for (size_t done = 0; done < batch->steps; done++) {
        mvcp_team_wait(team);
        mvcp_consensus_step(&batch->graph, first, end, job->width, job->tables[done % 2],
                            job->tables[1 - done % 2]);
    }
    for (size_t node = first; node < end; node++)
        unpack(job, node, job->tables[batch->steps % 2] + node * job->width);
}

mvcp_status mvcp_batch_consensus(const mvcp_consensus_batch *batch, int threads) {
    const mvcp_graph *graph = &batch->graph;
    const size_t n = batch->n;
    if (!mvcp_graph_is_valid(graph))
        return MVCP_INVALID;
    mixing job = {batch, n > 3 && batch->steps && are_symmetric(batch), 0, {NULL, NULL}};
    job.width = (n + (job.triangle ? n * (n + 1) / 2 : n * n) + VECTOR - 1) / VECTOR * VECTOR;
    job.tables[0] = batch->scratch + -(uintptr_t)batch->scratch % CACHE_LINE / sizeof(real);
    job.tables[1] = job.tables[0] + graph->nodes * job.width;
    /* Every step ends at a barrier, so a single step must pay for the threads. */
    const size_t work = (size_t)graph->offsets[graph->nodes] * job.width / 4;
    mvcp_team_run(mvcp_threads_worth(work, threads), mix_nodes, &job);
    return MVCP_OK;
}
