#include "replay.h"

#include <string.h>

static double seconds_at(const mvcp_replay *r, int64_t epoch) {
    return epoch % r->substeps ? (double)epoch / (r->rate * (double)r->substeps)
                               : (double)(epoch / r->substeps) / r->rate;
}

static int64_t epoch_of(const mvcp_replay *r, double time) {
    int64_t epoch = (int64_t)floor(time * r->rate * (double)r->substeps) - 1;
    while (mvcp_microseconds(seconds_at(r, epoch)) < mvcp_microseconds(time))
        epoch++;
    return epoch;
}

/* The first epoch that gives rows, from this one on. */
static int64_t output_from(const mvcp_replay *r, int64_t epoch) {
    const int64_t over = epoch % r->substeps;
    return epoch - over + (over > 0 ? r->substeps : 0);
}

/* The end of the rows, from `row` on, that are no later than `limit`. */
static size_t rows_until(const double *time, size_t row, size_t count, int64_t limit) {
    size_t step = 1;
    while (row + step <= count && mvcp_microseconds(time[row + step - 1]) <= limit) {
        row += step;
        step *= 2;
    }
    while (step /= 2)
        if (row + step <= count && mvcp_microseconds(time[row + step - 1]) <= limit)
            row += step;
    return row;
}

size_t mvcp_replay_count(const mvcp_replay *r, const double *time, size_t count, int64_t epoch) {
    return rows_until(time, 0, count, mvcp_microseconds(seconds_at(r, epoch)));
}

static size_t count_of(const mvcp_replay *r, int kind) {
    return kind == SENSOR_RANGE ? r->rows.ranges.count : r->rows.own[kind].count;
}

static const double *times_of(const mvcp_replay *r, int kind) {
    return kind == SENSOR_RANGE ? r->rows.ranges.time : r->rows.own[kind].time;
}

/* The epoch of the earliest measurement from each sensor's row on; INT64_MAX if there is none. */
static int64_t next_measured(const mvcp_replay *r, const size_t row[SENSOR_KINDS]) {
    double time = HUGE_VAL;
    for (int kind = 0; kind < SENSOR_KINDS; kind++)
        if (row[kind] < count_of(r, kind) && times_of(r, kind)[row[kind]] < time)
            time = times_of(r, kind)[row[kind]];
    return time < HUGE_VAL ? epoch_of(r, time) : INT64_MAX;
}

/* The vehicles that a walk through the log has met. */
typedef struct {
    int64_t *epochs, none;
    size_t count;
} meeting;

static void meet(const mvcp_replay *r, meeting *met, const int32_t *radio, size_t row, size_t end,
                 int64_t epoch) {
    for (; row < end; row++) {
        const size_t v = (size_t)radio[row];
        if (v < r->vehicles && met->epochs[v] == met->none) {
            met->epochs[v] = epoch;
            met->count++;
        }
    }
}

static void meet_rows(const mvcp_replay *r, meeting *met, int kind, size_t row, size_t end,
                      int64_t epoch) {
    if (kind != SENSOR_RANGE) {
        meet(r, met, r->rows.own[kind].vehicle, row, end, epoch);
    } else if (met->count < r->vehicles) {
        meet(r, met, r->rows.ranges.source, row, end, epoch);
        meet(r, met, r->rows.ranges.target, row, end, epoch);
    }
}

/* The start of the rows, before `row`, that are later than `limit`. */
static size_t rows_since(const double *time, size_t row, int64_t limit) {
    size_t step = 1;
    while (step < row && mvcp_microseconds(time[row - step]) > limit)
        step *= 2;
    return rows_until(time, step < row ? row - step : 0, row, limit);
}

/* Walks in from each end until it has met every vehicle, which in most logs is soon. */
void mvcp_replay_survey(mvcp_replay *r) {
    meeting first = {r->first, INT64_MAX, 0}, last = {r->last, INT64_MIN, 0};
    size_t row[SENSOR_KINDS] = {0};
    for (size_t v = 0; v < r->vehicles; v++) {
        first.epochs[v] = first.none;
        last.epochs[v] = last.none;
    }
    for (int64_t epoch; first.count < r->vehicles && (epoch = next_measured(r, row)) < INT64_MAX;)
        for (int kind = 0; kind < SENSOR_KINDS; kind++) {
            const size_t end = rows_until(times_of(r, kind), row[kind], count_of(r, kind),
                                          mvcp_microseconds(seconds_at(r, epoch)));
            meet_rows(r, &first, kind, row[kind], end, epoch);
            row[kind] = end;
        }
    for (int kind = 0; kind < SENSOR_KINDS; kind++)
        row[kind] = count_of(r, kind);
    while (last.count < first.count) {
        double latest = -HUGE_VAL;
        for (int kind = 0; kind < SENSOR_KINDS; kind++)
            latest = row[kind] ? fmax(latest, times_of(r, kind)[row[kind] - 1]) : latest;
        const int64_t epoch = epoch_of(r, latest);
        for (int kind = 0; kind < SENSOR_KINDS; kind++) {
            const size_t begin = rows_since(times_of(r, kind), row[kind],
                                            mvcp_microseconds(seconds_at(r, epoch - 1)));
            meet_rows(r, &last, kind, begin, row[kind], output_from(r, epoch));
            row[kind] = begin;
        }
    }
}

static void dismiss(mvcp_replay *r) {
    size_t kept = 0;
    for (size_t i = 0; i < r->present_count; i++) {
        const int32_t v = r->present[i];
        if (r->last[v] > r->epoch) {
            r->present[kept++] = v;
            continue;
        }
        mvcp_estimate estimate;
        mvcp_fleet_estimate(r->fleet, v, &estimate);
        r->offsets[2 * v] = estimate.offset;
        r->offsets[2 * v + 1] = estimate.offset_sigma;
        mvcp_fleet_leave(r->fleet, v);
    }
    r->present_count = kept;
}

/* Merges this epoch's arrivals into the sorted list of those present, and leaves in `spare` where
 * each is in that. */
static int admit(mvcp_replay *r) {
    size_t old = 0, count = 0;
    for (; r->arrived < r->arrival_count; r->arrived++) {
        const int32_t v = r->arrivals[r->arrived];
        const double *start = r->starts + 4 * v;
        if (r->first[v] > r->epoch)
            break;
        if (!mvcp_fleet_join(r->fleet, v, r->keys[v], start[3] == start[3] ? start : NULL))
            return 0;
        while (old < r->present_count && r->present[old] < v)
            r->spare[count++] = r->present[old++];
        r->spare[count++] = v;
    }
    if (count) {
        memmove(r->present + count, r->present + old, (r->present_count - old) * sizeof(int32_t));
        memcpy(r->present, r->spare, count * sizeof(int32_t));
        r->present_count += count - old;
    }
    for (size_t i = 0; i < r->present_count; i++)
        r->spare[r->present[i]] = (int32_t)i;
    return 1;
}

/* The next epoch that has a measurement or an arrival, or gives rows; else INT64_MAX. */
static int64_t next_epoch(const mvcp_replay *r) {
    const int64_t output = r->present_count ? output_from(r, r->epoch + 1) : INT64_MAX;
    const int64_t measured = next_measured(r, r->done);
    const int64_t next = measured < output ? measured : output;
    const int64_t arrival =
        r->arrived < r->arrival_count ? r->first[r->arrivals[r->arrived]] : INT64_MAX;
    return arrival < next ? arrival : next;
}

static const int32_t *later(const int32_t *column, size_t by) {
    return column ? column + by : NULL;
}

/* The next `count` measurements of a sensor. */
static void take_rows(mvcp_replay *r, int kind, size_t count, mvcp_rows *out) {
    const size_t i = r->done[kind];
    if (kind == SENSOR_RANGE) {
        const mvcp_range_rows *a = &r->rows.ranges;
        out->ranges = (mvcp_range_rows){count,         a->time + i,     a->source + i,
                                        a->target + i, a->range + i,    a->sigma + i,
                                        a->fate + i,   a->residual + i, later(a->antenna, 2 * i)};
    } else if (count) {
        const mvcp_own_rows *a = r->rows.own + kind;
        const sensor *s = mvcp_sensor((sensor_kind)kind);
        out->own[kind] = (mvcp_own_rows){count,
                                         a->time + i,
                                         a->vehicle + i,
                                         a->value + i * s->values,
                                         a->sigma + i * s->sigmas,
                                         a->fate + i,
                                         later(a->antenna, i),
                                         later(a->a, i),
                                         later(a->b, i)};
    } else {
        out->own[kind].count = 0;
    }
    r->done[kind] += count;
}

static int prepare(mvcp_replay *r, int threads) {
    const int64_t time = mvcp_microseconds(seconds_at(r, r->epoch));
    mvcp_rows rows;
    size_t work = 1 + r->present_count;
    for (int kind = 0; kind < SENSOR_KINDS; kind++) {
        const size_t count =
            rows_until(times_of(r, kind), r->done[kind], count_of(r, kind), time) - r->done[kind];
        take_rows(r, kind, count, &rows);
        work += count;
    }
    if (r->fleet->method->max_members) /* such a method's cost grows faster than the fleet */
        work += 10 * r->present_count * r->present_count;
    r->work_left -= work < r->work_left ? work : r->work_left;
    return mvcp_fleet_prepare(r->fleet, time, &rows, threads);
}

static int record(mvcp_replay *r) {
    for (size_t i = 0; i < r->present_count; i++)
        r->history->radios[r->present[i]].row = r->epoch % r->substeps ? NO_ROW : r->rows_done + i;
    return mvcp_history_record(r->history);
}

/* Closes the last epoch's books and sets up the next, on one thread. */
static void advance(mvcp_replay *r, int threads) {
    if (r->running && r->history && !record(r))
        r->fleet->out_of_memory = 1;
    if (r->running && r->epoch % r->substeps == 0) {
        r->rows_done += r->present_count;
        dismiss(r);
    }
    const int64_t next = next_epoch(r);
    r->waiting = r->goes_on && next > r->until;
    r->finished = !r->goes_on && next == INT64_MAX;
    r->out_of_memory = r->fleet->out_of_memory;
    r->running = !r->finished && !r->waiting && !r->out_of_memory && r->work_left &&
                 !(r->history && mvcp_history_is_due(r->history));
    if (!r->running)
        return;
    r->epoch = next;
    r->out_of_memory = !admit(r) || !prepare(r, threads);
    r->running = !r->out_of_memory;
}

static void label_rows(const mvcp_replay *r, int rank, int size) {
    const double time = seconds_at(r, r->epoch);
    const size_t last = mvcp_team_share(r->present_count, rank + 1, size);
    const size_t row = r->rows_done - r->first_row;
    for (size_t i = mvcp_team_share(r->present_count, rank, size); i < last; i++) {
        r->out_time[row + i] = time;
        r->out_vehicle[row + i] = r->present[i];
    }
}

static void run(void *context, mvcp_team *team, int rank, int size) {
    mvcp_replay *r = context;
    for (;;) {
        if (rank == 0)
            advance(r, size);
        mvcp_team_wait(team);
        if (!r->running)
            return;
        const mvcp_output output = {r->out, r->rows_done - r->first_row, r->spare};
        const int gives_rows = r->epoch % r->substeps == 0;
        if (gives_rows)
            label_rows(r, rank, size);
        mvcp_fleet_epoch(r->fleet, gives_rows ? &output : NULL, team, rank, size);
    }
}

void mvcp_replay_run(mvcp_replay *r, size_t work, int threads) {
    mvcp_history *h = r->history;
    if (!h || !h->next) {
        r->work_left = work;
        mvcp_team_run(threads, run, r);
        if (h && !r->out_of_memory && (r->finished || mvcp_history_is_due(h)))
            mvcp_history_turn(h, r->vehicles, r->finished);
    }
    if (h && h->next) {
        r->out_of_memory = !mvcp_history_unwind(h, &r->out, r->first_row, work, &r->rows_smoothed);
        r->finished = !h->newest && !r->goes_on;
        r->waiting = 0;
    }
}
