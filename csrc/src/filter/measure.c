/* The path of any measurement of a vehicle's own through its two filters. */
#include "body.h"
#include "differences.h"

outcome mvcp_vehicle_measure(vehicle *v, const model *m, const measurement *z) {
    const sensor *s = mvcp_sensor(z->sensor);
    real variance[3];
    const outcome refused = {s ? s->check(m, z, variance) : MVCP_FATE_INVALID, 0, NAN};
    if (refused.fate != MVCP_FATE_USED)
        return refused;
    if (has_arm(z) && has_body(v)) {
        body_carry(v->body, z);
        mvcp_states_require(v, m, v->placed ? v->body->states : 0);
    }
    if (WITH_TDOA && z->sensor == SENSOR_TDOA)
        return mvcp_measure_difference(v, m, z, variance[0]);
    return z->sensor == SENSOR_RANGE ? mvcp_measure_station(v, m, z, variance[0])
                                     : mvcp_measure_own(v, m, z, variance);
}

void mvcp_vehicle_observe(const vehicle *v, const model *m, const measurement *z,
                          const real variance[3], int station, real noise, comparison *c) {
    real arm[3];
    if (has_arm(z))
        mvcp_body_arm(v, z->antenna.arm, z->lag, arm);
    const sensor_view view = {v->local.mean,
                              &v->layout,
                              station,
                              noise,
                              {v->motion[0].psd, v->motion[1].psd},
                              v->linearised,
                              has_arm(z) ? arm : NULL};
    c->count = mvcp_sensor(z->sensor)->observe(m, &view, z, variance, c->rows);
}

/* The row for the fused filter, which takes the states that it lacks from the local one. */
INLINE void reduce(const vehicle *v, const observation *row, observation *out, ensemble *noise) {
    out->innovation = row->innovation;
    out->variance = row->variance;
    out->terms = 0;
    for (int k = 0; k < row->terms; k++) {
        const int i = row->state[k];
        if (i < v->fused.size) {
            observation_add(out, i, row->jacobian[k]);
            out->innovation += row->jacobian[k] * (v->local.mean[i] - v->fused.mean[i]);
        } else {
            ensemble_add(noise, -(float)row->jacobian[k], v->local.error + i);
        }
    }
}

void mvcp_vehicle_compare(vehicle *v, comparison *c) {
    ensemble noise[MAX_ROWS - 1];
    const int count = c->count > 1 ? c->count : 1; /* it is, but the compiler cannot tell */
    for (int r = 0; r < count; r++)
        ensemble_draw(noise + r, real_sqrt(c->rows[r].variance), next_seed(&v->seed));
    mvcp_filter_whiten(&v->local, c->rows, noise, c->count, &c->local);
    for (int r = 0; r < c->count; r++) {
        c->innovation[r] = c->rows[r].innovation;
        c->variance[r] = c->rows[r].variance + c->local.predicted[r];
    }
    if (!v->fused.size)
        return;
    observation reduced[MAX_ROWS - 1];
    for (int r = 0; r < count; r++)
        reduce(v, c->rows + r, reduced + r, noise + r);
    mvcp_filter_whiten(&v->fused, reduced, noise, c->count, &c->fused);
    /* The fused filter knows too little of its error, and the local one allows for too much. */
    for (int r = 0; r < c->count; r++) {
        const real fused = c->fused.predicted[r];
        c->innovation[r] = reduced[r].innovation;
        c->variance[r] =
            c->rows[r].variance + fused + SHARED_SHARE * real_max(c->local.predicted[r] - fused, 0);
    }
}

void mvcp_vehicle_correct(vehicle *v, const comparison *c, real weight) {
    mvcp_filter_correct(&v->local, &c->local, weight);
    if (v->fused.size)
        mvcp_filter_correct(&v->fused, &c->fused, weight);
}
