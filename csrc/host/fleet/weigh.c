#include "links.h"

HOT void mvcp_fleet_weigh(const mvcp_fleet *fleet, const mvcp_share *share) {
    const mvcp_pair *pairs = fleet->pairs.data;
    const source *const *sources = fleet->work[PAIR_SOURCES].data;
    weighed_range *out = fleet->work[WEIGHED].data;
    const size_t last = mvcp_team_share(fleet->pair_count, share->rank + 1, share->size);
    for (size_t k = mvcp_team_share(fleet->pair_count, share->rank, share->size); k < last; k++) {
        const link_reading z = reading_at(fleet, pairs[k].row);
        out[k] = link_weigh(&fleet->model, prior_at(fleet, (size_t)pairs[k].source),
                            prior_at(fleet, (size_t)pairs[k].target), &z, sources[k]);
    }
}
