#include "model.h"

#include "math/ensemble.h"

/* `time` is the correlation time. */
static gauss_markov stationary(real variance, real time, real dt) {
    const real decay = variance > 0 && time > 0 ? real_exp(-dt / time) : 0;
    const gauss_markov process = {variance, decay, real_sqrt(variance * (1 - square(decay)))};
    return process;
}

static gauss_markov random_walk(real prior, real sigma) {
    const gauss_markov process = {prior, 1, sigma};
    return process;
}

static gauss_markov drifting(real bias, real dt) {
    return random_walk(square(bias), bias * BIAS_DRIFT * real_sqrt(dt));
}

static void prepare_states(model *m) {
    const mvcp_options *o = &m->options;
    const real dt = m->dt, tau = o->gnss_correlation;
    const real radio = o->range_bias >= MIN_SIGMA / 10 ? square(o->range_bias) : 0;
    const real common = square(COMMON_OFFSET) * radio;
    gauss_markov *p = m->process;
    m->link_variance = square(LINK_BIAS) * radio;
    m->gnss_own = tau > 0 ? real_sqrt(GNSS_SLOW * (1 - o->gnss_shared)) : 0;
    m->gnss_shared = tau > 0 ? real_sqrt(GNSS_SLOW * o->gnss_shared) : 0;
    m->gnss_white = tau > 0 ? 1 - GNSS_SLOW : 1;

    p[STATE_POSITION] = p[STATE_VELOCITY] = random_walk(1, 0); /* the motion model moves these */
    p[STATE_OFFSET] =
        random_walk(radio + common, real_sqrt(m->link_variance * dt / (10 * STATION_TIME)));
    p[STATE_HEADING] = random_walk(R(0.5), 0); /* as it does these */
    p[STATE_TILT] = random_walk(square(TILT_SIGMA), 0);
    p[STATE_YAW_RATE_BIAS] = drifting(YAW_RATE_BIAS, dt);
    p[STATE_GYRO_BIAS] = drifting(GYRO_BIAS, dt);
    p[STATE_ACCEL_BIAS] = drifting(ACCEL_BIAS, dt);
    p[STATE_GNSS] = stationary(m->gnss_own > 0, tau, dt);
    /* The atmosphere and the orbits change more slowly than multipath. */
    p[STATE_GNSS_SHARED] = stationary(m->gnss_shared > 0, 2 * tau, dt);
    p[STATE_COMMON_OFFSET] = random_walk(common, 0);
    p[STATE_SCALE] = random_walk(radio > 0 && o->range_scale == 0 ? square(SCALE_SIGMA) : 0, 0);
    p[STATE_HEIGHT_ZERO] = random_walk(1, HEIGHT_DRIFT * real_sqrt(dt));
    p[STATE_STATION] = stationary(radio + m->link_variance, STATION_TIME, dt);
    m->estimated = 0;
    for (int kind = 0; kind < STATE_KINDS; kind++)
        m->estimated |= p[kind].prior > 0 ? STATE_BIT(kind) : 0;
}

void mvcp_model_prepare(model *m, const mvcp_options *options, int64_t before, int64_t time) {
    /* In two halves, because a 32-bit target converts 64 bits through double. */
    const uint64_t span = (uint64_t)(time - before);
    const real *height = options->height;
    m->options = *options;
    m->dt = ((real)(uint32_t)(span >> 32) * R(4294967296.0) + (real)(uint32_t)span) / R(1e6);
    m->stamp = (uint32_t)time;
    m->seed = hash32(m->stamp);
    m->slow_seed = hash32((uint32_t)((uint64_t)time >> 23) + 1);
    m->flat = height[1] - height[0] < MIN_SIGMA;
    if (m->flat && real_abs(height[0]) > MAX_LENGTH) /* out of reach, and its square may overflow */
        m->options.height[0] = m->options.height[1] = height[0] > 0 ? MAX_LENGTH : -MAX_LENGTH;
    m->limited = !m->flat && (height[0] > -MAX_LENGTH || height[1] < MAX_LENGTH);
    m->psd[0] = square(options->accel[0]);
    m->psd[1] = m->flat ? 0 : square(options->accel[1]);
    m->blend = 1 - real_exp(-m->dt / MEMORY);
    m->softening = link_softening(options->rounds);
    prepare_states(m);
}
