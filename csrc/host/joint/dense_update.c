#include "dense_update.h"

#include <string.h>

/* Ranges leave some directions untold, such as a shift of the whole fleet. This share of the
 * diagonal lets their information be factored all the same. */
#define JITTER (R(5e4) * REAL_EPSILON)

/* Rows with noise of unit variance, on the states that they touch. */
typedef struct {
    size_t touched;
    int32_t *state, *position; /* of each that is touched; and the reverse, or -1 */
    dense jacobian;            /* a column for each row */
    real *innovations;
} compact;

INLINE size_t least(size_t a, size_t b) {
    return a < b ? a : b;
}

size_t mvcp_update_scratch(size_t states, size_t count) {
    const size_t touched = least(states, MAX_TERMS * count), rows = least(touched, count);
    return (2 * states + (touched + rows) * (states + rows) + 2 * states) * sizeof(real);
}

static dense carve(real **free, size_t rows, size_t columns) {
    const dense m = dense_of(*free, rows, columns);
    *free += rows * columns;
    return m;
}

/* Lists the states that are touched, and returns the number of rows that count. */
static size_t survey(compact *w, size_t states, const observation *all, size_t count) {
    size_t used = 0;
    memset(w->position, 0xFF, states * sizeof *w->position);
    for (const observation *e = all; e < all + count; e++) {
        used += e->variance > 0;
        for (int k = 0; e->variance > 0 && k < e->terms; k++)
            if (w->position[e->state[k]] < 0) {
                w->position[e->state[k]] = (int32_t)w->touched;
                w->state[w->touched++] = e->state[k];
            }
    }
    return used;
}

static void whiten(compact *w, const observation *all, size_t count) {
    size_t column = 0;
    mvcp_dense_zero(w->jacobian);
    for (const observation *e = all; e < all + count; e++) {
        if (!(e->variance > 0))
            continue;
        const real scale = 1 / real_sqrt(e->variance);
        for (int k = 0; k < e->terms; k++)
            dense_row(w->jacobian, (size_t)w->position[e->state[k]])[column] =
                scale * e->jacobian[k];
        w->innovations[column++] = scale * e->innovation;
    }
}

/* The same information in one row for each state: the rows of its Cholesky factor. */
static void condense(compact *w, const observation *all, size_t count, dense information,
                     real *scratch) {
    mvcp_dense_zero(information);
    memset(w->innovations, 0, w->touched * sizeof(real));
    for (const observation *e = all; e < all + count; e++)
        for (int a = 0; e->variance > 0 && a < e->terms; a++) {
            const size_t i = (size_t)w->position[e->state[a]];
            const real weighted = e->jacobian[a] / e->variance;
            w->innovations[i] += weighted * e->innovation;
            for (int b = 0; b < e->terms; b++)
                dense_row(information, i)[w->position[e->state[b]]] += weighted * e->jacobian[b];
        }
    for (size_t i = 0; i < w->touched; i++)
        dense_row(information, i)[i] *= 1 + JITTER;
    mvcp_dense_factor(information, scratch);
    mvcp_dense_solve_vector(information, w->innovations);
    for (size_t i = 0; i < w->touched; i++)
        memset(dense_row(information, i), 0, i * sizeof(real));
    mvcp_dense_transpose(w->jacobian, information);
}

pending_update mvcp_update_mean(dense covariance, const observation *all, size_t count,
                                real *change, void *scratch) {
    const size_t states = covariance.rows;
    real *free = (real *)scratch + 2 * states, *spare = carve(&free, 1, states).at;
    compact w = {0, scratch, (int32_t *)scratch + states, {0}, carve(&free, 1, states).at};
    const size_t used = survey(&w, states, all, count), rows = least(used, w.touched);
    const dense factor = carve(&free, rows, rows), cross = carve(&free, rows, states);
    const dense gathered = carve(&free, w.touched, states);
    w.jacobian = carve(&free, w.touched, rows);
    if (used > rows)
        condense(&w, all, count, factor, spare);
    else
        whiten(&w, all, count);

    /* `cross` is -H P, and `factor` that of I + H P H'. */
    for (size_t i = 0; i < w.touched; i++)
        memcpy(dense_row(gathered, i), dense_row(covariance, (size_t)w.state[i]),
               states * sizeof(real));
    mvcp_dense_zero(cross);
    mvcp_dense_subtract(cross, w.jacobian, gathered);
    const dense turned = dense_of(gathered.at, w.touched, rows);
    mvcp_dense_zero(factor);
    for (size_t row = 0; row < rows; row++) {
        for (size_t i = 0; i < w.touched; i++)
            dense_row(turned, i)[row] = dense_row(cross, row)[w.state[i]];
        dense_row(factor, row)[row] = 1;
        w.innovations[row] = -w.innovations[row];
    }
    mvcp_dense_subtract_upper(factor, w.jacobian, turned);
    mvcp_dense_factor(factor, spare);

    mvcp_dense_solve_vector(factor, w.innovations);
    mvcp_dense_solve_back(factor, w.innovations);
    memset(change, 0, states * sizeof *change);
    mvcp_dense_add_rows(change, cross, w.innovations);
    const pending_update pending = {factor, cross};
    return pending;
}

void mvcp_update_covariance(dense covariance, const pending_update *pending) {
    if (!pending->cross.rows)
        return;
    mvcp_dense_solve(pending->factor, pending->cross);
    mvcp_dense_subtract_upper(covariance, pending->cross, pending->cross);
    mvcp_dense_mirror(covariance);
}
