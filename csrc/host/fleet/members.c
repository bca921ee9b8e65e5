#include "members.h"

#include <stdlib.h>
#include <string.h>

enum { ALIGNMENT = sizeof(quad) };

static size_t state_size(int blocks) {
    return sizeof(member_state) + ALIGNMENT - sizeof(real) + VEHICLE_STORAGE(blocks);
}

/* Aligned, since a vector that straddles two cache lines is slow to store and read back. */
static void *storage_of(member_state *s) {
    return (char *)(s + 1) + (ALIGNMENT - (uintptr_t)(s + 1) % ALIGNMENT) % ALIGNMENT;
}

static member_state *copy_state(member_state *to, const member_state *from, int blocks) {
    *to = *from;
    mvcp_vehicle_move(&to->vehicle, storage_of(to), blocks);
    return to;
}

void mvcp_member_leave(mvcp_fleet *fleet, mvcp_member *member) {
    member_state *s = member->state;
    fleet->resize(s->start, 0);
    fleet->resize(s->vehicle.anchors, 0);
    fleet->resize(s, 0);
}

int mvcp_member_join(mvcp_fleet *fleet, mvcp_member *member, uint32_t key, const double *start) {
    const int blocks = vehicle_base_blocks(&fleet->options);
    member_state *s = fleet->resize(NULL, state_size(blocks));
    double *kept = start ? fleet->resize(NULL, 4 * sizeof *kept) : NULL;
    if (!s || (start && !kept)) {
        fleet->resize(s, 0);
        fleet->resize(kept, 0);
        return 0;
    }
    mvcp_vehicle_init(&s->vehicle, key, storage_of(s), blocks);
    s->start = start ? memcpy(kept, start, 4 * sizeof *kept) : NULL;
    member->state = s;
    return 1;
}

/* A vehicle can finish the epoch without the memory, so the failure is only noted. */
static void *take_memory(mvcp_fleet *fleet, size_t size) {
    void *block = fleet->resize(NULL, size);
    if (!block)
        __atomic_store_n(&fleet->out_of_memory, 1, __ATOMIC_RELAXED);
    return block;
}

void mvcp_member_provide_anchors(mvcp_fleet *fleet, vehicle *v, int needed) {
    if (needed && !v->anchors && (v->anchors = take_memory(fleet, sizeof(anchors))))
        memset(v->anchors, 0, sizeof(anchors));
    else if (!needed && v->anchors)
        v->anchors = fleet->resize(v->anchors, 0);
}

void mvcp_member_provide_block(mvcp_fleet *fleet, mvcp_member *member) {
    member_state *before = member->state;
    const int blocks = before->vehicle.capacity + 1;
    member_state *s = take_memory(fleet, state_size(blocks));
    if (!s)
        return;
    member->state = copy_state(s, before, blocks);
    fleet->resize(before, 0);
}

/* A block of memory, and the member that it holds or is to hold. */
typedef struct {
    member_state *block;
    uint32_t member;
    int32_t blocks;
} lodging;

static int by_size_and_address(const void *first, const void *second) {
    const lodging *a = first, *b = second;
    if (a->blocks != b->blocks)
        return a->blocks - b->blocks;
    return (uintptr_t)a->block < (uintptr_t)b->block ? -1 : a->block != b->block;
}

void mvcp_members_arrange(mvcp_fleet *fleet) {
    const size_t count = fleet->count;
    if (!mvcp_buffer_reserve(fleet, &fleet->ends,
                             count * (sizeof(lodging) + sizeof(uint32_t)) + state_size(MAX_BLOCKS)))
        return;
    lodging *all = fleet->ends.data;
    member_state *spare = (member_state *)(all + count);
    uint32_t *held_in = (uint32_t *)((char *)spare + state_size(MAX_BLOCKS));
    for (size_t i = 0; i < count; i++) {
        member_state *s = fleet->members[i].state;
        all[i] = (lodging){s, (uint32_t)i, s->vehicle.capacity};
    }
    qsort(all, count, sizeof *all, by_size_and_address);
    size_t next[MAX_BLOCKS + 1] = {0}; /* by size, the lowest block not yet given out */
    for (size_t k = count; k-- > 0;) {
        held_in[all[k].member] = (uint32_t)k;
        next[all[k].blocks] = k;
    }
    for (size_t i = 0; i < count; i++) {
        lodging *given = all + next[all[held_in[i]].blocks]++;
        given->member = (uint32_t)i;
        fleet->members[i].state = given->block;
    }
    /* Each cycle of moves goes through the spare block, and marks its blocks as settled. */
    for (size_t first = 0; first < count; first++) {
        const int blocks = all[first].blocks;
        if (held_in[all[first].member] == first)
            continue;
        copy_state(spare, all[first].block, blocks);
        for (size_t to = first, from; held_in[all[to].member] != to; to = from) {
            from = held_in[all[to].member];
            copy_state(all[to].block, from == first ? spare : all[from].block, blocks);
            held_in[all[to].member] = (uint32_t)to;
        }
    }
}
