/* A barometer or a downward laser: the height above the level surface, plus the sensor's zero. */
#include "../motion/motion.h"
#include "sensor.h"

static fate check_height(const model *m, const measurement *z, real variance[3]) {
    const real usual = R(0.3); /* m, of a consumer barometer */
    const fate checked = check_value(z->value[0], z->sigma[0], usual, variance);
    return checked == MVCP_FATE_USED && m->flat ? MVCP_FATE_NO_INFORMATION : checked;
}

static int observe_height(const model *m, const sensor_view *view, const measurement *z,
                          const real variance[3], observation *row) {
    real position[3], slope[2];
    view_position(view, z->lag, position);
    row->terms = 0;
    row->innovation = z->value[0] - (position[2] - level_surface(m, position, slope));
    row->variance = view->noise * variance[0] + motion_variance(view->psd[1], z->lag);
    const real jacobian[3] = {-slope[0], -slope[1], 1};
    observe_position(row, view, z->lag, jacobian);
    observe_linear(row, view->mean, view->layout->at[STATE_HEIGHT_ZERO], 1);
    return 1;
}

const sensor mvcp_sensor_height = {MVCP_HEIGHTS,  1, 1, STATE_BIT(STATE_HEIGHT_ZERO), check_height,
                                   observe_height};
