/* A GNSS fix: the position, plus sigma times the receiver's own slow error, the slow error that
 * nearby receivers share, and white noise. A fix whose z is NaN is horizontal. */
#include "../motion/motion.h"
#include "sensor.h"

static fate check_fix(const model *m, const measurement *z, real variance[3]) {
    static const real usual[3] = {2, 2, 4}; /* m, of a consumer receiver */
    variance[2] = 0;
    for (int k = 0; k < (z->value[2] == z->value[2] ? 3 : 2); k++)
        if (check_value(z->value[k], z->sigma[k], usual[k], variance + k) == MVCP_FATE_INVALID)
            return MVCP_FATE_INVALID;
    if (m->flat)
        variance[2] = 0;
    return variance[0] + variance[1] + variance[2] > 0 ? MVCP_FATE_USED : MVCP_FATE_NO_INFORMATION;
}

static int observe_fix(const model *m, const sensor_view *view, const measurement *z,
                       const real variance[3], observation *rows) {
    const int own = view->layout->at[STATE_GNSS], shared = view->layout->at[STATE_GNSS_SHARED];
    /* Noise beyond the stated is white, and enlarges the slow part only once it is most of all. */
    const real slow_noise = real_max(2 * m->gnss_white * view->noise, 1);
    const real white = own == NO_STATE && shared == NO_STATE ? 1 : m->gnss_white;
    real position[3], slope[2] = {0, 0}, above = 0;
    view_position(view, z->lag, position);
    /* A horizontal fix is given at height 0, and holds the vehicle to the plumb line there. */
    if (z->value[2] != z->value[2])
        above = position[2] - level_surface(m, z->value, slope);
    int count = 0;
    for (int k = 0; k < 3; k++) {
        if (variance[k] == 0)
            continue;
        observation *row = rows + count++;
        const real tilt = k < 2 ? slope[k] : 0;
        const real jacobian[3] = {k == 0, k == 1, k == 2 ? 1 : tilt};
        row->terms = 0;
        row->innovation = z->value[k] - position[k] - tilt * above;
        row->variance =
            white * view->noise * variance[k] + motion_variance(view->psd[k / 2], z->lag);
        observe_position(row, view, z->lag, jacobian);
        if (white == 1)
            continue;
        const real sigma = real_sqrt(slow_noise * variance[k]);
        if (own != NO_STATE)
            observe_linear(row, view->mean, own + k, m->gnss_own * sigma);
        if (shared != NO_STATE)
            observe_linear(row, view->mean, shared + k, m->gnss_shared * sigma);
    }
    return count;
}

const sensor mvcp_sensor_gnss = {
    MVCP_FIXES, 3, 3, STATE_BIT(STATE_GNSS) | STATE_BIT(STATE_GNSS_SHARED), check_fix, observe_fix};
