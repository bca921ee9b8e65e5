/* What a vehicle learns at the end of an epoch: the noise of its motion and of its ranges, and how
 * far its ranges contradict its track. */
#include "body.h"

/* If the process noise is right, the filter's corrections to the velocity are white, and their
 * variance is what they took from the velocity's. Their sum over about twice the filter's own time
 * constant is larger if the noise is too low, and smaller if it is too high (after Mehra, 1970,
 * doi:10.1109/TAC.1970.1099422). */
INLINE void learn_motion(vehicle *v, const model *m, int vertical) {
    const filter *f = vehicle_output(v);
    motion_noise *n = v->motion + vertical;
    const int first = 2 * vertical, axes = 2 - vertical;
    real left = 0, taken = 0, sum2 = 0;
    for (int k = first; k < first + axes; k++) {
        left += filter_variance(f, VELOCITY + k);
        taken += v->predicted[1][k] - filter_variance(f, VELOCITY + k);
    }
    const real psd = (real)axes * v->boost * n->psd;
    const real window = real_clamp(2 * left / psd, R(0.3), 4);
    const real kept = window / (window + m->dt);
    n->variance = square(kept) * n->variance + real_max(taken, 0);
    for (int k = 0; k < axes; k++) {
        n->sum[k] = kept * n->sum[k] + f->mean[VELOCITY + first + k] - v->predicted[0][first + k];
        sum2 += square(n->sum[k]);
    }
    /* In a steady state the variance is psd window / 2. It is far less without measurements, and
     * far more while a new track settles; neither tells of the noise. */
    const real ratio = n->variance / (psd * window / 2);
    if (ratio > 8) {
        n->variance = n->sum[0] = n->sum[1] = 0;
        return;
    }
    const real informed = real_min(2 * ratio, 1);
    /* The aim is under the number of axes in the plane, where manoeuvres come in bursts, and over
     * it in the vertical, where stations' offsets pass for motion. */
    const real score =
        real_min(sum2 / (n->variance + R(1e-20)), 10) - (vertical ? R(1.3) : R(0.85));
    const real rate = LEARNING_RATE * informed * (1 - kept);
    n->psd *= 1 + rate * score;
    if (v->silence > COASTING_AFTER) /* what was learned grows stale */
        n->psd += real_max(m->psd[vertical] - n->psd, 0) * m->blend / 5;
    n->psd = real_clamp(n->psd, square(vertical ? LEAST_CLIMB : LEAST_ACCEL), R(1e4));
}

INLINE void learn_ranges(vehicle *v, const model *m) {
    const range_counts *c = &v->counts;
    const real seen = (real)c->seen, rejected = (real)c->rejected, accepted = seen - rejected;
    if (c->seen > 0) {
        /* A range that is too short by accident was cut from the tail of the noise. */
        const real tail = 4 * (real)(c->too_short - c->disputed);
        const real change =
            ((real)c->nis / TOLERATED_NIS - accepted + tail) / (accepted + NOISE_SAMPLES);
        const real rate = 1 / (seen + 6);
        v->range_noise = real_clamp(v->range_noise * (1 + change), 1, R(1e6));
        v->rejection += rate * (rejected - seen * v->rejection);
        v->lasting += (rejected - seen * v->lasting) / (seen + LASTING_SAMPLES);
        v->disputed += rate * ((real)c->disputed - seen * v->disputed);
    }
    const int swerved = c->too_short >= 2 && 2 * rejected > seen;
    /* A manoeuvre explains a misfit away. A misplaced station comes to fit now and then. */
    v->misfit *= v->boost > 1 ? square(square(1 - m->blend)) : 1 - m->blend / 4;
    if (rejected > R(0.9) &&
        (v->disputed > DISPUTED_SHARE || v->rejection > R(0.65) || vehicle_is_contradicted(v)))
        v->misfit = (real)c->excess / rejected;
    /* Ranges that miss by many times their stated sigma are more likely wrong than noisy. */
    v->misfit = real_max(v->misfit, (v->range_noise - GATE) * square(2 * m->options.range_sigma));
    /* Process noise opens the gate only along directions that no accepted measurement holds. */
    if (swerved)
        v->boost = real_max(v->boost, MANOEUVRE_PSD / v->motion[0].psd);
    else if (rejected > R(0.5) && v->rejection > LOST_SHARE)
        v->boost = real_min(4 * v->boost, real_max(MANOEUVRE_PSD / v->motion[0].psd, 1));
    else if (v->boost > 1)
        v->boost = real_max(v->boost * square(square(1 - m->blend)), 1);
    v->boost = real_min(v->boost, R(1e6));
}

INLINE void follow_ensemble(vehicle *v, const model *m) {
    const ensemble *error = vehicle_output(v)->error;
    float now[6], *mean = v->scatter;
    for (int i = 0, entry = 0; i < 3; i++)
        for (int j = i; j < 3; j++)
            now[entry++] = ensemble_covariance(error + i, error + j);
    const float size = now[XX] + now[YY] + now[ZZ], past = mean[XX] + mean[YY] + mean[ZZ];
    /* A change by more than a factor of 2 is no accident of the draws, and is followed at once. */
    const float rescale = past > 2 * size               ? 2 * size / past
                          : 2 * past < size && past > 0 ? size / (2 * past)
                                                        : 1;
    const float blend = past > 0 ? (float)(m->blend * R(0.6)) : 1;
    for (int k = 0; k < 6; k++)
        mean[k] = (1 - blend) * rescale * mean[k] + blend * now[k];
}

/* Most radios have next to no error of scale, and some have several percent. So its prior is sharp
 * until the ranges decisively contradict that, and is then made as wide as what they say. */
static void widen_scale(vehicle *v) {
    filter *f = &v->local;
    const int at = v->layout.at[STATE_SCALE];
    const real variance = filter_variance(f, at), learned = v->scale_prior - variance;
    if (!(square(f->mean[at]) > SCALE_EVIDENCE * learned && learned > R(1e-3) * v->scale_prior))
        return;
    const real wider = real_min(square(f->mean[at] * v->scale_prior / learned), R(0.01));
    if (wider > 2 * v->scale_prior) {
        mvcp_filter_weaken(f, at, 1 / v->scale_prior - 1 / wider, next_seed(&v->seed));
        v->scale_prior = wider;
    }
}

void mvcp_adapt(vehicle *v, const model *m) {
    const int reckoned = WITH_BODY && vehicle_reckons(v) ? mvcp_body_adapt(v, m) : 0;
    for (int vertical = reckoned; m->options.learn_accel && vertical < 2 - m->flat; vertical++)
        learn_motion(v, m, vertical);
    learn_ranges(v, m);
    if (v->layout.at[STATE_SCALE] != NO_STATE)
        widen_scale(v);
    if (v->cooperated)
        follow_ensemble(v, m);
}
