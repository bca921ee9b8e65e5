/* A Kalman filter whose states come four to a block, and which carries probes of its own error.
 *
 * It is Eq. 34-41 in covariance form, where one measurement costs no inverse. */
#ifndef MVCP_FILTER_H
#define MVCP_FILTER_H

#include "tile.h"

enum { MAX_BLOCKS = 5 };

/* Block 0 is x, y, z and a constant; block 1 is their three rates and another constant. The
 * states of later blocks are first-order Gauss-Markov. */
typedef struct {
    int blocks;
    bundle *state;
    tile *covariance; /* the lower triangle, row by row, so that a new block only appends */
} filter;

#define FILTER_TILES(blocks) ((blocks) * ((blocks) + 1) / 2)

INLINE tile *filter_tile(const filter *f, int row, int column) {
    return f->covariance + FILTER_TILES(row) + column;
}

/* The covariance of states i >= j. */
INLINE real filter_entry(const filter *f, int i, int j) {
    return filter_tile(f, i / 4, j / 4)->column[j % 4].at[i % 4];
}

INLINE real filter_mean(const filter *f, int i) {
    return f->state[i / 4].mean.at[i % 4];
}

/* A measurement's slopes: on blocks 0 and 1, and on at most one later state. */
typedef struct {
    quad place, motion;
    int axis;  /* -1; or k, if it sees only state k of blocks 0 to 2, and `place` is 1 there */
    int moves; /* whether `motion` is other than zero */
    int extra; /* the later state, or 0 */
    real extra_slope;
} slopes;

typedef struct {
    slopes h;
    strand measured; /* whose `error` is its simulated noise */
    real variance;
} measurement;

/* Several at once cost one pass over the filter, and wait less on divisions, but take more code. */
#ifdef MVCP_SMALL
enum { TOGETHER = 1 };
#else
enum { TOGETHER = 4 };
#endif

/* What a filter expects of a measurement. */
typedef struct {
    strand value;
    real variance;
    quad reach[MAX_BLOCKS]; /* its covariance with each state */
} forecast;

typedef struct {
    real dt;
    quad drive; /* white noise density of the three rates, and of block 0's constant */
    quad decay[2], renewal[2]; /* the factor and the added variance: in block 2, and after it */
} transition;

/* Noise for the probes, which filters of one vehicle must share. */
typedef struct {
    probe of[MAX_BLOCKS - 1][4]; /* in the layout of `drive`, then of the blocks from 2 on */
} transition_noise;

void mvcp_filter_predict(filter *f, const transition *step, const transition_noise *noise);

void mvcp_filter_forecast(const filter *f, const slopes *h, forecast *out);

void mvcp_filter_update(filter *f, const forecast *expected, const measurement *row);

/* Both of those, for up to TOGETHER measurements with independent noise. The result is that of
 * taking them in turn. */
void mvcp_filter_measure(filter *f, const measurement *rows, int count);

/* Gives state i a new density, independent of the others. */
void mvcp_filter_reset(filter *f, int i, real mean, real variance, const probe *error);

/* Adds a block of zeros, for which there must be room. */
void mvcp_filter_extend(filter *f);

#endif
