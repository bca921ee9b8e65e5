#include "model.h"

/* Of a consumer receiver that states none, metres. */
static const real ABSENT_FIX_SIGMA[3] = {2, 2, 4};

static quad roots(quad q) {
    return quad_of(real_sqrt(q.at[0]), real_sqrt(q.at[1]), real_sqrt(q.at[2]), real_sqrt(q.at[3]));
}

void mvcp_model_prepare(model *m, const mvcp_options *options, int64_t before, int64_t time) {
    /* In two halves, because a 32-bit target converts 64 bits through double. */
    const uint64_t span = (uint64_t)(time - before);
    const real dt =
        ((real)(uint32_t)(span >> 32) * R(4294967296.0) + (real)(uint32_t)span) / R(1e6);
    const real bias = square(options->range_bias), tau = options->gnss_correlation;
    m->options = *options;
    m->salt = scramble((uint32_t)time);
    m->slow_salt = scramble((uint32_t)((uint64_t)time >> 23) + 1);
    m->flat = options->height[1] - options->height[0] < MIN_SIGMA;
    m->walled = !m->flat && options->height[1] - options->height[0] < MAX_LENGTH;
    m->offsets = options->range_bias >= MIN_SIGMA / 10 ? 1 : 0;
    m->wander_variance = square(LINK_WANDER) * bias;
    m->radio_variance = bias;
    m->station_variance = bias + m->wander_variance;
    m->fix_slow = tau > 0 ? real_sqrt(GNSS_SLOW) : 0;
    m->fix_white = tau > 0 ? GNSS_WHITE : 1;
    m->blend = 1 - real_exp(-dt / MEMORY);

    /* One state holds a station's offset and its link's wander, and drifts as fast as that. */
    const real station =
        real_exp(-dt * square(LINK_WANDER) / ((1 + square(LINK_WANDER)) * WANDER_TIME));
    const real gnss = tau > 0 ? real_exp(-dt / tau) : 0;
    const real level = square(options->accel[0]), climb = m->flat ? 0 : square(options->accel[1]);
    const real station_new = m->station_variance * (1 - square(station));
    const real gnss_new = 1 - square(gnss);
    m->step.dt = dt;
    m->step.drive = quad_of(level, level, climb, OFFSET_DRIFT * m->wander_variance / WANDER_TIME);
    m->step.decay[0] = quad_of(gnss, gnss, gnss, station);
    m->step.decay[1] = quad_all(station);
    m->step.renewal[0] = quad_of(gnss_new, gnss_new, gnss_new, station_new);
    m->step.renewal[1] = quad_all(station_new);
    m->kick = roots(quad_scale(dt, m->step.drive));
    for (int k = 0; k < 2; k++)
        m->renewal_sigma[k] = roots(m->step.renewal[k]);
}

fate mvcp_check_fix(const fix_reading *fix, real variance[3]) {
    for (int k = 0; k < 3; k++) {
        const real sigma = fix->sigma[k] == fix->sigma[k] ? fix->sigma[k] : ABSENT_FIX_SIGMA[k];
        variance[k] = 0;
        if (k == 2 && fix->position[k] != fix->position[k])
            break;
        if (!(real_abs(fix->position[k]) < MAX_LENGTH && sigma >= 0))
            return FATE_INVALID;
        if (sigma < MAX_SIGMA)
            variance[k] = square(real_max(sigma, MIN_SIGMA));
    }
    return variance[0] + variance[1] + variance[2] > 0 ? FATE_USED : FATE_NO_INFORMATION;
}
