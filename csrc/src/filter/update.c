/* A filter's update. */
#include "kalman.h"

/* `rows` is a constant where it is inlined, so that the loops over it unroll. */
INLINE void whiten(const filter *f, const observation *h, const ensemble *noise, int rows,
                   whitened *restrict w, int span) {
    real s[MAX_ROWS][MAX_ROWS] = {{0}}, scale[MAX_ROWS] = {0};
    UNROLL for (int r = 0; r < rows; r++) {
        const int terms = h[r].terms;
        EACH_SPAN(from, f, span) {
            vec4 sum[MOST_SPAN / 4];
            EACH_FOUR(j, span) sum[j / 4] = vec4_of(0, 0, 0, 0);
            for (int k = 0; k < terms; k++) {
                const real *row = filter_row(f, h[r].state[k]) + from;
                EACH_FOUR(j, span)
                sum[j / 4] = vec4_add(sum[j / 4], h[r].jacobian[k], vec4_load(row + j));
            }
            EACH_FOUR(j, span) vec4_store(w->gain[r] + from + j, sum[j / 4]);
        }
        ensemble error;
        ensemble_scale(&error, 1, noise + r);
        for (int k = 0; k < terms; k++) {
            ensemble_add(&error, -(float)h[r].jacobian[k], f->error + h[r].state[k]);
            UNROLL for (int q = 0; q <= r; q++) s[r][q] +=
                h[r].jacobian[k] * w->gain[q][h[r].state[k]];
        }
        ensemble_scale(w->error + r, 1, &error);
        w->predicted[r] = real_max(s[r][r], 0);
    }
    /* Cholesky's factor, and forward substitution. */
    UNROLL for (int r = 0; r < rows; r++) {
        real innovation = h[r].innovation;
        UNROLL for (int q = 0; q < r; q++) {
            UNROLL for (int p = 0; p < q; p++) s[r][q] -= s[r][p] * s[q][p];
            s[r][q] *= scale[q];
            s[r][r] -= square(s[r][q]);
            innovation -= s[r][q] * w->innovation[q];
            ensemble_add(w->error + r, -(float)s[r][q], w->error + q);
        }
        /* One update may shrink a variance only so far that what is left outweighs the rounding. */
        const real total =
            real_max(s[r][r], 0) + real_max(h[r].variance, 256 * REAL_EPSILON * w->predicted[r]);
        scale[r] = real_sqrt(total) * (1 / total);
        w->innovation[r] = scale[r] * innovation;
        ensemble_scale(w->error + r, (float)scale[r], w->error + r);
    }
    EACH_SPAN(from, f, span) EACH_FOUR(at, span) {
        const int j = from + at;
        vec4 gain[MAX_ROWS];
        UNROLL for (int r = 0; r < rows; r++) {
            gain[r] = vec4_load(w->gain[r] + j);
            UNROLL for (int q = 0; q < r; q++) gain[r] = vec4_add(gain[r], -s[r][q], gain[q]);
            gain[r] = vec4_scale(scale[r], gain[r]);
            vec4_store(w->gain[r] + j, gain[r]);
        }
    }
    w->rows = rows;
}

/* By the rows from `first` on. Whitened ones are independent, so they may be taken in any groups.
 */
INLINE void correct(const filter *f, const whitened *restrict w, real weight, int first, int rows,
                    int span) {
    const real root = weight < 1 ? real_sqrt(weight) : 1;
    real gain[MAX_ROWS][MAX_STATES];
    vec4f narrow[MAX_ROWS][MAX_STATES / 4];
    EACH_SPAN(from, f, span) EACH_FOUR(at, span) {
        const int j = from + at;
        vec4 mean = vec4_load(f->mean + j);
        UNROLL for (int r = 0; r < rows; r++) {
            const vec4 full = vec4_load(w->gain[first + r] + j);
            vec4_store(gain[r] + j, vec4_scale(root, full));
            vec4f_narrow(&narrow[r][j / 4], vec4_scale(weight, full));
            mean = vec4_add(mean, weight * w->innovation[first + r], full);
        }
        vec4_store(f->mean + j, mean);
    }
    EACH_SPAN(from, f, span) {
        vec4 columns[MAX_ROWS][MOST_SPAN / 4];
        UNROLL for (int r = 0; r < rows; r++) EACH_FOUR(j, span) columns[r][j / 4] =
            vec4_load(gain[r] + from + j);
        real *row = f->covariance + from;
        for (int i = 0; i < f->size; i++, row += f->room) {
            EACH_FOUR(j, span) {
                vec4 entries = vec4_load(row + j);
                UNROLL for (int r = 0; r < rows; r++) entries =
                    vec4_add(entries, -gain[r][i], columns[r][j / 4]);
                vec4_store(row + j, entries);
            }
        }
    }
    for (int i = 0; i < f->size; i++) {
        ensemble error, *sum = rows > 1 ? &error : f->error + i; /* the former is in a register */
        if (rows > 1)
            ensemble_scale(sum, 1, f->error + i);
        UNROLL for (int r = 0; r < rows; r++)
            ensemble_add(sum, ((const float *)narrow[r])[i], w->error + first + r);
        if (rows > 1)
            ensemble_scale(f->error + i, 1, sum);
    }
}

#ifdef MVCP_SIMD
#define WITH_ROWS(count, call)                                                                     \
    switch (count) {                                                                               \
    case 1:                                                                                        \
        call(1);                                                                                   \
        break;                                                                                     \
    case 3:                                                                                        \
        call(3);                                                                                   \
        break;                                                                                     \
    case 4:                                                                                        \
        call(4);                                                                                   \
        break;                                                                                     \
    default:                                                                                       \
        call(2);                                                                                   \
    }
#else
#define WITH_ROWS(count, call) call(count)
#endif

void mvcp_filter_whiten(const filter *shared, const observation *rows, const ensemble *noise,
                        int count, whitened *out) {
    const filter f = *shared; /* which no store can alias */
#define WHITEN(n) WITH_SPAN(&f, whiten, &f, rows, noise, n, out)
    WITH_ROWS(count, WHITEN);
}

void mvcp_filter_correct(filter *shared, const whitened *w, real weight) {
    const filter f = *shared;
#ifdef MVCP_SIMD
#define CORRECT(n) WITH_SPAN(&f, correct, &f, w, weight, 0, n)
    WITH_ROWS(w->rows, CORRECT);
#else /* where registers hold one row's gains, and no more */
    for (int r = 0; r < w->rows; r++)
        correct(&f, w, weight, r, 1, 4);
#endif
}

void mvcp_filter_update(filter *f, const observation *rows, const ensemble *noise, int count) {
    whitened w;
    mvcp_filter_whiten(f, rows, noise, count, &w);
    mvcp_filter_correct(f, &w, 1);
}

INLINE void push(const filter *f, int first, const ensemble4 *restrict force, int count) {
    for (int i = 0; i < f->size; i++) {
        const real *row = filter_row(f, i) + first;
        ensemble shift;
        ensemble_scale(&shift, (float)row[0], force->axis);
        UNROLL for (int k = 1; k < count; k++) ensemble_add(&shift, (float)row[k], force->axis + k);
        f->mean[i] += (real)shift.at[REAL_RUN];
        ensemble_set_real_run(&shift, 0);
        ensemble_add(f->error + i, 1, &shift);
    }
}

void mvcp_filter_push(filter *shared, int first, int count, const ensemble4 *force) {
    const filter f = *shared;
#define PUSH(n) push(&f, first, force, n)
    WITH_ROWS(count, PUSH);
}
