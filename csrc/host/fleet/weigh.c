/* Weighs each range between members once, for both its ends, which would find the same. Ranges go
 * side by side and a stage at a time, so that loops of sight_range and weigh_range vectorise. */
#include "rounds.h"
#include "transpose.h"

/* A greeting's words from its velocity up to its neighbourhood, and the place of one among them. */
#define WORD(field) ((offsetof(greeting, field) - offsetof(greeting, velocity)) / sizeof(word))
enum { WORDS = WORD(neighbourhood) };
enum { SIGHTED = sizeof(encounter) / sizeof(word), WEIGHED = sizeof(weighing) / sizeof(word) };

/* These have a row for each field, and a column for each range. */
typedef struct {
    real point[4][BATCH];
    word words[WORDS][BATCH];
} greetings;

typedef struct {
    greetings of[2];
    real range[BATCH], sigma[BATCH];
    float lag[BATCH], sighted[SIGHTED][BATCH];
    word weighed[WEIGHED][BATCH];
    int32_t plain[BATCH], fate[BATCH];
} batch;

typedef union {
    encounter fields;
    float row[SIGHTED];
} encounter_row;

INLINE void gather_greetings(greetings *restrict g, const void *const records[LANES], size_t k) {
    transpose_reals(records, offsetof(greeting, point), g->point, k);
    for (size_t at = 0; at < WORDS; at += 4)
        transpose_words(records, offsetof(greeting, velocity) + at * sizeof(word), g->words + at,
                        k);
}

INLINE void gather(batch *restrict b, const mvcp_fleet *fleet, const mvcp_pair *pairs,
                   size_t count) {
    const broadcast *all = fleet->work[GREETINGS].data;
    for (size_t k = 0; k < count; k += LANES) {
        const void *records[LANES];
        for (size_t lane = 0; lane < LANES; lane++)
            records[lane] = all + pairs[k + lane].source;
        gather_greetings(b->of, records, k);
        for (size_t lane = 0; lane < LANES; lane++)
            records[lane] = all + pairs[k + lane].target;
        gather_greetings(b->of + 1, records, k);
    }
    const mvcp_range_rows *r = &fleet->ranges;
    double time = r->time[pairs->row]; /* rows often share theirs */
    float lag = (float)mvcp_fleet_lag(fleet, time);
    for (size_t k = 0; k < count; k++) {
        const int32_t row = pairs[k].row;
        if (__builtin_expect(islessgreater(r->time[row], time), 0))
            lag = (float)mvcp_fleet_lag(fleet, time = r->time[row]);
        b->range[k] = r->range[row];
        b->sigma[k] = r->sigma[row];
        b->lag[k] = lag;
    }
}

INLINE greeting greeted(const greetings *g, size_t k) {
#define NUMBER(field) g->words[WORD(field)][k].number
    const greeting hello = {
        .point = quad_of(g->point[0][k], g->point[1][k], g->point[2][k], g->point[3][k]),
        .velocity = {NUMBER(velocity[0]), NUMBER(velocity[1]), NUMBER(velocity[2])},
        .speed_variance = NUMBER(speed_variance),
        .covariance = {NUMBER(covariance[XX]), NUMBER(covariance[XY]), NUMBER(covariance[XZ]),
                       NUMBER(covariance[YY]), NUMBER(covariance[YZ]), NUMBER(covariance[ZZ])},
        .offset_variance = NUMBER(offset_variance),
        .shared_variance = NUMBER(shared_variance),
        .range_noise = NUMBER(range_noise),
        .wariness = NUMBER(wariness)};
#undef NUMBER
    return hello;
}

/* Well within the bounds of check_range, which has the last word. */
INLINE int is_plainly_usable(const model *m, const range_reading *r) {
    const float range = (float)r->range, sigma = (float)stated_sigma(&m->options, r);
    return (range > (float)(2 * MIN_SIGMA)) & (range < (float)(MAX_LENGTH / 2)) & (sigma >= 0) &
           (sigma < (float)(MAX_SIGMA / 2));
}

INLINE void sight(batch *restrict b, const model *m, size_t count) {
    for (size_t k = 0; k < count; k++) {
        const greeting me = greeted(b->of, k), other = greeted(b->of + 1, k);
        const range_reading reading = {b->range[k], b->sigma[k], (real)b->lag[k]};
        const encounter_row s = {sight_range(m, &me, &other, &reading)};
#pragma GCC unroll 16
        for (size_t field = 0; field < SIGHTED; field++)
            b->sighted[field][k] = s.row[field];
        b->plain[k] = is_plainly_usable(m, &reading) & (s.fields.starving <= 0) &
                      (b->of[0].words[WORD(status)][k].bits == MVCP_OK) &
                      (b->of[1].words[WORD(status)][k].bits == MVCP_OK);
    }
}

INLINE void weigh(batch *restrict b, const model *m, size_t count) {
    for (size_t k = 0; k < count; k++) {
        encounter_row s;
#pragma GCC unroll 16
        for (size_t field = 0; field < SIGHTED; field++)
            s.row[field] = b->sighted[field][k];
        const uint32_t keys = b->of[0].words[WORD(key)][k].bits + b->of[1].words[WORD(key)][k].bits;
        weighing w = weigh_range(m, &s.fields, keys, b->lag[k]);
        w.sums[SUM_Z2] = b->plain[k] ? w.sums[SUM_Z2] : INFINITY;
#define COLUMN(field) b->weighed[offsetof(weighing, field) / sizeof(word)][k]
#pragma GCC unroll 4
        for (size_t i = 0; i < 4; i++) {
            COLUMN(slope[i]).number = w.slope[i];
            COLUMN(sums[i]).number = w.sums[i];
        }
        COLUMN(whitened).number = w.whitened;
        COLUMN(widened).number = w.widened;
        COLUMN(white).bits = w.white;
        COLUMN(slow).bits = w.slow;
#undef COLUMN
        b->fate[k] = accepted(w.widened);
    }
}

/* The fates are those of unremarkable ranges. mvcp_fleet_survey writes the others again. */
INLINE void scatter(batch *b, const mvcp_fleet *fleet, const mvcp_pair *pairs, size_t count,
                    weighing *out) {
    for (size_t k = 0; k < count; k += LANES)
        for (size_t at = 0; at < WEIGHED; at += 4)
            restore_words(b->weighed + at, k, (word *)(out + k) + at, WEIGHED);
    uint8_t *fates = fleet->ranges.fate;
    float *residuals = fleet->ranges.residual;
    for (size_t k = 0; k < count; k++) {
        const int32_t row = pairs[k].row;
        residuals[row] = b->sighted[offsetof(encounter, residual) / sizeof(word)][k];
        fates[row] = (uint8_t)b->fate[k];
    }
}

/* A large fleet's rows lie in another order than its members, though often a few together. */
INLINE void fetch_rows(const mvcp_range_rows *r, const mvcp_pair *pairs) {
    for (size_t k = 0; k < BATCH; k += 4)
        fetch_range_row(r, pairs[k].row);
}

HOT void mvcp_fleet_weigh(const mvcp_fleet *fleet, const mvcp_share *share) {
    const int rank = share->rank, size = share->size;
    const size_t total = fleet->pair_count, batches = (total + BATCH - 1) / BATCH;
    const size_t last = mvcp_team_share(batches, rank + 1, size) * BATCH;
    for (size_t first = mvcp_team_share(batches, rank, size) * BATCH; first < last;
         first += BATCH) {
        const size_t count = total - first < BATCH ? total - first : BATCH;
        const size_t padded = (count + LANES - 1) / LANES * LANES;
        const mvcp_pair *pairs = (const mvcp_pair *)fleet->pairs.data + first;
        mvcp_pair repeated[BATCH];
        if (is_large(fleet) && first + 3 * BATCH <= total)
            fetch_rows(&fleet->ranges, pairs + 2 * BATCH);
        if (count < padded) {
            for (size_t k = 0; k < padded; k++)
                repeated[k] = pairs[k < count ? k : 0];
            pairs = repeated;
        }
        batch b __attribute__((aligned(sizeof(probe))));
        gather(&b, fleet, pairs, padded);
        sight(&b, &fleet->model, padded);
        weigh(&b, &fleet->model, padded);
        scatter(&b, fleet, pairs, padded, (weighing *)fleet->work[WEIGHINGS].data + first);
    }
}
