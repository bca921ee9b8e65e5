/* Weighs each range between members once, for both its ends, which would find the same. Ranges go
 * side by side, so that the loop of link_weigh vectorises. */

/* Partial redundancy elimination makes choices between booleans, which GCC cannot vectorise. */
#if defined(__GNUC__) && __GNUC__ >= 12
#pragma GCC optimize("no-tree-pre")
#endif

#include "links.h"
#include "transpose.h"

/* A record's size in words, up to a multiple of 4; and the place of a field among them. */
#define WORDS(bytes) (((bytes) / sizeof(word) + 3) / 4 * 4)
#define WORD(type, field) (offsetof(type, field) / sizeof(word))

enum {
    POINT = WORD(prior_message, velocity), /* the words that are not transposed as such */
    PRIOR = WORDS(sizeof(prior_message)) - POINT,
    RECORD = WORDS(sizeof(source)),
    WEIGHED_WORDS = WORDS(sizeof(weighed_range))
};
typedef char weighed_ranges_lie_whole_words_apart[sizeof(weighed_range) % 16 ? -1 : 1];

/* These have a row for each field, and a column for each range. */
typedef struct {
    real point[4][BATCH];
    word words[PRIOR][BATCH];
} priors;

typedef struct {
    priors of[2];
    word before[RECORD][BATCH];
    real range[BATCH], sigma[BATCH];
    float lag[BATCH];
    word weighed[WEIGHED_WORDS][BATCH];
} batch;

INLINE void gather_priors(priors *restrict p, const void *const records[LANES], size_t k) {
    transpose_reals(records, offsetof(prior_message, point), p->point, k);
    for (size_t at = 0; at < PRIOR; at += 4)
        transpose_words(records, (POINT + at) * sizeof(word), p->words + at, k);
}

/* Columns past the last pair repeat it. */
INLINE void gather(batch *restrict b, const mvcp_fleet *fleet, size_t first, size_t count) {
    const mvcp_pair *pairs = (const mvcp_pair *)fleet->pairs.data + first;
    const source *const *sources = (const source **)fleet->work[PAIR_SOURCES].data + first;
    const mvcp_range_rows *r = &fleet->rows.ranges;
    double time = r->time[pairs->row]; /* rows often share theirs */
    float lag = (float)mvcp_fleet_lag(fleet, time);
    for (size_t k = 0; k < count; k += LANES) {
        const void *records[3][LANES];
        for (size_t lane = 0; lane < LANES; lane++) {
            const size_t at = k + lane < count ? k + lane : count - 1;
            const int32_t row = pairs[at].row;
            records[0][lane] = prior_at(fleet, (size_t)pairs[at].source);
            records[1][lane] = prior_at(fleet, (size_t)pairs[at].target);
            records[2][lane] = sources[at];
            if (UNLIKELY(islessgreater(r->time[row], time)))
                lag = (float)mvcp_fleet_lag(fleet, time = r->time[row]);
            b->range[k + lane] = r->range[row];
            b->sigma[k + lane] = r->sigma[row];
            b->lag[k + lane] = lag;
        }
        gather_priors(b->of, records[0], k);
        gather_priors(b->of + 1, records[1], k);
        /* The last words overlap, so as not to read past the record. */
        transpose_words(records[2], 0, b->before, k);
        transpose_words(records[2], sizeof(source) - 4 * sizeof(word),
                        b->before + sizeof(source) / sizeof(word) - 4, k);
    }
}

INLINE prior_message prior_in(const priors *p, size_t k) {
#define AT(field) p->words[WORD(prior_message, field) - POINT][k]
#define SIX(field)                                                                                 \
    {                                                                                              \
        AT(field[0]).number, AT(field[1]).number, AT(field[2]).number, AT(field[3]).number,        \
            AT(field[4]).number, AT(field[5]).number                                               \
    }
    const prior_message prior = {
        .point = {p->point[0][k], p->point[1][k], p->point[2][k], p->point[3][k]},
        .velocity = {AT(velocity[0]).number, AT(velocity[1]).number, AT(velocity[2]).number},
        .speed_variance = AT(speed_variance).number,
        .fused = SIX(fused),
        .local = SIX(local),
        .offset_variance = AT(offset_variance).number,
        .range_noise = AT(range_noise).number,
        .scale = AT(scale).number,
        .count = AT(count).number,
        .key = AT(key).bits,
        .status = AT(status).bits};
#undef SIX
#undef AT
    return prior;
}

INLINE void weigh(batch *restrict b, const model *restrict m, size_t count) {
    INDEPENDENT for (size_t k = 0; k < count; k++) {
#define IN(field) b->before[WORD(source, field)][k]
#define OUT(field, as) b->weighed[WORD(weighed_range, field)][k].as = w.field
        const prior_message first = prior_in(b->of, k), second = prior_in(b->of + 1, k);
        const link_reading z = {b->range[k], b->sigma[k], b->lag[k], 0};
        const source before = {IN(stamp).bits,
                               IN(faulty).number,
                               IN(novelty).number,
                               IN(value).number,
                               IN(held).number,
                               IN(innovation).number,
                               0};
        const weighed_range w = link_weigh(m, &first, &second, &z, &before);
        OUT(link[0], number), OUT(link[1], number), OUT(link[2], number), OUT(link[3], number);
        OUT(whitened, number), OUT(weight, number), OUT(lag, number);
        OUT(passed[0], number), OUT(passed[1], number);
        OUT(residual, number), OUT(nis, number), OUT(clear, number);
        OUT(white, bits), OUT(slow, bits), OUT(fate[0], bits), OUT(fate[1], bits), OUT(kept, bits);
        OUT(after.stamp, bits), OUT(after.faulty, number), OUT(after.novelty, number);
        OUT(after.value, number), OUT(after.held, number), OUT(after.innovation, number);
        OUT(after.peak, number);
#undef OUT
#undef IN
    }
}

INLINE void scatter(batch *b, const mvcp_fleet *fleet, size_t first, size_t count) {
    const mvcp_pair *pairs = (const mvcp_pair *)fleet->pairs.data + first;
    weighed_range *out = (weighed_range *)fleet->work[WEIGHED].data + first;
    for (size_t k = 0; k < count; k += LANES)
        for (size_t at = 0; at < WEIGHED_WORDS; at += 4)
            restore_words(b->weighed + at, k, (word *)(out + k) + at, WEIGHED_WORDS);
    uint8_t *fates = fleet->rows.ranges.fate;
    float *residuals = fleet->rows.ranges.residual;
    for (size_t k = 0; k < count; k++) {
        /* Both ends agree, unless only one could use the range. Then that one tells. */
        const outcome told = link_outcome(out + k, out[k].fate[1] < out[k].fate[0]);
        fates[pairs[k].row] = (uint8_t)told.fate;
        residuals[pairs[k].row] = told.residual;
    }
}

/* A large fleet's rows and records lie in another order than its pairs. */
INLINE void fetch_batch(const mvcp_fleet *fleet, size_t first) {
    const mvcp_pair *pairs = (const mvcp_pair *)fleet->pairs.data + first;
    for (size_t k = 0; k < BATCH; k++) {
        PREFETCH(((const source **)fleet->work[PAIR_SOURCES].data)[first + k]);
        if (k % 4 == 0)
            fetch_range_row(&fleet->rows.ranges, pairs[k].row);
    }
}

void mvcp_fleet_weigh(const mvcp_fleet *fleet, const mvcp_share *share) {
    const int rank = share->rank, size = share->size;
    const size_t total = fleet->pair_count, batches = (total + BATCH - 1) / BATCH;
    const size_t last = mvcp_team_share(batches, rank + 1, size) * BATCH;
    const model m = fleet->model; /* which no store can alias */
    for (size_t first = mvcp_team_share(batches, rank, size) * BATCH; first < last;
         first += BATCH) {
        const size_t count = total - first < BATCH ? total - first : BATCH;
        ALIGNED(sizeof(ensemble)) batch b;
        if (is_large(fleet) && first + 3 * BATCH <= total)
            fetch_batch(fleet, first + 2 * BATCH);
        gather(&b, fleet, first, count);
        for (size_t k = 0; fleet->rows.ranges.antenna && k < count; k++) {
            const link_reading z =
                reading_at(fleet, ((const mvcp_pair *)fleet->pairs.data)[first + k].row);
            b.range[k] = z.range;
            b.sigma[k] = z.sigma;
        }
        weigh(&b, &m, (count + LANES - 1) / LANES * LANES);
        scatter(&b, fleet, first, count);
    }
}
