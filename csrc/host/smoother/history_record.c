/* Snapshots of the filters, for the smoother. */
#include <string.h>

#include "history.h"
#include "joint/joint.h"

static snapshot *add(mvcp_history *h, snapshot *parent, size_t size, size_t vehicles,
                     size_t motions) {
    const mvcp_fleet *fleet = h->fleet;
    const size_t bytes = snapshot_bytes(size, vehicles) + motions * sizeof(body_motion);
    h->full = bytes > h->limit - h->bytes;
    snapshot *s = h->full ? NULL : fleet->resize(NULL, bytes);
    if (!s)
        return NULL;
    *s =
        (snapshot){h->newest, parent, NULL, (uint32_t)size, (uint32_t)vehicles, fleet->time, bytes};
    h->since = h->newest ? h->since : s->time;
    h->bytes += bytes;
    h->largest = size > h->largest ? size : h->largest;
    return h->newest = s;
}

static body_motion *motions_of(snapshot *s) {
    return (body_motion *)(void *)((char *)s + snapshot_bytes(s->size, s->vehicles));
}

static int has_heading(const body_motion *motion) {
    return motion->layout.at[STATE_HEADING] != NO_STATE;
}

/* A member's record, as if it had no position. */
static recorded_vehicle record_of(const mvcp_history *h, size_t i) {
    const int32_t radio = h->fleet->members[i].radio;
    recorded_vehicle who = {.radio = radio, .position = NO_STATE, .row = h->radios[radio].row};
    if (vehicle_at(h->fleet, i)->placed)
        mvcp_vehicle_integrity(vehicle_at(h->fleet, i), &h->fleet->model, &who.known);
    return who;
}

static int record_central(mvcp_history *h) {
    const joint *j = h->fleet->common;
    size_t turning = 0;
    for (size_t i = 0; i < j->count; i++)
        turning += (size_t)has_heading(&j->tracks[i].motion);
    snapshot *s = add(h, h->newest, (size_t)j->filter.size, j->count, turning);
    if (!s)
        return 0;
    body_motion *motions = motions_of(s);
    for (size_t i = 0; i < j->count; i++) {
        recorded_vehicle *who = snapshot_vehicles(s) + i;
        const joint_track *t = j->tracks + i;
        *who = record_of(h, i);
        who->step = t->step;
        who->position = t->lost ? NO_STATE : position_of(t);
        who->velocity = velocity_of(t);
        who->heading = t->layout.at[STATE_HEADING];
        if (has_heading(&t->motion))
            *(who->motion = motions++) = t->motion;
    }
    for (size_t i = 0; i < s->size; i++) {
        const state_label *l = j->labels + i;
        snapshot_states(s)[i] = (recorded_state){l->parent, l->decay, l->sigma};
        snapshot_mean(s)[i] = j->filter.mean[i];
    }
    mvcp_snapshot_pack(s, joint_covariance(j));
    return 1;
}

/* By the motion model, and not by a process of its own. */
static int is_moved(const vehicle *v, state_kind kind) {
    return kind == STATE_POSITION || kind == STATE_VELOCITY || kind == STATE_HEADING ||
           kind == STATE_TILT || (kind == STATE_GNSS && v->body);
}

/* States come and go, so each finds its parent by its kind, and its axis or station. */
static void record_states(const vehicle *v, const model *m, mvcp_radio_history *r, snapshot *s) {
    uint64_t identities[MAX_STATES] = {0};
    for (state_kind kind = 0; kind < STATE_KINDS; kind++) {
        const int first = v->layout.at[kind];
        const int count = kind == STATE_STATION ? v->stations : STATES[kind].size;
        for (int k = 0; first != NO_STATE && k < count && first + k < (int)s->size; k++) {
            recorded_state *state = snapshot_states(s) + first + k;
            identities[first + k] =
                (uint64_t)kind << 32 | (kind == STATE_STATION ? v->station_key[k] : (uint32_t)k);
            *state =
                (recorded_state){NO_STATE, m->process[kind].decay, process_sigma(m, v, kind, k)};
            for (uint32_t i = 0; s->parent && i < s->parent->size; i++)
                if (r->identities[i] == identities[first + k])
                    state->parent = (int32_t)i;
            if (state->parent != NO_STATE && !is_moved(v, kind)) {
                /* A prior that the filter has widened counts as process noise. */
                const size_t now = (size_t)(first + k), then = (size_t)state->parent;
                const real gained = snapshot_row(s, now)[now] -
                                    square(state->decay) * snapshot_row(s->parent, then)[then];
                state->sigma = real_sqrt(real_max(gained, square(state->sigma)));
            }
        }
    }
    memcpy(r->identities, identities, sizeof identities);
}

/* The filter that gives the output. Its states are the first of the layout. */
static int record_vehicle(mvcp_history *h, size_t member) {
    const vehicle *v = vehicle_at(h->fleet, member);
    mvcp_radio_history *r = h->radios + h->fleet->members[member].radio;
    const filter *f = vehicle_output(v);
    snapshot *parent = v->placed && v->restarts == r->restarts ? r->last : NULL;
    const int turns = parent && v->body && has_heading(&v->body->motion);
    snapshot *s = add(h, parent, v->placed ? (size_t)f->size : 0, 1, (size_t)turns);
    if (!s)
        return 0;
    recorded_vehicle *who = snapshot_vehicles(s);
    *who = record_of(h, member);
    if (v->placed) {
        real known[6];
        who->position = POSITION;
        who->velocity = VELOCITY;
        who->heading = v->layout.at[STATE_HEADING];
        who->step = v->step;
        if (turns)
            *(who->motion = motions_of(s)) = mvcp_body_motion(v->body, &v->body->motion.layout, 1);
        memcpy(who->turned, v->turned, sizeof who->turned);
        filter_block(f, POSITION, known);
        mvcp_vehicle_covariance(v, who->shared);
        for (int k = 0; k < 6; k++)
            who->shared[k] -= known[k];
        who->trace = sym_trace(known);
        memcpy(snapshot_mean(s), f->mean, s->size * sizeof(real));
        mvcp_snapshot_pack(s, filter_covariance(f));
        record_states(v, &h->fleet->model, r, s);
    }
    r->last = s;
    r->restarts = v->restarts;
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
    /* A pass that was cut short may have split the list in two. */
    snapshot *const lists[2] = {h->newest, h->next};
    for (int i = 0; i < 2; i++)
        for (snapshot *s = lists[i], *earlier; s && (i || s != lists[1]); s = earlier) {
            earlier = s->earlier;
            h->fleet->resize(s->copy, 0);
            h->fleet->resize(s, 0);
        }
    h->newest = h->next = NULL;
    h->scratch.data = h->scratch.block = h->fleet->resize(h->scratch.block, 0);
}
