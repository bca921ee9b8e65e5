/* Divergence and fusion of Gaussians (Eq. 22-23). */
#include <string.h>

#include "../math/cholesky.h"

mvcp_status mvcp_kl_divergence(size_t n, const real *mean_a, const real *covariance_a,
                               const real *mean_b, const real *covariance_b, real *divergence,
                               real *scratch) {
    real *ratio = scratch, *factor = ratio + n * n, *gap = factor + n * n;
    if (cholesky(n, covariance_a, ratio) < n || cholesky(n, covariance_b, factor) < n)
        return MVCP_DEGENERATE;
    for (size_t i = 0; i < n; i++)
        gap[i] = mean_a[i] - mean_b[i];
    solve_lower(n, factor, 1, gap);
    solve_lower(n, factor, n, ratio);

    /* L_b^-1 L_a gives both the trace and the determinants, in terms that are never negative. */
    real sum = dot(n, gap, gap);
    for (size_t i = 0; i < n; i++) {
        const real *row = ratio + i * n;
        sum += dot(i, row, row) + real_max(square(row[i]) - 1 - 2 * real_log(row[i]), 0);
    }
    if (!isfinite(sum))
        return MVCP_DEGENERATE;
    *divergence = sum / 2;
    return MVCP_OK;
}

static real weight_of(size_t n, const real *covariances, const real *weights, size_t k) {
    if (weights)
        return weights[k];
    real trace = 0;
    for (size_t i = 0; i < n; i++)
        trace += covariances[(k * n + i) * n + i];
    return 1 / trace;
}

mvcp_status mvcp_kla(size_t n, size_t count, const real *means, const real *covariances,
                     const real *weights, real *mean, real *covariance, real *scratch) {
    real *matrix = scratch, *vector = matrix + n * n, *factor = vector + n;
    real *model = factor + n * n, *values = model + n * n, *origin = values + n;

    real total = 0, heaviest = 0;
    for (size_t k = 0; k < count; k++) {
        const real weight = weight_of(n, covariances, weights, k);
        if (!(weight >= 0 && isfinite(weight)))
            return weights ? MVCP_INVALID : MVCP_DEGENERATE;
        total += weight;
        if (weight > heaviest) {
            heaviest = weight;
            memcpy(origin, means + k * n, n * sizeof(real)); /* keeps far coordinates exact */
        }
    }
    if (!(total > 0 && isfinite(total)))
        return MVCP_INVALID;

    memset(matrix, 0, (n * n + n) * sizeof(real));
    for (size_t k = 0; k < count; k++) {
        const real weight = weight_of(n, covariances, weights, k) / total;
        if (weight == 0)
            continue;
        if (cholesky(n, covariances + k * n * n, factor) < n)
            return MVCP_DEGENERATE;
        set_identity(n, model);
        for (size_t i = 0; i < n; i++)
            values[i] = means[k * n + i] - origin[i];
        add_information(n, n, factor, model, values, weight, vector, matrix);
    }

    /* The same step leads back from information to moments. */
    if (cholesky(n, matrix, factor) < n)
        return MVCP_DEGENERATE;
    set_identity(n, model);
    memcpy(values, vector, n * sizeof(real));
    memset(matrix, 0, (n * n + n) * sizeof(real));
    add_information(n, n, factor, model, values, 1, vector, matrix);
    if (!all_finite(n * n + n, matrix))
        return MVCP_DEGENERATE;
    memcpy(covariance, matrix, n * n * sizeof(real));
    for (size_t i = 0; i < n; i++)
        mean[i] = origin[i] + vector[i];
    return MVCP_OK;
}
