/* Ranges between members' antennas. */
#include "filter/body.h"
#include "links.h"

void mvcp_fleet_between_bodies(const mvcp_fleet *fleet, int32_t row, link_reading *z) {
    const mvcp_range_rows *r = &fleet->rows.ranges;
    const int32_t *antenna = r->antenna + 2 * (size_t)row;
    const size_t ends[2] = {(size_t)fleet->place_of[r->source[row]],
                            (size_t)fleet->place_of[r->target[row]]};
    const prior_message *a = prior_at(fleet, ends[0]), *b = prior_at(fleet, ends[1]);
    int16_t arms[6] = {0};
    uint8_t headings[2];
    if (antenna[0] < 0 && antenna[1] < 0)
        return;
    for (int end = 0; end < 2; end++) {
        headings[end] = mvcp_heading_code(vehicle_at(fleet, ends[end]));
        if (antenna[end] >= 0)
            pack_arm(fleet->antennas[antenna[end]].arm, arms + 3 * end);
    }
    mvcp_link_to_bodies(&fleet->model, a, b, headings, arms, z);
}
