#include "range.h"

#include "../motion/motion.h"

static fate check_station_range(const model *m, const measurement *z, real variance[3]) {
    const fate checked = range_check(m, z->value[0], z->sigma[0], variance);
    return dot3(z->station, z->station) < square(MAX_LENGTH) ? checked : MVCP_FATE_INVALID;
}

/* Starts the row of a range from a vehicle to the point `other`. */
static range_prediction observe_from(const model *m, const sensor_view *view, const measurement *z,
                                     const real other[3], real variance, observation *row) {
    const int16_t *at = view->layout->at;
    real gap[3];
    view_position(view, z->lag, gap);
    for (int k = 0; k < 3; k++)
        gap[k] -= other[k];
    range_prediction p = range_predict(m, z->value[0], gap, 0, 0);
    row->terms = 0;
    row->innovation = p.innovation;
    row->variance = view->noise * variance + motion_variance(view->psd[0], z->lag);
    if (view->linearised) {
        for (int k = 0; k < 3; k++)
            gap[k] += view->linearised[k] - view->mean[at[STATE_POSITION] + k];
        p = range_predict(m, z->value[0], gap, 0, 0);
    }
    observe_position(row, view, z->lag, p.direction);
    observe_linear(row, view->mean, model_has_offsets(m) ? at[STATE_OFFSET] : NO_STATE, 1);
    observe_linear(row, view->mean, at[STATE_SCALE], p.distance);
    return p;
}

static int observe_station_range(const model *m, const sensor_view *view, const measurement *z,
                                 const real variance[3], observation *row) {
    const int common = view->layout->at[STATE_COMMON_OFFSET];
    observe_from(m, view, z, z->station, variance[0], row);
    observe_linear(row, view->mean, common, 1);
    /* A rough position adds an error that lasts, and shares the state of the station's offset. */
    const real usual = m->process[STATE_STATION].prior, rough = square(z->sigma[1]);
    const real gain = rough > 0 && usual > 0 ? real_sqrt(1 + rough / usual) : 1;
    observe_linear(row, view->mean, view->station, gain);
    row->variance += view->station == NO_STATE ? rough : 0;
    if (common != NO_STATE && view->station == NO_STATE)
        row->variance += m->process[STATE_STATION].prior;
    return 1;
}

real mvcp_range_between(const model *m, const sensor_view *a, const sensor_view *b,
                        const measurement *z, real variance, observation *row) {
    real other[3];
    view_position(b, z->lag, other);
    const range_prediction p = observe_from(m, a, z, other, variance, row);
    const real opposite[3] = {-p.direction[0], -p.direction[1], -p.direction[2]};
    observe_position(row, b, z->lag, opposite);
    observe_linear(row, b->mean, model_has_offsets(m) ? b->layout->at[STATE_OFFSET] : NO_STATE, 1);
    row->variance += motion_variance(b->psd[0], z->lag);
    return p.distance;
}

const sensor mvcp_sensor_range = {MVCP_RANGES,
                                  1,
                                  1,
                                  STATE_BIT(STATE_COMMON_OFFSET) | STATE_BIT(STATE_SCALE) |
                                      STATE_BIT(STATE_STATION),
                                  check_station_range,
                                  observe_station_range};
