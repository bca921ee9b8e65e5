#include "rounds.h"

#include <string.h>

/* Added to a sum of links' information, as a share of its diagonal. It outweighs float's rounding,
 * which would otherwise decide what is known in a direction that they leave open. */
#define RIDGE R(4e-6)

INLINE void write_prior(const vehicle *v, const model *m, prior_message *prior) {
    const filter *f = vehicle_output(v);
    const int scale = v->layout.at[STATE_SCALE];
    real fused[6], local[6];
    filter_block(f, POSITION, fused);
    filter_block(&v->local, POSITION, local);
    for (int k = 0; k < 4; k++)
        prior->point[k] = f->mean[k];
    for (int k = 0; k < 3; k++)
        prior->velocity[k] = (float)f->mean[VELOCITY + k];
    prior->speed_variance = (float)vehicle_speed_variance(v);
    for (int k = 0; k < 6; k++) {
        prior->fused[k] = (float)fused[k];
        prior->local[k] = (float)local[k];
    }
    prior->offset_variance = model_has_offsets(m) ? (float)filter_variance(&v->local, OFFSET) : 0;
    prior->range_noise = (float)v->range_noise;
    prior->scale = scale == NO_STATE ? 0 : (float)v->local.mean[scale];
}

void mvcp_rounds_open(vehicle *v, const model *m, int count, prior_message *prior, equations *e,
                      ensemble4 *value) {
    if (!v->placed)
        memset(prior, 0, sizeof *prior);
    prior->key = v->key;
    prior->count = (float)count;
    prior->status = !v->placed ? MVCP_UNKNOWN : v->ambiguous ? MVCP_AMBIGUOUS : MVCP_OK;
    if (!v->placed)
        return;
    write_prior(v, m, prior);
    mat4 covariance, information;
    for (int k = 0; k < 4; k++) {
        covariance.column[k] = vec4_load(filter_row(&v->local, k));
        ensemble_scale(e->start.axis + k, 1, v->local.error + k);
        ensemble_set_real_run(e->start.axis + k, (float)(v->local.mean[k] - prior->point[k]));
    }
    mat4_invert(&information, &covariance, REAL_PIVOT);
    mat4f_narrow(&e->local, &information);
    link_sums_clear(&e->links);
    /* The first value is where the links would have the local filter if they pulled as before. */
    mat4f compliance;
    mat4f_narrow(&compliance, &covariance);
    for (int k = 0; k < 4; k++)
        for (int j = 0; j < 4; j++)
            compliance.column[k].at[j] *= (float)WARM_START;
    ensemble4_copy(value, &e->start);
    ensemble4_add_product(value, &compliance, &v->force, 4);
    negate_offset(value, 4);
}

void mvcp_rounds_prepare(equations *e) {
    mat4 information, gain;
    mat4f_widen(&information, &e->local);
    mat4_add(&information, 1, &e->links.information);
    mat4_invert(&gain, &information, FLOAT_PIVOT);
    for (int k = 0; k < 4; k++)
        gain.column[k] = vec4_multiply(gain.column[k], vec4_of(1, 1, 1, -1));
    gain.column[3] = vec4_scale(-1, gain.column[3]);
    mat4f_narrow(&e->gain, &gain);
    ensemble4 vector;
    ensemble4_copy(&vector, &e->links.vector);
    ensemble4_add_product(&vector, &e->local, &e->start, 4);
    ensemble4_copy(&e->vector, &vector);
}

/* Adds an information pair about the first states' correction, `lag` seconds ago, as one
 * measurement for each pivot of L D L'. `vector` is used up. */
INLINE void absorb(filter *f, const mat4f *information, ensemble4 *vector, real lag, int axes) {
    observation rows[MAX_ROWS];
    ensemble noise[MAX_ROWS];
    mat4 rest;
    int count = 0;
    mat4f_widen(&rest, information);
    UNROLL for (int k = 0; k < axes; k++) {
        const real ridge = RIDGE * (real)information->column[k].at[k];
        const real pivot = rest.column[k].at[k] + ridge;
        if (!(pivot > ridge / 4 && ridge > R(1e-30)))
            continue;
        observation *row = rows + count;
        row->variance = 1 / pivot;
        row->innovation = 0;
        row->terms = 0;
        rest.column[k].at[k] = pivot;
        const vec4 jacobian = vec4_scale(row->variance, rest.column[k]);
        for (int j = k; j < axes; j++)
            observation_add(row, j, jacobian.at[j]);
        for (int j = k; lag != 0 && j < 3; j++)
            observation_add(row, VELOCITY + j, lag * jacobian.at[j]);
        for (int j = k + 1; j < axes; j++)
            rest.column[j] = vec4_add(rest.column[j], -pivot * jacobian.at[j], jacobian);
        for (int j = k + 1; j < axes; j++)
            ensemble_add(vector->axis + j, -(float)jacobian.at[j], vector->axis + k);
        ensemble_scale(noise + count, (float)row->variance, vector->axis + k);
        row->innovation = (real)noise[count].at[REAL_RUN];
        ensemble_set_real_run(noise + count, 0);
        for (int j = k; lag != 0 && j < 3; j++)
            ensemble_add(noise + count, (float)(lag * jacobian.at[j]), f->error + VELOCITY + j);
        count++;
    }
    if (count)
        mvcp_filter_update(f, rows, noise, count);
}

/* The local filter gains what the neighbours know better, and then keeps a share of the way that is
 * left to the solution, a `value` about `point`. The rest is the force that the links still exert.
 */
INLINE void feed_back(vehicle *v, const equations *e, const real point[4], const ensemble4 *value,
                      int axes) {
    ensemble4 gap, vector;
    ensemble4_copy(&gap, value);
    for (int k = 0; k < axes; k++)
        gap.axis[k].at[REAL_RUN] -= (float)(v->local.mean[k] - point[k]);
    ensemble4_clear(&vector);
    ensemble4_add_product(&vector, &e->links.passed, &gap, axes);
    absorb(&v->local, &e->links.passed, &vector, 0, axes);

    mat4 covariance, information;
    mat4f narrow;
    ensemble4_copy(&gap, value);
    for (int k = 0; k < 4; k++) {
        covariance.column[k] = vec4_load(filter_row(&v->local, k));
        ensemble_add(gap.axis + k, -1, v->local.error + k);
        gap.axis[k].at[REAL_RUN] -= (float)(v->local.mean[k] - point[k]);
    }
    mat4_invert(&information, &covariance, REAL_PIVOT);
    mat4f_narrow(&narrow, &information);
    ensemble4_clear(&v->force);
    ensemble4_add_product(&v->force, &narrow, &gap, axes);
    for (int k = 0; k < axes; k++) {
        ensemble_scale(vector.axis + k, (float)FEEDBACK, v->force.axis + k);
        ensemble_scale(v->force.axis + k, 1 - (float)FEEDBACK, v->force.axis + k);
    }
    mvcp_filter_push(&v->local, POSITION, axes, &vector);
}

INLINE void take_solution(vehicle *v, const equations *e, const closing *c, int axes) {
    const real lag = (real)(e->links.lag / e->links.weight);
    ensemble4 value, vector;
    real point[4];
    for (int k = 0; k < 4; k++)
        point[k] = vehicle_output(v)->mean[k];
    ensemble4_copy(&vector, &e->vector);
    ensemble4_add(&vector, 1, &c->pull, axes);
    rounds_solve(e, &vector, &value, axes);
    negate_offset(&value, axes);

    /* The links' pair: their marginal information, and their whole force at the solution. */
    mat4f difference = c->marginal;
    mat4f_add(&difference, -1, &e->links.information);
    KEEP_IN_MEMORY(difference);
    ensemble4_copy(&vector, &e->links.vector);
    ensemble4_add(&vector, 1, &c->pull, axes);
    ensemble4_add_product(&vector, &difference, &value, axes);
    if (!v->fused.size && vehicle_fused_size(v) <= v->fused.room)
        mvcp_filter_copy(&v->fused, &v->local, vehicle_fused_size(v));
    if (v->fused.size)
        absorb(&v->fused, &c->marginal, &vector, lag, axes);

    feed_back(v, e, point, &value, axes);
    v->cooperated = 1;
    v->unlinked = 0;
    vehicle_ranged(v, lag);
}

void mvcp_rounds_close(vehicle *v, const model *m, const equations *e, const closing *c) {
    if (v->counts.links && e->links.weight > 0)
        WITH_AXES(m, take_solution, v, e, c);
}
