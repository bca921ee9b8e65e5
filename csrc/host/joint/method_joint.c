/* The central filter as a method of the fleet loop. */
#include <string.h>

#include "joint.h"

static joint_track *track_of(joint *j, int32_t radio) {
    joint_track *t = j->tracks;
    while (t->radio != radio)
        t++;
    return t;
}

static int join(mvcp_fleet *fleet, mvcp_member *member, const double *start) {
    joint *j = fleet->common;
    if (!j) {
        if (!(j = fleet->common = fleet->resize(NULL, sizeof *j)))
            return 0;
        memset(j, 0, sizeof *j);
    }
    if (j->count == MAX_JOINT_VEHICLES || !mvcp_method_default.join(fleet, member, start))
        return 0;
    joint_track *t = j->tracks + j->count++;
    *t = (joint_track){.radio = member->radio, .lost = 1};
    t->layout.at[STATE_POSITION] = NO_STATE;
    return 1;
}

static void leave(mvcp_fleet *fleet, mvcp_member *member) {
    joint *j = fleet->common;
    joint_track *t = track_of(j, member->radio);
    *t = j->tracks[--j->count];
    mvcp_method_default.leave(fleet, member);
}

static void release(mvcp_fleet *fleet) {
    joint *j = fleet->common;
    void *blocks[] = {j->storage.block, j->stations.block, j->vectors.block, j->rows.block,
                      j->ranges.block,  j->scratch.block,  j->links,         j};
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++)
        fleet->resize(blocks[i], 0);
}

static int reserve_links(joint *j, mvcp_fleet *fleet) {
    const size_t room = j->link_count + MAX_LINK_STATES + fleet->rows.ranges.count;
    if (room <= j->link_room)
        return 1;
    joint_link *links = fleet->resize(j->links, 2 * room * sizeof *links);
    if (!links)
        return 0;
    j->links = links;
    j->link_room = 2 * room;
    return 1;
}

static int reserve(mvcp_fleet *fleet) {
    joint *j = fleet->common;
    if (!j)
        return mvcp_method_default.reserve(fleet);
    if (!mvcp_joint_reserve_states(j, fleet))
        return 0;
    const size_t ranges = fleet->rows.ranges.count, states = (size_t)j->filter.room;
    const size_t rows =
        ranges +
        MAX_ROWS * (mvcp_fleet_most_ends(fleet) - 2 * ranges - fleet->rows.own[SENSOR_IMU].count -
                    fleet->rows.own[SENSOR_ODOMETRY].count) +
        (j->turns ? REST_ROWS : 1) * fleet->count;
    return mvcp_buffer_reserve(fleet, &j->stations, fleet->stations * sizeof(int)) &&
           mvcp_buffer_reserve(fleet, &j->vectors, 2 * states * sizeof(real)) &&
           mvcp_buffer_reserve(fleet, &j->rows, rows * sizeof(observation)) &&
           mvcp_buffer_reserve(fleet, &j->ranges, ranges * sizeof(joint_range)) &&
           mvcp_buffer_reserve(fleet, &j->scratch, mvcp_update_scratch(states, rows)) &&
           reserve_links(j, fleet) && mvcp_method_default.reserve(fleet);
}

static void epoch(mvcp_fleet *fleet, const mvcp_share *share) {
    joint *j = fleet->common;
    mvcp_share unreported = *share;
    unreported.output = NULL;
    mvcp_method_default.epoch(fleet, &unreported);
    mvcp_team_wait(share->team);
    if (share->rank > 0 || !fleet->count)
        return;
    for (size_t i = 0; i < fleet->count; i++) {
        joint_track *t = track_of(j, fleet->members[i].radio), moved = *t;
        *t = j->tracks[i];
        j->tracks[i] = moved;
    }
    mvcp_joint_predict(j, fleet);
    mvcp_joint_take_own(j, fleet);
    mvcp_joint_confine(j, &fleet->model);
    mvcp_joint_take_ranges(j, fleet);
    mvcp_joint_review(j, fleet);
    for (size_t i = 0; i < fleet->count; i++)
        mvcp_fleet_report(fleet, share, i);
}

static void estimate(const mvcp_fleet *fleet, const mvcp_member *member, mvcp_estimate *out) {
    joint *j = fleet->common;
    const joint_track *t = track_of(j, member->radio);
    const filter *f = &j->filter;
    const int offset = t->layout.at[STATE_OFFSET];
    integrity known;
    if (t->lost) {
        mvcp_method_default.estimate(fleet, member, out);
        return;
    }
    memcpy(out->position, f->mean + position_of(t), sizeof out->position);
    memcpy(out->velocity, f->mean + velocity_of(t), sizeof out->velocity);
    filter_block(f, position_of(t), out->covariance);
    out->offset = offset == NO_STATE ? 0 : f->mean[offset];
    out->offset_sigma = offset == NO_STATE ? 0 : real_sqrt(filter_variance(f, offset));
    report_heading(f, t->layout.at[STATE_HEADING], out);
    mvcp_vehicle_integrity(member->state, &fleet->model, &known);
    mvcp_report(&fleet->model, &known, out);
}

const mvcp_method mvcp_method_joint = {.join = join,
                                       .leave = leave,
                                       .reserve = reserve,
                                       .epoch = epoch,
                                       .estimate = estimate,
                                       .release = release,
                                       .max_members = MAX_JOINT_VEHICLES};
