/* A time difference of arrival, in metres: the distance to one station, less that to a reference.
 * The value is the difference, and then the reference's position. */
#include "../motion/motion.h"
#include "sensor.h"

static fate check_difference(const model *m, const measurement *z, real variance[3]) {
    const real *reference = z->value + 1, apart = distance3(reference, z->station);
    const real usual = R(1.4142135623730951) * m->options.range_sigma;
    const fate checked = check_value(z->value[0], z->sigma[0], usual, variance);
    const int sound = apart > 0 && dot3(reference, reference) + square(apart) < square(MAX_LENGTH);
    return sound ? checked : MVCP_FATE_INVALID;
}

real mvcp_difference_at(const real point[3], const real station[3], const real reference[3],
                        real jacobian[3]) {
    const real far = distance3(point, station) + R(1e-6),
               near = distance3(point, reference) + R(1e-6);
    for (int k = 0; k < 3; k++)
        jacobian[k] = (point[k] - station[k]) / far - (point[k] - reference[k]) / near;
    return far - near;
}

static int observe_difference(const model *m, const sensor_view *view, const measurement *z,
                              const real variance[3], observation *row) {
    real position[3], jacobian[3];
    (void)m;
    view_position(view, z->lag, position);
    row->terms = 0;
    row->innovation =
        z->value[0] - mvcp_difference_at(position, z->station, z->value + 1, jacobian);
    row->variance = view->noise * variance[0] + motion_variance(view->psd[0], z->lag);
    observe_position(row, view, z->lag, jacobian);
    return 1;
}

const sensor mvcp_sensor_tdoa = {MVCP_TDOA, 1, 1, 0, check_difference, observe_difference};
