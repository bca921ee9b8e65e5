/* Snapshots of the filters, for the smoother. */
#include <string.h>

#include "history.h"
#include "joint.h"

enum { MAX_STATES = 4 * MAX_BLOCKS };

static snapshot *add(mvcp_history *h, snapshot *parent, size_t size, size_t subjects) {
    const mvcp_fleet *fleet = h->fleet;
    const size_t bytes = snapshot_bytes(size, subjects);
    h->full = bytes > h->limit - h->bytes;
    snapshot *s = h->full ? NULL : fleet->resize(NULL, bytes);
    if (!s)
        return NULL;
    *s = (snapshot){h->newest,          parent,      (uint32_t)size,
                    (uint32_t)subjects, fleet->time, fleet->model.step.dt};
    h->bytes += bytes;
    h->largest = size > h->largest ? size : h->largest;
    return h->newest = s;
}

static subject subject_of(const mvcp_history *h, size_t i) {
    const vehicle *v = shadow_of(h->fleet, i);
    const int32_t radio = h->fleet->members[i].radio;
    subject who = {radio, NO_STATE, NO_STATE, v->unsettled, {0}, {0}, 0, h->trails[radio].row};
    memcpy(who.mirror, v->mirror, sizeof who.mirror);
    return who;
}

static int record_central(mvcp_history *h) {
    const joint *j = h->fleet->common;
    snapshot *s = add(h, h->newest, j->size, h->fleet->count);
    if (!s)
        return 0;
    for (size_t i = 0; i < s->subjects; i++) {
        subject *who = snapshot_subjects(s) + i;
        const seat *at = j->seats + i;
        *who = subject_of(h, i);
        if (at->first != NO_STATE && !at->lost) {
            who->place = at->first;
            who->rate = at->first + JOINT_VELOCITY;
        }
    }
    memcpy(snapshot_lineage(s), j->lineage, j->size * sizeof(lineage));
    memcpy(snapshot_mean(s), j->mean, j->size * sizeof(real));
    mvcp_snapshot_pack(s, j->covariance);
    return 1;
}

/* The fused filter's states that are in use. Slots come last, so none moves as more are taken. */
static int list_states(const vehicle *v, const model *m, int states[MAX_STATES]) {
    int count = 0;
    for (int k = 0; k < 6; k++)
        states[count++] = k < 3 ? k : STATE_VELOCITY + k - 3;
    if (m->offsets > 0) {
        states[count++] = STATE_OFFSET;
        states[count++] = STATE_STATION_OFFSET;
    }
    for (int k = 0; m->fix_slow > 0 && k < 3; k++)
        states[count++] = STATE_GNSS + k;
    for (int k = 0; m->offsets > 0 && k < v->slots; k++)
        states[count++] = STATE_SLOT + k;
    return count;
}

/* As mvcp_filter_predict moves the state that is number `i` of the list. */
static lineage descent(const vehicle *v, const model *m, const trail *t, int i, int state) {
    const int slot = state - STATE_SLOT, later = state / 4 > 2;
    if (slot >= 0 && (i >= (int)t->last->size || t->slot_key[slot] != v->slot_key[slot]))
        return lineage_of(NO_STATE, 0, 0);
    if (state >= STATE_GNSS)
        return lineage_of(i, m->step.decay[later].at[state % 4],
                          m->step.renewal[later].at[state % 4]);
    return lineage_of(i, 1, state == STATE_OFFSET ? m->step.drive.at[3] * m->step.dt : 0);
}

static int record_vehicle(mvcp_history *h, size_t member) {
    const model *m = &h->fleet->model;
    const vehicle *v = shadow_of(h->fleet, member);
    trail *t = h->trails + h->fleet->members[member].radio;
    int states[MAX_STATES];
    const int size = v->placed ? list_states(v, m, states) : 0;
    snapshot *s = add(h, v->placed && v->restarts == t->restarts ? t->last : NULL, (size_t)size, 1);
    if (!s)
        return 0;
    subject *who = snapshot_subjects(s);
    *who = subject_of(h, member);
    for (int i = 0; i < size; i++) {
        snapshot_lineage(s)[i] =
            s->parent ? descent(v, m, t, i, states[i]) : lineage_of(NO_STATE, 0, 0);
        snapshot_mean(s)[i] = filter_mean(&v->fused, states[i]);
        for (int k = i; k < size; k++)
            snapshot_row(s, (size_t)i)[k] = states[i] > states[k]
                                                ? filter_entry(&v->fused, states[i], states[k])
                                                : filter_entry(&v->fused, states[k], states[i]);
    }
    if (v->placed) {
        const int32_t parents[2] = {who->place = 0, who->rate = 3};
        real known[6];
        if (s->parent)
            mvcp_lineage_move(snapshot_lineage(s), who->place, who->rate, parents, m, v, v->haste);
        tile_corner(filter_tile(&v->fused, 0, 0), known);
        mvcp_vehicle_covariance(v, who->shared);
        for (int k = 0; k < 6; k++)
            who->shared[k] -= known[k];
        who->spread = sym_trace(known);
    }
    t->last = s;
    t->restarts = v->restarts;
    memcpy(t->slot_key, v->slot_key, sizeof t->slot_key);
    return 1;
}

int mvcp_history_record(mvcp_history *h) {
    if (h->fleet->method == &mvcp_method_joint)
        return record_central(h);
    for (size_t i = 0; i < h->fleet->count; i++)
        if (!record_vehicle(h, i))
            return 0;
    return 1;
}

void mvcp_history_free(mvcp_history *h) {
    while (h->newest) {
        snapshot *s = h->newest;
        h->newest = s->earlier;
        h->fleet->resize(s, 0);
    }
    h->scratch.data = h->scratch.block = h->fleet->resize(h->scratch.block, 0);
}
