/* Tracks the fleet that __main__.py writes to stdin, with the options that the argument names, and
 * prints the last positions. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "fleet/fleet.h"

static void *resize(void *block, size_t size) {
    if (size)
        return realloc(block, size);
    free(block);
    return NULL;
}

/* An array on stdin follows its size in bytes. Gives NULL at the end. */
static void *read_array(size_t *count, size_t size) {
    uint64_t bytes;
    if (!fread(&bytes, sizeof bytes, 1, stdin))
        return NULL;
    void *array = malloc(bytes + 1);
    *count = fread(array, size, bytes / size, stdin);
    return array;
}

#define READ(array, count) (array = read_array(&(count), sizeof *array))

static int read_epoch(mvcp_rows *rows) {
    mvcp_range_rows *r = &rows->ranges;
    mvcp_own_rows *f = rows->own + SENSOR_GNSS;
    if (!READ(r->time, r->count))
        return 0;
    READ(r->source, r->count), READ(r->target, r->count);
    READ(r->range, r->count), READ(r->sigma, r->count);
    READ(f->value, f->count), READ(f->sigma, f->count);
    READ(f->time, f->count), READ(f->vehicle, f->count);
    r->fate = resize(r->fate, r->count);
    r->residual = resize(r->residual, r->count * sizeof *r->residual);
    f->fate = resize(f->fate, f->count);
    return 1;
}

int main(int count, char **arguments) {
    mvcp_fleet fleet = {
        .method = &mvcp_method_default, .options = mvcp_default_options(), .resize = resize};
    mvcp_rows rows = {0};
    const uint32_t *keys;
    size_t vehicles = 0;
    if (count > 1 && !strcmp(arguments[1], "white"))
        fleet.options.range_bias = fleet.options.gnss_correlation = 0;
    READ(fleet.station_positions, fleet.stations), READ(fleet.station_keys, fleet.stations);
    READ(keys, vehicles);
    fleet.station_base = (int32_t)vehicles;
    for (int32_t i = 0; i < fleet.station_base; i++)
        if (!mvcp_fleet_join(&fleet, i, keys[i], NULL))
            return 1;
    while (read_epoch(&rows))
        if (!mvcp_fleet_step(&fleet, mvcp_microseconds(rows.ranges.time[0]), &rows, 1))
            return 1;
    for (int32_t i = 0; i < fleet.station_base; i++) {
        mvcp_estimate e;
        mvcp_fleet_estimate(&fleet, i, &e);
        printf("%.6f %.6f %.6f\n", e.position[0], e.position[1], e.position[2]);
    }
    return 0;
}
