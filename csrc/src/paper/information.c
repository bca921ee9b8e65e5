/* The information filter (Eq. 34-41, 44-47), and its public form for position and velocity. */
#include <string.h>

#include "../math/cholesky.h"
/* After that, whose parameter `model` would shadow the type. */
#include "information.h"

enum { N = MVCP_STATES };

/* Writes the pair out, unless it is not finite. */
static int store(information_pair from, information_pair to) {
    const size_t n = from.size;
    if (!all_finite(n, from.vector) || !all_finite(n * n, from.matrix))
        return 0;
    memcpy(to.vector, from.vector, n * sizeof(real));
    memcpy(to.matrix, from.matrix, n * n * sizeof(real));
    return 1;
}

/* The pair of the equations `system.matrix` x = `system.vector`, whose noise has that factor. */
INLINE information_pair pair_of(information_pair system, const real *factor, real *reals) {
    const size_t n = system.size;
    const information_pair pair = pair_at(reals, n);
    memset(reals, 0, PAIR_REALS(n) * sizeof(real));
    add_information(n, n, factor, system.matrix, system.vector, 1, pair.vector, pair.matrix);
    return pair;
}

INLINE mvcp_status convert(size_t n, const real *vector, const real *matrix, information_pair out,
                           real *scratch) {
    const information_pair system = pair_at(scratch, n);
    real *factor = scratch + PAIR_REALS(n);
    if (cholesky(n, matrix, factor) < n)
        return MVCP_DEGENERATE;
    set_identity(n, system.matrix);
    memcpy(system.vector, vector, n * sizeof(real));
    const information_pair pair = pair_of(system, factor, factor + PAIR_REALS(n));
    /* Pivots can hide a rank that is lost across several states; the inverse cannot. */
    for (size_t i = 0; i < n * n; i += n + 1)
        if (matrix[i] * pair.matrix[i] * PIVOT_TOLERANCE > 1)
            return MVCP_DEGENERATE;
    return store(pair, out) ? MVCP_OK : MVCP_DEGENERATE;
}

/* With Omega = L L' and q = L z, what is known reads as z = L' x + e, with e of unit covariance.
 * Putting x = F^-1 (x_next - w) in gives equations for x_next, with the model M = L' F^-1 and the
 * noise I + M Q M'. That is Eq. 40-41 with no inverse of Q or Omega, and no subtraction. */
INLINE mvcp_status predict(size_t n, information_pair pair, const transition *steps, size_t count,
                           real *scratch) {
    const information_pair system = pair_at(scratch, n);
    real *factor = scratch + PAIR_REALS(n), *column = factor + n * n, *m = system.matrix;
    cholesky(n, pair.matrix, factor);
    memcpy(system.vector, pair.vector, n * sizeof(real));
    solve_lower(n, factor, 1, system.vector);
    for (size_t i = 0; i < n; i++)
        for (size_t j = 0; j < n; j++)
            m[i * n + j] = factor[j * n + i];
    set_identity(n, factor);
    for (const transition *t = steps; t < steps + count; t++) {
        for (const coupling *c = t->f; c < t->f + t->couplings; c++)
            for (real *row = m; row < m + n * n; row += n)
                row[c->from] -= c->value * row[c->to];
        for (const noise_input *g = t->g; g < t->g + t->noises; g++)
            for (size_t i = 0; i < n; i++) {
                const real *row = m + i * n;
                const real entry = g->sigma[0] * row[g->state[0]] + g->sigma[1] * row[g->state[1]];
                column[i] = entry;
                for (size_t j = 0; entry != 0 && j <= i; j++)
                    factor[i * n + j] += entry * column[j];
            }
    }
    if (!all_finite(n * n, factor))
        return MVCP_INVALID;
    cholesky(n, factor, factor);
    return store(pair_of(system, factor, factor + PAIR_REALS(n)), pair) ? MVCP_OK : MVCP_INVALID;
}

/* Loops of a length that the compiler knows are several times faster. */
mvcp_status mvcp_pair_convert(const real *vector, const real *matrix, information_pair out,
                              real *scratch) {
    return out.size == N ? convert(N, vector, matrix, out, scratch)
                         : convert(out.size, vector, matrix, out, scratch);
}

mvcp_status mvcp_pair_predict(information_pair pair, const transition *steps, size_t count,
                              real *scratch) {
    return pair.size == N ? predict(N, pair, steps, count, scratch)
                          : predict(pair.size, pair, steps, count, scratch);
}

void mvcp_pair_update(information_pair pair, const observation *row, const real *mean) {
    const size_t terms = (size_t)row->terms;
    const real sigma = real_sqrt(row->variance);
    real jacobian[MAX_TERMS], value = row->innovation, reals[PAIR_REALS(MAX_TERMS)];
    const information_pair news = pair_at(reals, terms);
    memset(reals, 0, PAIR_REALS(terms) * sizeof(real));
    for (size_t k = 0; k < terms; k++) {
        jacobian[k] = row->jacobian[k];
        value += jacobian[k] * mean[row->state[k]];
    }
    add_information(1, terms, &sigma, jacobian, &value, 1, news.vector, news.matrix);
    for (size_t a = 0; a < terms; a++) {
        real *to = pair.matrix + (size_t)row->state[a] * pair.size;
        pair.vector[row->state[a]] += news.vector[a];
        for (size_t b = 0; b < terms; b++)
            to[row->state[b]] += news.matrix[a * terms + b];
    }
}

void mvcp_pair_eliminate(information_pair pair, size_t state) {
    const size_t n = pair.size;
    const real *row = pair.matrix + state * n;
    for (size_t i = 0; i < n && row[state] > 0; i++) {
        if (i == state)
            continue;
        const real factor = row[i] / row[state];
        pair.vector[i] -= factor * pair.vector[state];
        for (size_t j = 0; j < n; j++)
            pair.matrix[i * n + j] -= factor * row[j];
    }
}

static information_pair pair_in(mvcp_information *information) {
    const information_pair pair = {N, information->vector, information->matrix};
    return pair;
}

mvcp_status mvcp_to_information(const mvcp_moments *moments, mvcp_information *information) {
    real scratch[PAIR_SCRATCH(N)];
    return mvcp_pair_convert(moments->mean, moments->covariance, pair_in(information), scratch);
}

mvcp_status mvcp_to_moments(const mvcp_information *information, mvcp_moments *moments) {
    const information_pair out = {N, moments->mean, moments->covariance};
    real scratch[PAIR_SCRATCH(N)];
    return mvcp_pair_convert(information->vector, information->matrix, out, scratch);
}

mvcp_status mvcp_information_update(mvcp_information *information, size_t rows,
                                    const real *jacobian, const real *noise, const real *measured) {
    real factor[N * N], whitened[N * N], values[N];
    mvcp_information sum = *information;
    if (rows > N || cholesky(rows, noise, factor) < rows)
        return MVCP_INVALID;
    memcpy(whitened, jacobian, rows * N * sizeof(real));
    memcpy(values, measured, rows * sizeof(real));
    add_information(rows, N, factor, whitened, values, 1, sum.vector, sum.matrix);
    return store(pair_in(&sum), pair_in(information)) ? MVCP_OK : MVCP_INVALID;
}

mvcp_status mvcp_information_predict(mvcp_information *information, real dt, const real accel[2]) {
    const state_layout layout = kinematic_layout(0);
    const real psd[2] = {square(accel[0]), square(accel[1])};
    real scratch[PAIR_SCRATCH(N)];
    transition step;
    if (!(dt >= 0))
        return MVCP_INVALID;
    mvcp_constant_velocity(&layout, dt, psd, &step);
    return mvcp_pair_predict(pair_in(information), &step, 1, scratch);
}
