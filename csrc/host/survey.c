/* survey_range for all of a member's ranges, a stage at a time, so that each loop is short enough
 * to vectorise or to keep its sums in registers. */
#include "rounds.h"

enum { BATCH = 48, WIDTH = 4 };
/* The reals at the head of a greeting, which sight_range reads, and those of the results. */
enum { GREETED = offsetof(greeting, neighbourhood) / sizeof(real) };
enum { SIGHTED = sizeof(encounter) / sizeof(real), WEIGHED = sizeof(weighing) / sizeof(real) };

/* Ranges side by side: a row for each field, and a column for each range. */
typedef struct {
    real greeted[GREETED][BATCH], read[3][BATCH];
    real sighted[SIGHTED][BATCH], weighed[WEIGHED][BATCH];
    uint32_t pair[BATCH], white[BATCH], slow[BATCH];
    uint8_t unused[BATCH];
} batch;

typedef union {
    encounter fields;
    real row[SIGHTED];
} encounter_row;

typedef union {
    weighing fields;
    real row[WEIGHED];
} weighing_row;

/* Copies two neighbouring fields of four records to their rows. */
INLINE void transpose_pair(const real *const records[WIDTH], size_t field, real *row) {
#if defined(MVCP_SIMD) && __GNUC__ >= 12
    typedef VECTOR(real, 2) __attribute__((may_alias)) pair;
    typedef quad_lanes __attribute__((may_alias)) four;
    const four even = __builtin_shufflevector(*(const pair *)(records[0] + field),
                                              *(const pair *)(records[2] + field), 0, 1, 2, 3);
    const four odd = __builtin_shufflevector(*(const pair *)(records[1] + field),
                                             *(const pair *)(records[3] + field), 0, 1, 2, 3);
    *(four *)row = __builtin_shufflevector(even, odd, 0, 4, 2, 6);
    *(four *)(row + BATCH) = __builtin_shufflevector(even, odd, 1, 5, 3, 7);
#else
    for (size_t lane = 0; lane < WIDTH; lane++) {
        row[lane] = records[lane][field];
        row[BATCH + lane] = records[lane][field + 1];
    }
#endif
}

/* Fills whole vectors, repeating a range where there are too few. */
INLINE void gather(batch *restrict b, const greeting *greetings, const mvcp_end *ends,
                   size_t count) {
    for (size_t k = 0; k < count; k += WIDTH) {
        const real *others[WIDTH], *readings[WIDTH];
        for (size_t lane = 0; lane < WIDTH; lane++) {
            const mvcp_end *end = ends + (k + lane < count ? k + lane : k);
            others[lane] = (const real *)(greetings + end->other);
            b->pair[k + lane] = greetings[end->other].key;
            readings[lane] = (const real *)&end->reading;
        }
#pragma GCC unroll 9
        for (size_t field = 0; field < GREETED; field += 2)
            transpose_pair(others, field, b->greeted[field] + k);
        transpose_pair(readings, 0, b->read[0] + k);
        transpose_pair(readings, 1, b->read[1] + k);
    }
}

INLINE encounter sighted(const batch *b, size_t k) {
    encounter_row s;
#pragma GCC unroll 16
    for (size_t field = 0; field < SIGHTED; field++)
        s.row[field] = b->sighted[field][k];
    return s.fields;
}

INLINE void weigh(batch *restrict b, const model *m, const greeting *me, size_t count) {
    const size_t padded = (count + WIDTH - 1) / WIDTH * WIDTH;
    for (size_t k = 0; k < padded; k++) {
#define FIELD(f) b->greeted[f][k]
        const greeting other = {
            .point = quad_of(FIELD(0), FIELD(1), FIELD(2), FIELD(3)),
            .velocity = quad_of(FIELD(4), FIELD(5), FIELD(6), FIELD(7)),
            .covariance = {FIELD(8), FIELD(9), FIELD(10), FIELD(11), FIELD(12), FIELD(13)},
            .offset_variance = FIELD(14),
            .shared_variance = FIELD(15),
            .range_noise = FIELD(16),
            .wariness = FIELD(17)};
#undef FIELD
        const range_reading reading = {b->read[0][k], b->read[1][k], b->read[2][k]};
        encounter_row s = {sight_range(m, me, &other, &reading)};
        /* So that one test finds the ranges that need a closer look. */
        s.fields.starving = range_is_usable(&m->options, &reading) ? s.fields.starving : 1;
#pragma GCC unroll 16
        for (size_t field = 0; field < SIGHTED; field++)
            b->sighted[field][k] = s.row[field];
    }
    for (size_t k = 0; k < padded; k++) {
        b->white[k] = white_bits(m, me->key + b->pair[k], b->read[2][k]);
        b->slow[k] = slow_bits(m, me->key + b->pair[k]);
    }
    for (size_t k = 0; k < padded; k++) {
        const encounter s = sighted(b, k);
        const weighing_row w = {weigh_range(m, &s)};
#pragma GCC unroll 16
        for (size_t field = 0; field < WEIGHED; field++)
            b->weighed[field][k] = w.row[field];
    }
}

INLINE weighing weighed(const batch *b, size_t k) {
    weighing_row w;
#pragma GCC unroll 16
    for (size_t field = 0; field < WEIGHED; field++)
        w.row[field] = b->weighed[field][k];
    return w.fields;
}

OWN_FRAME static fate screen_closely(mvcp_fleet *fleet, size_t i, const batch *b, size_t k,
                                     const mvcp_end *end, tally *t) {
    const greeting *greetings = fleet->work[GREETINGS].data;
    const greeting *me = greetings + i, *other = greetings + end->other;
    const encounter s = sighted(b, k);
    const weighing w = weighed(b, k);
    real residual;
    const fate outcome = survey_screen(t, vehicle_at(fleet, i), &fleet->model, me, other,
                                       &end->reading, &s, &w, &residual);
    /* Both ends agree, unless only one could use the range. Then that one tells. */
    if (me->status == other->status ? end->row >= 0 : me->status > other->status) {
        const int32_t row = end->row < 0 ? ~end->row : end->row;
        fleet->ranges.fate[row] = (uint8_t)outcome;
        fleet->ranges.residual[row] = (float)residual;
    }
    return outcome;
}

/* Nearly every range is unremarkable, and for those survey_screen comes down to a count. */
INLINE void screen(mvcp_fleet *fleet, size_t i, batch *restrict b, const mvcp_end *ends,
                   size_t count, tally *t) {
    const greeting *greetings = fleet->work[GREETINGS].data;
    const int settled = greetings[i].status == MVCP_OK && !vehicle_at(fleet, i)->keeps_anchors;
    const real bound = settled ? TELLING : 0;
    uint8_t *fates = fleet->ranges.fate;
    float *residuals = fleet->ranges.residual;
    size_t remarkable = 0;
    uint8_t which[BATCH];
    real misfit = 0;
    for (size_t k = 0; k < count; k++) {
        const encounter s = sighted(b, k);
        const weighing w = weighed(b, k);
        b->unused[k] = 0;
        if (!(w.z2 < bound && s.starving <= 0 && greetings[ends[k].other].status == MVCP_OK)) {
            which[remarkable++] = (uint8_t)k;
            continue;
        }
        misfit += w.z2;
        if (ends[k].row >= 0) {
            residuals[ends[k].row] = (float)s.residual;
            fates[ends[k].row] = (uint8_t)accepted(w.widened);
        }
    }
    t->seen += (int)(count - remarkable);
    t->plausible += (int)(count - remarkable);
    t->misfit += misfit;
    for (const uint8_t *k = which; k < which + remarkable; k++)
        b->unused[*k] = screen_closely(fleet, i, b, *k, ends + *k, t) > FATE_DOWNWEIGHTED;
}

INLINE void add(const mvcp_fleet *fleet, size_t first, const batch *b, const mvcp_end *ends,
                size_t count, real wander, survey *total) {
    const greeting *greetings = fleet->work[GREETINGS].data;
    link *links = (link *)fleet->work[LINKS].data + first + total->tally.links;
    int32_t *neighbours = (int32_t *)fleet->work[NEIGHBOURS].data + first + total->tally.links;
    link_sums sums = total->sums; /* which can stay in registers */
    for (size_t k = 0; k < count; k++) {
        const weighing w = weighed(b, k);
        if (!b->unused[k])
            survey_add(&sums, greetings + ends[k].other, &w, b->white[k], b->slow[k], wander,
                       links++);
    }
    total->sums = sums;
    survey counts = {.company = 0};
    for (size_t k = 0; k < count; k++) {
        const weighing w = weighed(b, k);
        if (!b->unused[k]) {
            neighbours[counts.tally.links] = ends[k].other;
            survey_count(&counts, &w, b->read[2][k]);
        }
    }
    total->tally.links += counts.tally.links;
    total->company += counts.company;
    total->weight += counts.weight;
    total->lag += counts.lag;
}

HOT void mvcp_fleet_survey(mvcp_fleet *fleet, size_t i) {
    const greeting *greetings = fleet->work[GREETINGS].data;
    const mvcp_end *last = mvcp_fleet_ends(fleet, i, END_KINDS);
    const real wander = wander_of(&fleet->model);
    survey s;
    survey_begin(&s);
    for (const mvcp_end *ends = mvcp_fleet_ends(fleet, i, END_VEHICLE); ends < last;) {
        const size_t count = last - ends < BATCH ? (size_t)(last - ends) : BATCH;
        batch b __attribute__((aligned(sizeof(quad))));
        gather(&b, greetings, ends, count);
        weigh(&b, &fleet->model, greetings + i, count);
        screen(fleet, i, &b, ends, count, &s.tally);
        if (wander > 0)
            add(fleet, first_link(fleet, i), &b, ends, count, wander, &s);
        else
            add(fleet, first_link(fleet, i), &b, ends, count, 0, &s);
        ends += count;
    }
    mvcp_rounds_prepare(vehicle_at(fleet, i), &s, (equations *)fleet->work[EQUATIONS].data + i);
    ((int32_t *)fleet->work[LINK_COUNTS].data)[i] = s.tally.links;
}
