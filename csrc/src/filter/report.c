#include "report.h"

#define PLANE_SIGMA R(0.05) /* m: no floor is flatter, nor any antenna's height better known */

/* Replaces the density by the moments of its part between the limits of z. */
static void truncate_height(const real limits[2], mvcp_estimate *e) {
    real *c = e->covariance;
    const real sigma = real_sqrt(c[ZZ]), reach = 4;
    const real z = real_clamp(e->position[2], limits[0] - 2 * sigma, limits[1] + 2 * sigma);
    const real low = real_max((limits[0] - z) / sigma, -reach);
    const real high = real_min((limits[1] - z) / sigma, reach);
    real shift = 0, variance = 1;
    if (low > -reach || high < reach) {
        enum { STEPS = 16 };
        /* The midpoint rule. Successive densities differ by a factor that itself changes by one. */
        const real step = (high - low) / STEPS, shrink = real_exp(-square(step));
        real at = low + step / 2, density = 1, factor = real_exp(-step * (at + step / 2));
        real mass = 0, second = 0;
        for (int i = 0; i < STEPS; i++, at += step, density *= factor, factor *= shrink) {
            mass += density;
            shift += density * at;
            second += density * at * at;
        }
        shift /= mass;
        variance = real_min(second / mass - shift * shift, 1);
    }
    const real column[3] = {c[XZ] / sigma, c[YZ] / sigma, sigma};
    e->position[2] = z;
    for (int k = 0; k < 3; k++)
        e->position[k] += shift * column[k];
    sym_add_outer(c, real_max(variance, R(1e-4)) - 1, column);
}

void mvcp_report(const model *m, const integrity *known, mvcp_estimate *e) {
    for (int k = 0; k < 3 - m->flat; k++)
        e->covariance[sym_diagonal(k)] += known->unmodelled;
    if (m->flat || m->limited) {
        real limits[2];
        height_limits(m, e->position, limits);
        if (m->flat) {
            e->position[2] = limits[0];
            e->covariance[ZZ] += square(PLANE_SIGMA);
        } else {
            truncate_height(limits, e);
        }
    }
    if (known->rival_probability > 0)
        sym_add_outer(e->covariance, known->rival_probability, known->rival);
    e->status = known->status;
}
