#include "motion.h"

/* An axis has Q = psd dt (g g' + h h'), with g = (dt / 2, 1) and h = (dt / sqrt 12, 0). */
void mvcp_constant_velocity(const state_layout *layout, real dt, const real psd[2],
                            transition *out) {
    const real sigmas[2] = {real_sqrt(psd[0] * real_abs(dt)), real_sqrt(psd[1] * real_abs(dt))};
    out->couplings = 3;
    out->noises = 6;
    for (int k = 0; k < 3; k++) {
        const int16_t p = (int16_t)(layout->at[STATE_POSITION] + k);
        const int16_t v = (int16_t)(layout->at[STATE_VELOCITY] + k);
        const real sigma = sigmas[k / 2];
        out->f[k] = (coupling){p, v, dt};
        out->g[k] = (noise_input){{p, v}, {sigma * dt / 2, sigma}};
        out->g[3 + k] = (noise_input){{p, v}, {sigma * dt * R(0.28867513459481287), 0}};
    }
}
