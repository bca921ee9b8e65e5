/* The method as printed. Each round, a vehicle finds a position from its neighbours' (Eq. 3-17)
 * and averages it with its own track's (Eq. 23). Nothing is fed back. */
#include "method_paper.h"

#include <string.h>

#include "sensors/range.h"

enum { MESSAGES, SPARE_MESSAGES, POSITIONS, RANGES, SIGMAS, COVARIANCES };

/* What a vehicle broadcasts in a round. */
typedef struct {
    real position[3], covariance[6];
    real velocity[3], velocity_covariance[6]; /* the own track's, to bring ranges to the epoch */
    mvcp_status status;
    int cooperated;
} message;

static int join(mvcp_fleet *fleet, mvcp_member *member, const double *start) {
    paper_member *s = member->state = fleet->resize(NULL, sizeof *s);
    if (!s)
        return 0;
    memset(s, 0, sizeof *s);
    s->result = unknown_estimate();
    for (int k = 0; k < 4; k++)
        s->start[k] = start ? start[k] : (real)NAN;
    return 1;
}

static void leave(mvcp_fleet *fleet, mvcp_member *member) {
    fleet->resize(member->state, 0);
}

static int reserve(mvcp_fleet *fleet) {
    const size_t messages = fleet->count * sizeof(message);
    const size_t column = mvcp_fleet_most_ends(fleet) * sizeof(real);
    const size_t sizes[] = {
        [MESSAGES] = messages, [SPARE_MESSAGES] = messages, [POSITIONS] = 3 * column,
        [RANGES] = column,     [SIGMAS] = column,           [COVARIANCES] = 6 * column,
    };
    for (size_t i = 0; i < sizeof sizes / sizeof *sizes; i++)
        if (!mvcp_buffer_reserve(fleet, fleet->work + i, sizes[i]))
            return 0;
    return 1;
}

static void measure_alone(mvcp_fleet *fleet, size_t i) {
    paper_member *s = fleet->members[i].state;
    own_track *t = &s->own;
    const model *m = &fleet->model;
    const mvcp_end *stations = mvcp_fleet_ends(fleet, i, END_STATION), *end;
    const mvcp_end *last = mvcp_fleet_ends(fleet, i, END_VEHICLE);
    measurement z;
    real variance[3], then[3];
    mvcp_own_predict(t, m);
    mvcp_own_start(t, m, s->start);
    s->start[3] = (real)NAN;
    for (end = mvcp_fleet_ends(fleet, i, END_OWN); end < last; end++) {
        uint8_t *written =
            mvcp_fleet_measurement(fleet, end, end < stations ? END_OWN : END_STATION, &z);
        *written = (uint8_t)mvcp_paper_check(m, &z, variance);
        if (*written == MVCP_FATE_USED && end < stations)
            *written = (uint8_t)mvcp_own_fix(t, m, &z, variance);
        else if (*written == MVCP_FATE_USED)
            mvcp_own_keep(t, m, &z, variance[0]);
    }
    const int anew = stations < last && mvcp_own_acquire(t, m);
    for (end = stations; end < last; end++) {
        uint8_t *written = mvcp_fleet_measurement(fleet, end, END_STATION, &z);
        fleet->rows.ranges.residual[end->row] = NAN;
        if (*written == MVCP_FATE_USED && !t->placed)
            *written = MVCP_FATE_NO_POSITION;
        if (*written != MVCP_FATE_USED)
            continue;
        mvcp_own_position(t, z.lag, then);
        fleet->rows.ranges.residual[end->row] = (float)(z.value[0] - distance3(then, z.station));
        mvcp_paper_check(m, &z, variance);
        if (!anew)
            mvcp_own_range(t, m, &z, variance);
    }
    mvcp_own_settle(t, m);
}

/* Reads a range to a neighbour, and returns whether it is of use or why not. */
static fate read_link(const mvcp_fleet *fleet, const mvcp_end *end, measurement *z,
                      real *variance) {
    mvcp_fleet_measurement(fleet, end, END_VEHICLE, z);
    return range_check(&fleet->model, z->value[0], z->sigma[0], variance);
}

static message own_message(const own_track *t, const model *m) {
    message out = {{0}, {0}, {0}, {0}, MVCP_UNKNOWN, 0};
    if (!t->placed) {
        out.velocity_covariance[XX] = out.velocity_covariance[YY] = square(START_SPEED);
        out.velocity_covariance[ZZ] = m->flat ? 0 : square(START_CLIMB);
        return out;
    }
    mvcp_own_position(t, 0, out.position);
    mvcp_own_covariance(t, 0, out.covariance);
    mvcp_own_covariance(t, 1, out.velocity_covariance);
    memcpy(out.velocity, t->moments.mean + 3, sizeof out.velocity);
    out.status = t->ambiguous ? MVCP_AMBIGUOUS : t->inconsistent ? MVCP_INCONSISTENT : MVCP_OK;
    return out;
}

static int is_usable(const message *other) {
    return other->status != MVCP_UNKNOWN && other->status != MVCP_AMBIGUOUS;
}

/* Where the neighbour would stand now, had the two kept their places since the range. */
static void bring_forward(const message *me, const message *other, real lag, real position[3]) {
    for (int k = 0; k < 3; k++)
        position[k] = other->position[k] + lag * (other->velocity[k] - me->velocity[k]);
}

/* Eq. 3-17 on the neighbours' messages. */
static mvcp_status locate(const mvcp_fleet *fleet, size_t i, const message *heard,
                          mvcp_solution *out) {
    const model *m = &fleet->model;
    const mvcp_end *end = mvcp_fleet_ends(fleet, i, END_VEHICLE);
    const size_t first = (size_t)(end - (const mvcp_end *)fleet->ends.data);
    real *positions = (real *)fleet->work[POSITIONS].data + 3 * first;
    real *ranges = (real *)fleet->work[RANGES].data + first;
    real *sigmas = (real *)fleet->work[SIGMAS].data + first;
    real *covariances = (real *)fleet->work[COVARIANCES].data + 6 * first;
    const message *me = heard + i;
    size_t count = 0;
    for (const mvcp_end *last = mvcp_fleet_ends(fleet, i, END_KINDS); end < last; end++) {
        const message *other = heard + end->other;
        measurement z;
        real variance;
        if (!is_usable(other) || read_link(fleet, end, &z, &variance) != MVCP_FATE_USED)
            continue;
        const real lag = z.lag;
        bring_forward(me, other, lag, positions + 3 * count);
        if (m->flat)
            positions[3 * count + 2] = m->options.height[0] + level_surface(m, positions, NULL);
        for (size_t k = 0; k < 6; k++)
            covariances[6 * count + k] =
                other->covariance[k] +
                lag * lag * (me->velocity_covariance[k] + other->velocity_covariance[k]);
        ranges[count] = unscaled_range(m, z.value[0]);
        sigmas[count++] = real_sqrt(variance);
    }
    if (count < (m->flat ? 3u : 4u))
        return MVCP_DEGENERATE;
    const mvcp_spheres spheres = {count, positions, ranges, sigmas, covariances};
    real limits[2];
    height_limits(m, positions, limits);
    const mvcp_status status = mvcp_multilaterate_paper(&spheres, limits, out, NULL);
    if (!m->flat || status == MVCP_DEGENERATE)
        return status;
    out->position[2] = limits[0];
    out->covariance[XZ] = out->covariance[YZ] = 0;
    out->covariance[ZZ] = square(MIN_SIGMA);
    return status == MVCP_AMBIGUOUS ? MVCP_OK : status;
}

static void unpack(const real packed[6], real full[9]) {
    static const int entry[9] = {XX, XY, XZ, XY, YY, YZ, XZ, YZ, ZZ};
    for (int k = 0; k < 9; k++)
        full[k] = packed[entry[k]];
}

/* Eq. 23, with weights of inverse variance. An own track that knows nothing has none. */
static int average(const mvcp_solution *found, message *own) {
    real means[6], covariances[18], scratch[MVCP_GAUSSIAN_SCRATCH(3)];
    memcpy(means, found->position, sizeof found->position);
    memcpy(means + 3, own->position, sizeof own->position);
    unpack(found->covariance, covariances);
    unpack(own->covariance, covariances + 9);
    if (mvcp_kla(3, is_usable(own) ? 2 : 1, means, covariances, NULL, own->position, covariances,
                 scratch) != MVCP_OK)
        return 0;
    for (int i = 0, entry = 0; i < 3; i++)
        for (int j = i; j < 3; j++)
            own->covariance[entry++] = covariances[3 * i + j];
    return 1;
}

static message next_message(const mvcp_fleet *fleet, size_t i, const message *heard) {
    message out = own_message(&((const paper_member *)fleet->members[i].state)->own, &fleet->model);
    mvcp_solution found;
    const mvcp_status status = locate(fleet, i, heard, &found);
    out.cooperated = (status == MVCP_OK || status == MVCP_INCONSISTENT) && average(&found, &out);
    if (out.cooperated && out.status != MVCP_INCONSISTENT)
        out.status = status;
    return out;
}

/* `heard` is what the last round took in, and `final` what it gave. */
static fate link_fate(const mvcp_fleet *fleet, size_t i, const mvcp_end *end, const message *heard,
                      const message *final) {
    const size_t j = (size_t)end->other;
    real variance;
    measurement z;
    const fate checked = read_link(fleet, end, &z, &variance);
    if (checked != MVCP_FATE_USED)
        return checked;
    if (!fleet->options.rounds)
        return MVCP_FATE_NO_ROUNDS;
    if ((final[i].cooperated && is_usable(heard + j)) ||
        (final[j].cooperated && is_usable(heard + i)))
        return MVCP_FATE_USED;
    if (heard[i].status == MVCP_UNKNOWN || heard[j].status == MVCP_UNKNOWN)
        return MVCP_FATE_NO_POSITION;
    return is_usable(heard + i) && is_usable(heard + j) ? MVCP_FATE_NO_INFORMATION
                                                        : MVCP_FATE_AMBIGUOUS;
}

static void account_for_links(mvcp_fleet *fleet, size_t i, const message *heard,
                              const message *final) {
    const mvcp_end *last = mvcp_fleet_ends(fleet, i, END_KINDS);
    for (const mvcp_end *end = mvcp_fleet_ends(fleet, i, END_VEHICLE); end < last; end++) {
        const message *me = final + i, *other = final + end->other;
        real variance, there[3];
        if (end->row < 0)
            continue;
        measurement z;
        const int known = read_link(fleet, end, &z, &variance) == MVCP_FATE_USED &&
                          me->status != MVCP_UNKNOWN && other->status != MVCP_UNKNOWN;
        bring_forward(me, other, z.lag, there);
        fleet->rows.ranges.fate[end->row] = (uint8_t)link_fate(fleet, i, end, heard, final);
        fleet->rows.ranges.residual[end->row] =
            known ? (float)(z.value[0] - distance3(me->position, there)) : NAN;
    }
}

static void conclude(paper_member *s, const model *m, const message *final) {
    mvcp_estimate *e = &s->result;
    *e = unknown_estimate();
    if (final->status == MVCP_UNKNOWN)
        return;
    memcpy(e->position, final->position, sizeof e->position);
    memcpy(e->covariance, final->covariance, sizeof e->covariance);
    if (s->own.placed)
        memcpy(e->velocity, final->velocity, sizeof e->velocity);
    e->offset = e->offset_sigma = 0;
    e->yaw = e->yaw_sigma = (real)NAN;
    integrity known = {.status = final->status};
    if (known.status == MVCP_AMBIGUOUS) {
        memcpy(known.rival, s->own.mirror, sizeof known.rival);
        known.rival_probability = R(0.5);
    } else if (!final->cooperated && s->own.silence > COASTING_AFTER) {
        known.status = MVCP_COASTING;
    }
    mvcp_report(m, &known, e);
}

static void epoch(mvcp_fleet *fleet, const mvcp_share *share) {
    const size_t first = share->first, last = share->last;
    message *final = fleet->work[MESSAGES].data, *heard = fleet->work[SPARE_MESSAGES].data;
    for (size_t i = first; i < last; i++) {
        measure_alone(fleet, i);
        final[i] = own_message(&((paper_member *)fleet->members[i].state)->own, &fleet->model);
    }
    mvcp_team_wait(share->team);
    for (int round = 0; round < fleet->options.rounds; round++) {
        message *spare = heard;
        heard = final;
        final = spare;
        for (size_t i = first; i < last; i++)
            final[i] = next_message(fleet, i, heard);
        mvcp_team_wait(share->team);
    }
    for (size_t i = first; i < last; i++) {
        account_for_links(fleet, i, heard, final);
        conclude(fleet->members[i].state, &fleet->model, final + i);
        mvcp_fleet_report(fleet, share, i);
    }
}

static void estimate(const mvcp_fleet *fleet, const mvcp_member *member, mvcp_estimate *out) {
    (void)fleet;
    *out = ((const paper_member *)member->state)->result;
}

const mvcp_method mvcp_method_paper = {
    .join = join, .leave = leave, .reserve = reserve, .epoch = epoch, .estimate = estimate};
