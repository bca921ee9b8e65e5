/* The height limits, as a constraint on a vehicle's filters. */
#include "vehicle.h"

static void follow_surface(filter *f, const model *m) {
    real slope[2];
    f->mean[2] = m->options.height[0] + level_surface(m, f->mean, slope);
    f->mean[VELOCITY + 2] = slope[0] * f->mean[VELOCITY] + slope[1] * f->mean[VELOCITY + 1];
}

/* A measurement of the middle cuts the variance to that of a uniform height, and a projection
 * moves the mean inside. */
static void confine_height(filter *f, const model *m, uint32_t seed) {
    real limits[2];
    height_limits(m, f->mean, limits);
    const real width = limits[1] - limits[0];
    observation middle;
    middle.variance = height_restraint(limits, filter_variance(f, 2));
    if (middle.variance > 0) {
        ensemble noise;
        middle.innovation = limits[0] + width / 2 - f->mean[2];
        middle.terms = 0;
        observation_add(&middle, 2, 1);
        ensemble_draw(&noise, width * R(0.29), seed);
        mvcp_filter_update(f, &middle, &noise, 1);
    }
    const real excess = height_excess(limits, f->mean[2], filter_variance(f, 2));
    for (int i = 0; excess != 0 && i < f->size; i++)
        f->mean[i] -= excess * filter_row(f, 2)[i] / filter_variance(f, 2);
}

void mvcp_level(vehicle *v, const model *m) {
    follow_surface(&v->local, m);
    if (v->fused.size)
        follow_surface(&v->fused, m);
}

void mvcp_confine(vehicle *v, const model *m) {
    filter *const filters[2] = {&v->local, &v->fused};
    for (int i = 0; i < 2 && filters[i]->size; i++)
        confine_height(filters[i], m, v->key);
}
