/* Sorts the members along a Z curve, so that a round finds its neighbours in the cache. The order
 * changes the speed only, never a result. */
#include <string.h>

#include "fleet.h"

enum { BITS = 8, CELLS = 1 << 2 * BITS, SAMPLES = 64 };

/* The grid wraps around, so that a stray position cannot stretch it. */
static uint32_t cell_of(const double *position, double side) {
    uint32_t cell = 0;
    for (int axis = 0; axis < 2; axis++) {
        const double steps = position[axis] / side;
        const uint32_t index = fabs(steps) < 1e15 ? (uint32_t)(int64_t)(steps + 1e15) : 0;
        for (int bit = 0; bit < BITS; bit++)
            cell |= (index >> bit & 1) << (2 * bit + axis);
    }
    return cell;
}

/* The geometric mean of a few ranges, which an outlier hardly moves. */
static double typical_range(const mvcp_range_rows *ranges) {
    double sum = 0, count = 0;
    for (int i = 0; i < SAMPLES && ranges->count; i++) {
        const double range = ranges->range[mvcp_team_share(ranges->count, i, SAMPLES)];
        if (range > 0 && range < MAX_LENGTH) {
            sum += log(range);
            count++;
        }
    }
    return count > 0 ? exp(sum / count) : 0;
}

void mvcp_fleet_sort(mvcp_fleet *fleet) {
    const size_t count = fleet->count;
    const double side = typical_range(&fleet->rows.ranges);
    const size_t size = count * (sizeof(mvcp_member) + sizeof(uint32_t)) + CELLS * sizeof(uint32_t);
    if (side == 0 || !mvcp_buffer_reserve(fleet, &fleet->ends, size))
        return;
    mvcp_member *unsorted = fleet->ends.data;
    uint32_t *cell = (uint32_t *)(unsorted + count), *cursor = cell + count;
    memcpy(unsorted, fleet->members, count * sizeof *unsorted);
    memset(cursor, 0, CELLS * sizeof *cursor);

    /* A fix is cheaper to look up than an estimate, and is there in the first epoch. */
    memset(cell, 0xFF, count * sizeof *cell);
    const mvcp_own_rows *fixes = fleet->rows.own + SENSOR_GNSS;
    for (size_t row = 0; row < fixes->count; row++) {
        const size_t radio = (size_t)fixes->vehicle[row];
        if (radio < fleet->radio_room && fleet->place_of[radio] >= 0)
            cell[fleet->place_of[radio]] = cell_of(fixes->value + 3 * row, side);
    }
    for (size_t i = 0; i < count; i++) {
        if (cell[i] >= CELLS) {
            mvcp_estimate estimate;
            fleet->method->estimate(fleet, unsorted + i, &estimate);
            cell[i] = cell_of(estimate.position, side);
        }
        cursor[cell[i]]++;
    }
    for (uint32_t c = 0, total = 0; c < CELLS; c++) {
        total += cursor[c];
        cursor[c] = total - cursor[c];
    }
    for (size_t i = 0; i < count; i++) {
        const uint32_t place = cursor[cell[i]]++;
        fleet->members[place] = unsorted[i];
        fleet->place_of[unsorted[i].radio] = (int32_t)place;
    }
    if (fleet->method->arrange)
        fleet->method->arrange(fleet);
}
