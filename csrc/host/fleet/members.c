#include "members.h"

#include <stdlib.h>
#include <string.h>

#include "filter/body.h"
#include "filter/differences.h"

enum { ALIGNMENT = sizeof(vec4) };

static size_t state_size(vehicle_room room) {
    return sizeof(member_state) + ALIGNMENT - sizeof(real) + vehicle_storage(room);
}

/* Aligned, since a vector that straddles two cache lines is slow to store and read back. */
static void *storage_of(member_state *s) {
    return (char *)(s + 1) + (ALIGNMENT - (uintptr_t)(s + 1) % ALIGNMENT) % ALIGNMENT;
}

static member_state *copy_state(member_state *to, const member_state *from, vehicle_room room) {
    *to = *from;
    mvcp_vehicle_move(&to->vehicle, storage_of(to), room);
    return to;
}

void mvcp_member_leave(mvcp_fleet *fleet, mvcp_member *member) {
    member_state *s = member->state;
    fleet->resize(s->start, 0);
    fleet->resize(s->vehicle.cache, 0);
    fleet->resize(s->vehicle.body, 0);
    fleet->resize(s->vehicle.differences, 0);
    fleet->resize(s, 0);
}

int mvcp_member_join(mvcp_fleet *fleet, mvcp_member *member, const double *start) {
    const vehicle_room room = {fleet->options.range_bias > 0 ? 12 : 8, 0, 0};
    member_state *s = fleet->resize(NULL, state_size(room));
    double *kept = start ? fleet->resize(NULL, 4 * sizeof *kept) : NULL;
    if (!s || (start && !kept)) {
        fleet->resize(s, 0);
        fleet->resize(kept, 0);
        return 0;
    }
    mvcp_vehicle_init(&s->vehicle, member->key, storage_of(s), room);
    s->start = start ? memcpy(kept, start, 4 * sizeof *kept) : NULL;
    member->state = s;
    return 1;
}

/* A vehicle can finish the epoch without the memory, so the failure is only noted. */
static void *take_memory(mvcp_fleet *fleet, size_t size) {
    void *block = fleet->resize(NULL, size);
    if (!block)
        mvcp_team_set_flag(&fleet->out_of_memory);
    return block;
}

void mvcp_member_provide_cache(mvcp_fleet *fleet, vehicle *v, int needed) {
    if (needed && !v->cache && (v->cache = take_memory(fleet, sizeof *v->cache)))
        memset(v->cache, 0, sizeof *v->cache);
    else if (!needed && v->cache)
        v->cache = fleet->resize(v->cache, 0);
}

void mvcp_member_equip(mvcp_fleet *fleet, vehicle *v, const measurement *z) {
    const int turns = sensor_reckons(z->sensor) || has_arm(z);
    if (turns && !v->body && (v->body = take_memory(fleet, sizeof *v->body)))
        memset(v->body, 0, sizeof *v->body);
    if (has_arm(z) && v->body)
        body_carry(v->body, z);
    if (z->sensor == SENSOR_TDOA && !v->differences &&
        (v->differences = take_memory(fleet, sizeof *v->differences)))
        memset(v->differences, 0, sizeof *v->differences);
}

int mvcp_member_grow(mvcp_fleet *fleet, size_t i, vehicle_room room) {
    member_state *before = fleet->members[i].state, *s = take_memory(fleet, state_size(room));
    if (!s)
        return 0;
    fleet->members[i].state = copy_state(s, before, room);
    fleet->resize(before, 0);
    return 1;
}

/* A block of memory, and the member that it holds or is to hold. */
typedef struct {
    member_state *block;
    size_t size;
    uint32_t member;
} block_entry;

static int by_size_and_address(const void *first, const void *second) {
    const block_entry *a = first, *b = second;
    if (a->size != b->size)
        return a->size < b->size ? -1 : 1;
    return (uintptr_t)a->block < (uintptr_t)b->block ? -1 : a->block != b->block;
}

static void move_state(member_state *to, const member_state *from) {
    copy_state(to, from, vehicle_room_of(&from->vehicle));
}

void mvcp_members_arrange(mvcp_fleet *fleet) {
    const size_t count = fleet->count;
    size_t largest = 0;
    for (size_t i = 0; i < count; i++) {
        const size_t size = state_size(vehicle_room_of(vehicle_at(fleet, i)));
        largest = size > largest ? size : largest;
    }
    const size_t lists = count * (sizeof(block_entry) + 3 * sizeof(uint32_t));
    if (!mvcp_buffer_reserve(fleet, &fleet->ends, lists + largest))
        return;
    block_entry *all = fleet->ends.data;
    member_state *spare = (member_state *)(all + count);
    uint32_t *held_in = (uint32_t *)((char *)spare + largest);
    /* For each block, the first of its size; and for that one, how many have been given out. */
    uint32_t *lowest = held_in + count, *given = lowest + count;
    for (size_t i = 0; i < count; i++)
        all[i] = (block_entry){fleet->members[i].state,
                               state_size(vehicle_room_of(vehicle_at(fleet, i))), (uint32_t)i};
    qsort(all, count, sizeof *all, by_size_and_address);
    for (uint32_t k = 0; k < count; k++) {
        held_in[all[k].member] = k;
        lowest[k] = k && all[k].size == all[k - 1].size ? lowest[k - 1] : k;
        given[k] = 0;
    }
    for (size_t i = 0; i < count; i++) {
        block_entry *next = all + lowest[held_in[i]] + given[lowest[held_in[i]]]++;
        next->member = (uint32_t)i;
        fleet->members[i].state = next->block;
    }
    /* Each cycle of moves goes through the spare block, and marks its blocks as settled. */
    for (size_t first = 0; first < count; first++) {
        if (held_in[all[first].member] == first)
            continue;
        move_state(spare, all[first].block);
        for (size_t to = first, from; held_in[all[to].member] != to; to = from) {
            from = held_in[all[to].member];
            move_state(all[to].block, from == first ? spare : all[from].block);
            held_in[all[to].member] = (uint32_t)to;
        }
    }
}
