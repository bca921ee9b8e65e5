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

/* The epoch of the earliest measurement from these rows on; INT64_MAX if there is none. */
static int64_t next_measured(const mvcp_replay *r, size_t range, size_t fix) {
    const int64_t a = range < r->ranges.count ? epoch_of(r, r->ranges.time[range]) : INT64_MAX;
    const int64_t b = fix < r->fixes.count ? epoch_of(r, r->fixes.time[fix]) : INT64_MAX;
    return a < b ? a : b;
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

/* The rows of one epoch, or of none. */
typedef struct {
    size_t ranges[2], fixes[2];
} stretch;

static void meet_all(const mvcp_replay *r, meeting *met, const stretch *s, int64_t epoch) {
    meet(r, met, r->fixes.vehicle, s->fixes[0], s->fixes[1], epoch);
    if (met->count == r->vehicles)
        return;
    meet(r, met, r->ranges.source, s->ranges[0], s->ranges[1], epoch);
    meet(r, met, r->ranges.target, s->ranges[0], s->ranges[1], epoch);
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
    const mvcp_range_rows *a = &r->ranges;
    const mvcp_fix_rows *b = &r->fixes;
    meeting first = {r->first, INT64_MAX, 0}, last = {r->last, INT64_MIN, 0};
    for (size_t v = 0; v < r->vehicles; v++) {
        first.epochs[v] = first.none;
        last.epochs[v] = last.none;
    }
    for (size_t range = 0, fix = 0;
         first.count < r->vehicles && (range < a->count || fix < b->count);) {
        const int64_t epoch = next_measured(r, range, fix),
                      time = mvcp_microseconds(seconds_at(r, epoch));
        const stretch s = {{range, rows_until(a->time, range, a->count, time)},
                           {fix, rows_until(b->time, fix, b->count, time)}};
        meet_all(r, &first, &s, epoch);
        range = s.ranges[1];
        fix = s.fixes[1];
    }
    for (size_t range = a->count, fix = b->count; last.count < first.count;) {
        const double latest =
            fmax(range ? a->time[range - 1] : -HUGE_VAL, fix ? b->time[fix - 1] : -HUGE_VAL);
        const int64_t epoch = epoch_of(r, latest),
                      before = mvcp_microseconds(seconds_at(r, epoch - 1));
        const stretch s = {{rows_since(a->time, range, before), range},
                           {rows_since(b->time, fix, before), fix}};
        meet_all(r, &last, &s, output_from(r, epoch));
        range = s.ranges[0];
        fix = s.fixes[0];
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

/* The next epoch that has a measurement or gives rows; INT64_MAX if there is none. */
static int64_t next_epoch(const mvcp_replay *r) {
    const int64_t output = r->present_count ? output_from(r, r->epoch + 1) : INT64_MAX;
    const int64_t measured = next_measured(r, r->ranges_done, r->fixes_done);
    return measured < output ? measured : output;
}

static int prepare(mvcp_replay *r, int threads) {
    const int64_t time = mvcp_microseconds(seconds_at(r, r->epoch));
    const mvcp_range_rows *a = &r->ranges;
    const mvcp_fix_rows *b = &r->fixes;
    const size_t i = r->ranges_done, j = r->fixes_done;
    r->ranges_done = rows_until(a->time, i, a->count, time);
    r->fixes_done = rows_until(b->time, j, b->count, time);
    const mvcp_range_rows ranges = {r->ranges_done - i, a->time + i,    a->source + i,
                                    a->target + i,      a->range + i,   a->sigma + i,
                                    a->fate + i,        a->residual + i};
    const mvcp_fix_rows fixes = {r->fixes_done - j,   b->time + j,      b->vehicle + j,
                                 b->position + 3 * j, b->sigma + 3 * j, b->fate + j};
    size_t work = 1 + ranges.count + fixes.count + r->present_count;
    if (r->fleet->method == &mvcp_method_joint)
        work += 10 * r->present_count * r->present_count;
    r->work_left -= work < r->work_left ? work : r->work_left;
    return mvcp_fleet_prepare(r->fleet, time, &ranges, &fixes, threads);
}

static int record(mvcp_replay *r) {
    for (size_t i = 0; i < r->present_count; i++)
        r->history->trails[r->present[i]].row = r->epoch % r->substeps ? NO_ROW : r->rows_done + i;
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
    r->finished = next == INT64_MAX;
    r->out_of_memory = r->fleet->out_of_memory;
    r->running = !r->finished && !r->out_of_memory && r->work_left;
    if (!r->running)
        return;
    r->epoch = next;
    r->out_of_memory = !admit(r) || !prepare(r, threads);
    r->running = !r->out_of_memory;
}

static void label_rows(const mvcp_replay *r, int rank, int size) {
    const double time = seconds_at(r, r->epoch);
    const size_t last = mvcp_team_share(r->present_count, rank + 1, size);
    for (size_t i = mvcp_team_share(r->present_count, rank, size); i < last; i++) {
        r->out_time[r->rows_done + i] = time;
        r->out_vehicle[r->rows_done + i] = r->present[i];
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
        const mvcp_report report = {r->out, r->rows_done, r->spare};
        const int gives_rows = r->epoch % r->substeps == 0;
        if (gives_rows)
            label_rows(r, rank, size);
        mvcp_fleet_epoch(r->fleet, gives_rows ? &report : NULL, team, rank, size);
    }
}

void mvcp_replay_run(mvcp_replay *replay, size_t work, int threads) {
    mvcp_history *history = replay->history;
    replay->work_left = work;
    mvcp_team_run(threads, run, replay);
    if (history && replay->finished && !replay->out_of_memory) {
        replay->out_of_memory =
            !mvcp_history_unwind(history, &replay->out, work, &replay->rows_smoothed);
        replay->finished = !history->newest;
    }
}
