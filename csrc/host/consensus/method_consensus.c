/* An epoch of the consensus filter: each vehicle predicts its pair (Eq. 40-41), adds its own
 * measurements (Eq. 38-39), and averages pairs with its neighbours in each round (Eq. 42-43). */
#include <string.h>

#include "fleet_pairs.h"
#include "sensors/range.h"

enum { N = MVCP_STATES, MOST = MAX_CONSENSUS_VEHICLES };

static int join(mvcp_fleet *fleet, mvcp_member *member, const double *start) {
    if (!fleet->common) {
        if (!(fleet->common = fleet->resize(NULL, sizeof(fleet_pairs))))
            return 0;
        memset(fleet->common, 0, sizeof(fleet_pairs));
    }
    return fleet->count < MOST && mvcp_method_paper.join(fleet, member, start);
}

static void leave(mvcp_fleet *fleet, mvcp_member *member) {
    fleet_pairs *c = fleet->common;
    const int node = node_of(c, member->radio);
    if (node >= 0)
        c->nodes[node].lost = 1;
    mvcp_method_paper.leave(fleet, member);
}

static void release(mvcp_fleet *fleet) {
    fleet_pairs *c = fleet->common;
    void *blocks[] = {c->pairs.block, c->next.block, c->scratch.block, c};
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++)
        fleet->resize(blocks[i], 0);
}

static int reserve(mvcp_fleet *fleet) {
    fleet_pairs *c = fleet->common;
    if (!c)
        return mvcp_method_paper.reserve(fleet);
    const size_t count = fleet->count, most = count > c->count ? count : c->count;
    return mvcp_buffer_reserve(fleet, &c->next, count * PAIR_REALS(N * count) * sizeof(real)) &&
           mvcp_buffer_reserve(fleet, &c->scratch, most * NODE_SCRATCH(N * most) * sizeof(real)) &&
           mvcp_method_paper.reserve(fleet);
}

/* The node's moments, with the kernels' scratch behind them. */
static information_pair moments_of(const fleet_pairs *c, size_t node) {
    const size_t n = N * c->count;
    return pair_at((real *)c->scratch.data + node * NODE_SCRATCH(n), n);
}

/* Eq. 34-37. A pair that has faded past working precision is lost. */
static int convert(fleet_pairs *c, size_t node) {
    const information_pair pair = node_pair(c, node), moments = moments_of(c, node);
    c->nodes[node].lost |= mvcp_pair_convert(pair.vector, pair.matrix, moments,
                                             moments.vector + PAIR_REALS(pair.size)) != MVCP_OK;
    return !c->nodes[node].lost;
}

static void predict(fleet_pairs *c, const model *m, size_t node) {
    const information_pair pair = node_pair(c, node);
    transition steps[MOST];
    for (size_t i = 0; i < c->count; i++) {
        const state_layout layout = kinematic_layout((int)(N * i));
        mvcp_constant_velocity(&layout, m->dt, m->psd, steps + i);
    }
    c->nodes[node].lost |=
        mvcp_pair_predict(pair, steps, c->count, moments_of(c, node).vector) != MVCP_OK;
    c->nodes[node].silence += m->dt;
}

/* The second-order variance of a range's row. Its first `own` and `other` states are the two ends'
 * positions, and are equal for a station. */
static real second_order(information_pair moments, size_t own, size_t other, const real gap[3],
                         real range) {
    const real distance2 = dot3(gap, gap) + square(MIN_SIGMA);
    real c[6];
    for (size_t i = 0, entry = 0; i < 3; i++) {
        const real *a = moments.matrix + (own + i) * moments.size,
                   *b = moments.matrix + (other + i) * moments.size;
        for (size_t k = i; k < 3; k++)
            c[entry++] = a[own + k] + (own == other ? 0 : b[other + k] - a[other + k] - b[own + k]);
    }
    const real across = real_max(sym_trace(c) - sym_quadratic(c, gap) / distance2, 0);
    return (real)range_curvature_variance((float)across,
                                          (float)real_min(real_sqrt(distance2), range));
}

/* The row of a range from `node` to `other`, or to a station if that is the same. Returns the
 * distance. */
static real observe_range(const fleet_pairs *c, const model *m, size_t node, size_t other,
                          const sensor_view *view, const measurement *z, const real variance[3],
                          observation *row) {
    const state_layout layout = kinematic_layout((int)(N * other));
    sensor_view far = *view;
    real gap[3], there[3];
    far.layout = &layout;
    view_position(view, z->lag, gap);
    view_position(&far, z->lag, there);
    for (int k = 0; k < 3; k++)
        gap[k] -= other == node ? z->station[k] : there[k];
    if (other == node)
        mvcp_sensor_range.observe(m, view, z, variance, row);
    else
        mvcp_range_between(m, view, &far, z, variance[0], row);
    row->variance += second_order(moments_of(c, node), N * node, N * other, gap, z->value[0]);
    return real_sqrt(dot3(gap, gap));
}

/* Eq. 38-39 for a node's own measurements, all linearised at its prediction. One that it cannot use
 * keeps the fate that the method `paper` gave.
 *
 * Averaging dilutes them, so each is weighted up as far as no node then counts it more than once.
 * Both ends of a range between vehicles add it, and each adds half. */
static void measure(fleet_pairs *c, mvcp_fleet *fleet, size_t node) {
    const model *m = &fleet->model;
    consensus_node *me = c->nodes + node;
    const information_pair moments = moments_of(c, node);
    const state_layout layout = kinematic_layout((int)(N * node));
    const size_t member = (size_t)fleet->place_of[me->radio];
    real mean[MAX_FLEET_STATES], variance[3];
    for (size_t i = 0; i < moments.size; i++)
        mean[i] = moments.vector[i] + (i % N < 3 ? c->nodes[i / N].origin[i % N] : 0);
    const sensor_view view = {.mean = mean, .layout = &layout, .station = NO_STATE, .noise = 1};
    for (int kind = 0; kind < (m->options.rounds ? END_KINDS : END_VEHICLE); kind++) {
        const mvcp_end *last = mvcp_fleet_ends(fleet, member, kind + 1);
        for (const mvcp_end *end = mvcp_fleet_ends(fleet, member, kind); end < last; end++) {
            measurement z;
            observation rows[MAX_ROWS];
            uint8_t *written = mvcp_fleet_measurement(fleet, end, kind, &z);
            const int other =
                kind == END_VEHICLE ? node_of(c, fleet->members[end->other].radio) : (int)node;
            if (other < 0 || mvcp_paper_check(m, &z, variance) != MVCP_FATE_USED)
                continue;
            int count = 1;
            if (kind == END_OWN) {
                count = mvcp_sensor(z.sensor)->observe(m, &view, &z, variance, rows);
            } else {
                const real distance =
                    observe_range(c, m, node, (size_t)other, &view, &z, variance, rows);
                if (end->row >= 0)
                    fleet->rows.ranges.residual[end->row] = (float)(z.value[0] - distance);
            }
            for (observation *row = rows; row < rows + count; row++) {
                const real predicted = observation_variance(row, moments.matrix, moments.size);
                me->inconsistent |= square(row->innovation) > GATE * (predicted + row->variance);
                row->variance *= me->largest_share * (kind == END_VEHICLE ? 2 : 1);
                mvcp_pair_update(node_pair(c, node), row, moments.vector);
            }
            me->silence = real_min(me->silence, -z.lag);
            if (end->row >= 0)
                *written = MVCP_FATE_USED;
        }
    }
}

/* A node reports its own states of its own pair. */
static void conclude(fleet_pairs *c, const model *m, size_t node) {
    consensus_node *me = c->nodes + node;
    const information_pair moments = moments_of(c, node);
    const size_t first = N * node;
    mvcp_estimate *e = &me->result;
    e->yaw = e->yaw_sigma = (real)NAN;
    for (size_t i = 0, entry = 0; i < 3; i++) {
        e->position[i] = me->origin[i] + moments.vector[first + i];
        e->velocity[i] = moments.vector[first + 3 + i];
        for (size_t k = i; k < 3; k++)
            e->covariance[entry++] = moments.matrix[(first + i) * moments.size + first + k];
    }
    const integrity known = {.status = me->inconsistent               ? MVCP_INCONSISTENT
                                       : me->silence > COASTING_AFTER ? MVCP_COASTING
                                                                      : MVCP_OK};
    mvcp_report(m, &known, e);
    if (m->flat) /* the pinned z follows the level surface */
        me->origin[2] = e->position[2];
}

static void epoch(mvcp_fleet *fleet, const mvcp_share *share) {
    fleet_pairs *c = fleet->common;
    const size_t rank = (size_t)share->rank, stride = (size_t)share->size;
    mvcp_share unreported = *share;
    unreported.output = NULL;
    mvcp_method_paper.epoch(fleet, &unreported);
    if (!c)
        return;
    for (size_t node = rank; node < c->count; node += stride)
        predict(c, &fleet->model, node);
    mvcp_team_wait(share->team);
    if (rank == 0) {
        mvcp_pairs_admit(c, fleet);
        mvcp_pairs_connect(c, fleet);
    }
    mvcp_team_wait(share->team);
    for (size_t node = rank; node < c->count; node += stride) {
        c->nodes[node].inconsistent = 0;
        if (convert(c, node))
            measure(c, fleet, node);
    }
    mvcp_team_wait(share->team);
    const mvcp_graph graph = graph_of(c);
    if (rank == 0 && c->count)
        mvcp_consensus(&graph, PAIR_REALS(N * c->count), (size_t)fleet->options.rounds,
                       c->pairs.data, c->scratch.data);
    mvcp_team_wait(share->team);
    for (size_t node = rank; node < c->count; node += stride)
        if (convert(c, node))
            conclude(c, &fleet->model, node);
    mvcp_team_wait(share->team);
    for (size_t i = share->first; i < share->last; i++)
        mvcp_fleet_report(fleet, share, i);
}

static void estimate(const mvcp_fleet *fleet, const mvcp_member *member, mvcp_estimate *out) {
    const fleet_pairs *c = fleet->common;
    const int node = node_of(c, member->radio);
    if (node < 0 || c->nodes[node].lost)
        mvcp_method_paper.estimate(fleet, member, out);
    else
        *out = c->nodes[node].result;
}

const mvcp_method mvcp_method_consensus = {.join = join,
                                           .leave = leave,
                                           .reserve = reserve,
                                           .epoch = epoch,
                                           .estimate = estimate,
                                           .release = release,
                                           .max_members = MOST};
