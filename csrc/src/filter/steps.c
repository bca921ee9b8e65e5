/* A filter's prediction by elementary steps. */
#include "body.h"

static void shear(filter *f, int to, int from, real value) {
    real *row = filter_row(f, to);
    const real *other = filter_row(f, from);
    for (int j = 0; j < f->size; j++)
        row[j] += value * other[j];
    row[to] += value * row[from];
    for (int j = 0; j < f->size; j++)
        filter_row(f, j)[to] = row[j];
    f->mean[to] += value * f->mean[from];
    if (f->error)
        ensemble_add(f->error + to, (float)value, f->error + from);
}

void mvcp_filter_follow(filter *f, const body_motion *motion, uint32_t seed) {
    step_list list;
    ensemble noise;
    ensemble_clear(&noise);
    mvcp_body_steps(motion, f->mean, f->covariance, f->room, &list);
    for (const struct step *s = list.steps; s < list.steps + list.count; s++) {
        if (s->from >= 0) {
            shear(f, s->to, s->from, s->value);
            continue;
        }
        if (s->from == FROM_ONE) {
            f->mean[s->to] += s->value;
            continue;
        }
        filter_row(f, s->to)[s->to] += square(s->value);
        if (s->from == FROM_NOISE)
            ensemble_draw(&noise, 1, next_seed(&seed));
        else
            filter_row(f, s->to)[s[-1].to] = filter_row(f, s[-1].to)[s->to] +=
                s->value * s[-1].value;
        if (f->error)
            ensemble_add(f->error + s->to, (float)s->value, &noise);
    }
}
