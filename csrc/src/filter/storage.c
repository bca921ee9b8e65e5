/* A vehicle's memory: its two filters and its table of links. */
#include <string.h>

#include "vehicle.h"

enum { PROBES = 8 }; /* records of the table in which a link may lie */

static void lay_out(vehicle *v, void *storage, vehicle_room room) {
    char *fused = (char *)storage + FILTER_BYTES(room.local);
    mvcp_filter_init(&v->local, storage, room.local);
    mvcp_filter_init(&v->fused, fused, room.fused);
    v->links = (link_record *)(void *)(fused + FILTER_BYTES(room.fused));
    v->link_room = room.links;
    for (int i = 0; i < room.links; i++)
        v->links[i] = (link_record){.state.novelty = -1};
}

void mvcp_vehicle_init(vehicle *v, uint32_t key, void *storage, vehicle_room room) {
    memset(v, 0, sizeof *v);
    lay_out(v, storage, room);
    v->key = key;
    v->range_noise = v->boost = v->unranged = 1;
    for (int kind = 0; kind < STATE_KINDS; kind++)
        v->layout.at[kind] = NO_STATE;
    for (int i = 0; i < POSITION_SENSORS; i++)
        v->own[i] = (own_sensor){.state = source_new(0), .noise = 1};
}

/* The key's record, else a free one, else the one heard longest ago. */
INLINE link_record *probe(const vehicle *v, uint32_t key, uint32_t now) {
    int at = link_home(v, key);
    link_record *stalest = v->links + at;
    for (int i = 0; i < PROBES; i++, at = at + 1 < v->link_room ? at + 1 : 0) {
        link_record *r = v->links + at;
        if (r->key == key || r->state.novelty < 0)
            return r;
        if (now - r->state.stamp > now - stalest->state.stamp)
            stalest = r;
    }
    return stalest;
}

link_record *mvcp_vehicle_link(vehicle *v, const model *m, uint32_t key, int evict) {
    if (!v->link_room)
        return NULL;
    link_record *r = probe(v, key, m->stamp);
    if (link_is_current(r, m->stamp) && (r->key == key || !evict))
        return r->key == key ? r : NULL;
    *r = (link_record){key, source_new(m->stamp)};
    return r;
}

void mvcp_vehicle_move(vehicle *v, void *storage, vehicle_room room) {
    const filter local = v->local, fused = v->fused;
    const link_record *links = v->links, *end = links + v->link_room;
    const int alike = room.links == v->link_room;
    lay_out(v, storage, room);
    mvcp_filter_copy(&v->local, &local, local.size);
    mvcp_filter_copy(&v->fused, &fused, fused.size);
    for (int i = 0; links + i < end; i++)
        if (links[i].state.novelty >= 0)
            *(alike ? v->links + i : probe(v, links[i].key, links[i].state.stamp)) = links[i];
}
