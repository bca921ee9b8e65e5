/* The central filter as a method of the fleet loop. */
#include <string.h>

#include "joint.h"

static seat *seat_of(joint *j, int32_t radio) {
    seat *s = j->seats;
    while (s->radio != radio)
        s++;
    return s;
}

static int join(mvcp_fleet *fleet, mvcp_member *member, uint32_t key, const double *start) {
    joint *j = fleet->common;
    if (!j) {
        if (!(j = fleet->common = fleet->resize(NULL, sizeof *j)))
            return 0;
        memset(j, 0, sizeof *j);
        j->common = NO_STATE;
    }
    if (j->seat_count == MAX_JOINT_VEHICLES || !mvcp_method_default.join(fleet, member, key, start))
        return 0;
    seat *s = j->seats + j->seat_count++;
    *s = (seat){.radio = member->radio, .first = NO_STATE, .fix_noise = 1};
    for (int k = 0; k < 4; k++)
        s->start[k] = start ? start[k] : (real)NAN;
    return 1;
}

static void leave(mvcp_fleet *fleet, mvcp_member *member) {
    joint *j = fleet->common;
    seat *s = seat_of(j, member->radio);
    *s = j->seats[--j->seat_count];
    mvcp_method_default.leave(fleet, member);
}

static void release(mvcp_fleet *fleet) {
    joint *j = fleet->common;
    const mvcp_buffer buffers[] = {j->densities[0], j->densities[1], j->lineages, j->change,
                                   j->equations,    j->ranges,       j->scratch};
    for (size_t i = 0; i < sizeof buffers / sizeof *buffers; i++)
        fleet->resize(buffers[i].block, 0);
    fleet->resize(j, 0);
}

static int reserve(mvcp_fleet *fleet) {
    joint *j = fleet->common;
    if (!j)
        return mvcp_method_default.reserve(fleet);
    const size_t ranges = fleet->ranges.count, room = MAX_JOINT_STATIONS + LINK_ROOM;
    const size_t extras = j->extra_count + 2 * ranges < room ? j->extra_count + 2 * ranges : room;
    const size_t states = fleet->count * (size_t)joint_width(&fleet->model) +
                          (fleet->model.offsets > 0 ? 1 + extras : 0);
    const size_t equations = ranges + 3 * fleet->fixes.count + fleet->count;
    return mvcp_buffer_reserve(fleet, j->densities + 1, states * (states + 1) * sizeof(real)) &&
           mvcp_buffer_reserve(fleet, &j->lineages, states * sizeof(lineage)) &&
           mvcp_buffer_reserve(fleet, &j->change, (states + j->size) * sizeof(real)) &&
           mvcp_buffer_reserve(fleet, &j->equations, equations * sizeof(equation)) &&
           mvcp_buffer_reserve(fleet, &j->ranges, ranges * sizeof(joint_range)) &&
           mvcp_buffer_reserve(fleet, &j->scratch, mvcp_update_scratch(states, equations)) &&
           mvcp_method_default.reserve(fleet);
}

/* Brings z to within a sigma of its limits, and the other states along by regression. The
 * covariance stays: a wall is no measurement. */
static void confine(joint *j, const real height[2], size_t z) {
    const real *row = dense_row(j->covariance, z);
    const real slack = real_sqrt(real_max(row[z], 0));
    const real excess =
        j->mean[z] - real_min(real_max(j->mean[z], height[0] - slack), height[1] + slack);
    for (size_t i = 0; excess != 0 && row[z] > 0 && i < j->size; i++)
        j->mean[i] -= excess * row[i] / row[z];
}

static void epoch(mvcp_fleet *fleet, const mvcp_share *share) {
    joint *j = fleet->common;
    mvcp_share unreported = *share;
    unreported.report = NULL;
    mvcp_method_default.epoch(fleet, &unreported);
    mvcp_team_wait(share->team);
    if (share->rank > 0 || !fleet->count)
        return;
    for (size_t i = 0; i < fleet->count; i++) {
        seat *s = seat_of(j, fleet->members[i].radio), moved = *s;
        *s = j->seats[i];
        j->seats[i] = moved;
    }
    mvcp_joint_predict(j, fleet);
    mvcp_joint_take_fixes(j, fleet);
    mvcp_joint_take_ranges(j, fleet);
    for (size_t i = 0; i < fleet->count; i++)
        if (j->seats[i].first != NO_STATE)
            confine(j, fleet->options.height, (size_t)j->seats[i].first + 2);
    mvcp_joint_review(j, fleet);
    for (size_t i = 0; i < fleet->count; i++)
        mvcp_fleet_report(fleet, share, i);
}

static void estimate(const mvcp_fleet *fleet, const mvcp_member *member, mvcp_estimate *out) {
    joint *j = fleet->common;
    const seat *s = seat_of(j, member->radio);
    const vehicle *v = member->state;
    mvcp_method_default.estimate(fleet, member, out);
    if (s->first == NO_STATE || s->lost)
        return;
    memcpy(out->position, j->mean + s->first, sizeof out->position);
    memcpy(out->velocity, j->mean + s->first + JOINT_VELOCITY, sizeof out->velocity);
    joint_block(j, s->first, s->first, out->covariance);
    if (j->common != NO_STATE) {
        const equation offset = {2, {j->common, s->first + JOINT_OFFSET}, {1, 1}, 0, 0};
        out->offset = equation_apply(&offset, j->mean);
        out->offset_sigma = real_sqrt(equation_spread(&offset, j->covariance));
    }
    mvcp_estimate_confine(&fleet->model, out);
    if (out->status == MVCP_AMBIGUOUS)
        sym_add_outer(out->covariance, R(0.5), v->mirror);
    else if (s->silence > COASTING_AFTER)
        out->status = MVCP_COASTING;
    else if (out->status != MVCP_INCONSISTENT || !s->rejected)
        out->status = MVCP_OK;
}

const mvcp_method mvcp_method_joint = {.join = join,
                                       .leave = leave,
                                       .reserve = reserve,
                                       .epoch = epoch,
                                       .estimate = estimate,
                                       .release = release,
                                       .max_members = MAX_JOINT_VEHICLES};
