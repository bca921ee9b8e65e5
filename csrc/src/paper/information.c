/* The information filter for position and velocity (Eq. 34-41, 44-47). */
#include <string.h>

#include "../math/cholesky.h"

enum { N = MVCP_STATES };

/* Writes the pair out, unless it is not finite. */
static int store(const mvcp_information *pair, real *vector, real *matrix) {
    if (!all_finite(N, pair->vector) || !all_finite(N * N, pair->matrix))
        return 0;
    memcpy(vector, pair->vector, sizeof pair->vector);
    memcpy(matrix, pair->matrix, sizeof pair->matrix);
    return 1;
}

/* (v, M) becomes (M^-1 v, M^-1), which serves both ways. */
HOT static mvcp_status convert(const real *vector, const real *matrix, real *new_vector,
                               real *new_matrix) {
    real factor[N * N], model[N * N], values[N];
    mvcp_information pair = {{0}, {0}};
    if (cholesky(N, matrix, factor) < N)
        return MVCP_DEGENERATE;
    set_identity(N, model);
    memcpy(values, vector, sizeof values);
    add_information(N, N, factor, model, values, 1, pair.vector, pair.matrix);
    /* Pivots can hide a rank that is lost across several states; the inverse cannot. */
    for (size_t i = 0; i < N * N; i += N + 1)
        if (matrix[i] * pair.matrix[i] * PIVOT_TOLERANCE > 1)
            return MVCP_DEGENERATE;
    return store(&pair, new_vector, new_matrix) ? MVCP_OK : MVCP_DEGENERATE;
}

mvcp_status mvcp_to_information(const mvcp_moments *moments, mvcp_information *information) {
    return convert(moments->mean, moments->covariance, information->vector, information->matrix);
}

mvcp_status mvcp_to_moments(const mvcp_information *information, mvcp_moments *moments) {
    return convert(information->vector, information->matrix, moments->mean, moments->covariance);
}

HOT mvcp_status mvcp_information_update(mvcp_information *information, size_t rows,
                                        const real *model, const real *noise,
                                        const real *measured) {
    real factor[N * N], whitened[N * N], values[N];
    mvcp_information pair = *information;
    if (rows > N || cholesky(rows, noise, factor) < rows)
        return MVCP_INVALID;
    memcpy(whitened, model, rows * N * sizeof(real));
    memcpy(values, measured, rows * sizeof(real));
    add_information(rows, N, factor, whitened, values, 1, pair.vector, pair.matrix);
    return store(&pair, information->vector, information->matrix) ? MVCP_OK : MVCP_INVALID;
}

/* With Omega = L L' and q = L z, what is known reads as z = L' x + e, with e of unit covariance.
 * Putting x = A^-1 (x_next - w) in gives equations for x_next, with the model M = L' A^-1 and the
 * noise I + M Q M'. That is Eq. 40-41 with no inverse of Q or Omega, and no subtraction. */
HOT mvcp_status mvcp_information_predict(mvcp_information *information, real dt,
                                         const real accel[2]) {
    real factor[N * N], model[N * N], values[N];
    mvcp_information pair = {{0}, {0}};
    if (!(dt >= 0))
        return MVCP_INVALID;
    cholesky(N, information->matrix, factor);
    memcpy(values, information->vector, sizeof values);
    solve_lower(N, factor, 1, values);
    for (size_t i = 0; i < N; i++)
        for (size_t axis = 0; axis < 3; axis++) {
            model[i * N + axis] = factor[axis * N + i];
            model[i * N + axis + 3] = factor[(axis + 3) * N + i] - dt * factor[axis * N + i];
        }

    /* An axis has Q = accel^2 dt (g g' + h h'), with g = (dt / 2, 1) and h = (dt / sqrt 12, 0). */
    set_identity(N, factor);
    for (size_t axis = 0; axis < 3; axis++) {
        const real power = square(accel[axis / 2]) * dt;
        real g[N], h[N];
        for (size_t i = 0; i < N; i++) {
            h[i] = model[i * N + axis] * dt;
            g[i] = h[i] / 2 + model[i * N + axis + 3];
        }
        for (size_t i = 0; i < N; i++)
            for (size_t j = 0; j <= i; j++)
                factor[i * N + j] += power * (g[i] * g[j] + h[i] * h[j] * R(1.0 / 12));
    }
    if (!all_finite(N * N, factor))
        return MVCP_INVALID;
    cholesky(N, factor, factor);
    add_information(N, N, factor, model, values, 1, pair.vector, pair.matrix);
    return store(&pair, information->vector, information->matrix) ? MVCP_OK : MVCP_INVALID;
}
