#include "fleet.h"

#include <string.h>

#include "platform/memory.h"
#include "prefetch.h"

enum { CACHE_LINE = 64, SORT_PERIOD = 16 };

int mvcp_buffer_reserve(mvcp_fleet *fleet, mvcp_buffer *buffer, size_t size) {
    if (size <= buffer->size && buffer->data)
        return 1;
    fleet->resize(buffer->block, 0);
    buffer->size = size + size / 8;
    buffer->block = fleet->resize(NULL, buffer->size + CACHE_LINE);
    buffer->data = NULL;
    if (!buffer->block)
        return 0;
    buffer->data = (char *)buffer->block + (CACHE_LINE - (uintptr_t)buffer->block % CACHE_LINE);
    mvcp_advise_huge_pages(buffer->block, buffer->size);
    return 1;
}

static int make_room(mvcp_fleet *fleet, size_t radio) {
    if (fleet->count == fleet->member_room) {
        const size_t room = 2 * fleet->count + 16;
        mvcp_member *members = fleet->resize(fleet->members, room * sizeof *members);
        if (!members)
            return 0;
        fleet->members = members;
        fleet->member_room = room;
    }
    if (radio >= fleet->radio_room) {
        const size_t room = 2 * radio + 16;
        int32_t *place_of = fleet->resize(fleet->place_of, room * sizeof *place_of);
        if (!place_of)
            return 0;
        for (fleet->place_of = place_of; fleet->radio_room < room; fleet->radio_room++)
            place_of[fleet->radio_room] = -1;
    }
    return 1;
}

int mvcp_fleet_join(mvcp_fleet *fleet, int32_t radio, uint32_t key, const double *start) {
    if (!make_room(fleet, (size_t)radio))
        return 0;
    mvcp_member *member = fleet->members + fleet->count;
    member->radio = radio;
    member->key = key;
    if (!fleet->method->join(fleet, member, start))
        return 0;
    fleet->place_of[radio] = (int32_t)fleet->count++;
    fleet->disorder += 4 * SORT_PERIOD;
    return 1;
}

void mvcp_fleet_leave(mvcp_fleet *fleet, int32_t radio) {
    const int32_t place = fleet->place_of[radio];
    fleet->method->leave(fleet, fleet->members + place);
    fleet->members[place] = fleet->members[--fleet->count];
    fleet->place_of[fleet->members[place].radio] = place;
    fleet->place_of[radio] = -1;
    fleet->disorder += 4 * SORT_PERIOD;
}

int mvcp_fleet_prepare(mvcp_fleet *fleet, int64_t time, const mvcp_rows *rows, int threads) {
    mvcp_model_prepare(&fleet->model, &fleet->options, fleet->started ? fleet->time : time, time);
    fleet->started = 1;
    fleet->time = time;
    fleet->rows = *rows;
    fleet->disorder += fleet->count;
    if (is_large(fleet) && fleet->disorder >= SORT_PERIOD * fleet->count) {
        fleet->disorder = 0;
        mvcp_fleet_sort(fleet);
    }
    return !fleet->out_of_memory && mvcp_fleet_reserve_lists(fleet, threads) &&
           fleet->method->reserve(fleet);
}

/* Where a thread's share begins, so that all have about the same work. */
static size_t share_begins(const mvcp_fleet *fleet, int rank, int size) {
    enum { MEMBER_COST = 16 }; /* in ends */
    const size_t *offsets = fleet->offsets.data;
    const size_t work = offsets[END_KINDS * fleet->count] + MEMBER_COST * fleet->count;
    size_t low = 0, high = fleet->count;
    while (low < high) {
        const size_t middle = (low + high) / 2;
        if (offsets[END_KINDS * middle] + MEMBER_COST * middle < mvcp_team_share(work, rank, size))
            low = middle + 1;
        else
            high = middle;
    }
    return low;
}

int mvcp_fleet_claim(const mvcp_fleet *fleet, const mvcp_share *share, mvcp_share *part) {
    enum { PARTS = 16 }; /* a thread */
    const int parts = share->size > 1 && is_large(fleet) ? PARTS : 1;
    *part = *share;
    part->size *= parts;
    part->rank = mvcp_team_claim(share->team, share->rank, parts);
    if (part->rank < 0)
        return 0;
    part->first = share_begins(fleet, part->rank, part->size);
    part->last = share_begins(fleet, part->rank + 1, part->size);
    return 1;
}

void mvcp_fleet_epoch(mvcp_fleet *fleet, const mvcp_output *output, mvcp_team *team, int rank,
                      int size) {
    mvcp_fleet_distribute(fleet, team, rank, size);
    const mvcp_share share = {
        team,  rank, size, share_begins(fleet, rank, size), share_begins(fleet, rank + 1, size),
        output};
    fleet->method->epoch(fleet, &share);
    mvcp_team_wait(team);
}

static void run_epoch(void *fleet, mvcp_team *team, int rank, int size) {
    mvcp_fleet_epoch(fleet, NULL, team, rank, size);
}

int mvcp_fleet_step(mvcp_fleet *fleet, int64_t time, const mvcp_rows *rows, int threads) {
    if (!mvcp_fleet_prepare(fleet, time, rows, threads))
        return 0;
    mvcp_team_run(threads, run_epoch, fleet);
    return !fleet->out_of_memory;
}

void mvcp_fleet_difference(const mvcp_fleet *fleet, size_t row, measurement *z) {
    const mvcp_own_rows *own = fleet->rows.own + SENSOR_TDOA;
    const size_t a = (size_t)((int64_t)own->a[row] - fleet->station_base);
    const size_t b = (size_t)((int64_t)own->b[row] - fleet->station_base);
    const int known = a < fleet->stations && b < fleet->stations;
    z->key = known ? fleet->station_keys[b] : 0;
    z->reference = known ? fleet->station_keys[a] : 0;
    for (size_t k = 0; k < 3; k++) {
        z->station[k] = known ? fleet->station_positions[3 * b + k] : (real)NAN;
        z->value[1 + k] = known ? fleet->station_positions[3 * a + k] : (real)NAN;
    }
}

void mvcp_fleet_estimate(const mvcp_fleet *fleet, int32_t radio, mvcp_estimate *out) {
    fleet->method->estimate(fleet, fleet->members + fleet->place_of[radio], out);
}

void mvcp_track_write(const mvcp_track_rows *out, size_t row, const mvcp_estimate *estimate) {
    static const int unpack[9] = {XX, XY, XZ, XY, YY, YZ, XZ, YZ, ZZ};
    for (size_t k = 0; k < 3; k++) {
        out->position[3 * row + k] = estimate->position[k];
        out->velocity[3 * row + k] = estimate->velocity[k];
    }
    for (size_t k = 0; k < 9; k++)
        out->covariance[9 * row + k] = estimate->covariance[unpack[k]];
    out->status[row] = (uint8_t)estimate->status;
    if (out->heading) {
        out->heading[2 * row] = estimate->yaw;
        out->heading[2 * row + 1] = estimate->yaw_sigma;
    }
}

void mvcp_fleet_report(const mvcp_fleet *fleet, const mvcp_share *share, size_t i) {
    const mvcp_output *r = share->output;
    if (!r)
        return;
    if (fetches_ahead(fleet, share, i)) {
        const size_t later = r->first_row + (size_t)r->row_of[fleet->members[i + 2].radio];
        PREFETCH(r->row_of + fleet->members[i + FAR_AHEAD].radio);
        fetch(r->out.position + 3 * later, 3 * sizeof(double));
        fetch(r->out.velocity + 3 * later, 3 * sizeof(double));
        fetch(r->out.covariance + 9 * later, 9 * sizeof(double));
    }
    mvcp_estimate estimate;
    fleet->method->estimate(fleet, fleet->members + i, &estimate);
    mvcp_track_write(&r->out, r->first_row + (size_t)r->row_of[fleet->members[i].radio], &estimate);
}

void mvcp_fleet_free(mvcp_fleet *fleet) {
    while (fleet->count)
        mvcp_fleet_leave(fleet, fleet->members[fleet->count - 1].radio);
    if (fleet->common)
        fleet->method->release(fleet);
    void *blocks[] = {fleet->members,    fleet->place_of,      fleet->offsets.block,
                      fleet->ends.block, fleet->cursors.block, fleet->pairs.block};
    for (size_t i = 0; i < sizeof blocks / sizeof *blocks; i++)
        fleet->resize(blocks[i], 0);
    for (int i = 0; i < MVCP_METHOD_BUFFERS; i++)
        fleet->resize(fleet->work[i].block, 0);
    memset(fleet, 0, sizeof *fleet);
}
