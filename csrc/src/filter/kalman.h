/* A Kalman filter with an error ensemble: Eq. 34-41 in covariance form, where a measurement costs
 * no inverse. It knows of no sensor and no motion model. */
#ifndef MVCP_KALMAN_H
#define MVCP_KALMAN_H

#include "../math/ensemble.h"
#include "../motion/motion.h"
#include "../sensors/sensor.h"

/* `room` is a multiple of 4, and the covariance's row stride. Entries past `size` are 0. */
typedef struct {
    int size, room;
    real *mean, *covariance;
    ensemble *error; /* may be NULL in mvcp_filter_move and mvcp_filter_decay */
} filter;

#define FILTER_BYTES(room)                                                                         \
    ((size_t)(room) * (sizeof(ensemble) + ((size_t)(room) + 1) * sizeof(real)))

INLINE real *filter_row(const filter *f, int i) {
    return f->covariance + i * f->room;
}

INLINE real filter_variance(const filter *f, int i) {
    return filter_row(f, i)[i];
}

/* The packed covariance of the three states from `first` on. */
INLINE void filter_block(const filter *f, int first, real out[6]) {
    for (int i = 0, entry = 0; i < 3; i++)
        for (int j = i; j < 3; j++)
            out[entry++] = filter_row(f, first + i)[first + j];
}

INLINE real filter_trace(const filter *f, int first) {
    return filter_variance(f, first) + filter_variance(f, first + 1) +
           filter_variance(f, first + 2);
}

/* Calls `function` with a last argument `span`: how many columns it may take at a time. For the
 * usual sizes that is all of them, in a loop that the compiler can unroll. */
#ifdef MVCP_SIMD
enum { MOST_SPAN = 20 };
#define WITH_SPAN(f, function, ...)                                                                \
    ((f)->size <= 4 || (f)->size > MOST_SPAN ? function(__VA_ARGS__, 4)                            \
     : (f)->size <= 8                        ? function(__VA_ARGS__, 8)                            \
     : (f)->size <= 12                       ? function(__VA_ARGS__, 12)                           \
     : (f)->size <= 16                       ? function(__VA_ARGS__, 16)                           \
                                             : function(__VA_ARGS__, MOST_SPAN))
#else
enum { MOST_SPAN = 4 };
#define WITH_SPAN(f, function, ...) function(__VA_ARGS__, 4)
#endif

/* Over the first columns of the spans, and over the columns of one in fours. */
#define EACH_SPAN(from, f, span)                                                                   \
    for (int from = 0; from < (span > 4 ? span : (f)->size); from += span)
#define EACH_FOUR(j, span) UNROLL_FULLY for (int j = 0; j < span; j += 4)

/* An empty filter in FILTER_BYTES(room) of storage. */
void mvcp_filter_init(filter *f, void *storage, int room);

/* Makes `to` the marginal of the first `size` states of `from`. */
void mvcp_filter_copy(filter *to, const filter *from, int size);

/* Makes way for `count` states at index `at`, with zeros for their density. There must be room. */
void mvcp_filter_insert(filter *f, int at, int count);

/* Gives state i a new density, independent of the others. `seed` draws its error. */
void mvcp_filter_reset(filter *f, int i, real mean, real variance, uint32_t seed);

/* Takes `information` back from the prior of a constant state, whose mean was 0. */
void mvcp_filter_weaken(filter *f, int i, real information, uint32_t seed);

/* Turns the error of the three states from `first` on by a small angle. The mean stays. */
void mvcp_filter_rotate(filter *f, int first, const real angle[3]);

/* x = F x and P = F P F' + Q. `seed` draws the noise. */
void mvcp_filter_move(filter *f, const transition *t, uint32_t seed);

/* The same for a diagonal F and Q, given for each state, up to a multiple of 4. */
void mvcp_filter_decay(filter *f, const real *decay, const real *sigma, const uint32_t *seeds);

/* Rows of a measurement, made independent of each other and of unit variance: with S = L L' the
 * covariance of the innovations, `gain` is L^-1 H P and `innovation` is L^-1 of theirs. */
typedef struct {
    real gain[MAX_ROWS][MAX_STATES];
    ensemble error[MAX_ROWS];
    real innovation[MAX_ROWS];
    real predicted[MAX_ROWS]; /* the diagonal of H P H' */
    int rows;
} whitened;

/* For a filter of up to MAX_STATES. `noise` is each row's simulated noise. */
void mvcp_filter_whiten(const filter *f, const observation *rows, const ensemble *noise, int count,
                        whitened *out);

/* The update, with its gain times `weight`. That is the update for the variance S / weight. */
void mvcp_filter_correct(filter *f, const whitened *w, real weight);

/* Both of those, at full weight. */
void mvcp_filter_update(filter *f, const observation *rows, const ensemble *noise, int count);

/* x += P[:, first:first + count] force, in the real run and the ensemble. The covariance stays. */
void mvcp_filter_push(filter *f, int first, int count, const ensemble4 *force);

#endif
