/* Measurements that involve no other radio, such as fixes and heights: their noise, and whether an
 * innovation is an outlier, a jump or a manoeuvre. */
#include "body.h"

#define VAGUE R(1e6)              /* the variance of an axis that nothing has told of */
#define SURPRISING R(10)          /* NIS */
#define FIRST_FAULT_ODDS R(0.003) /* of a sensor that has no past */

/* How an innovation follows the last one. */
typedef struct {
    int growing; /* in the same direction: a manoeuvre */
    int lagging; /* both are large, and alike */
} trend;

/* The first fix, taken as a measurement of a position that is a hundred times less sure. */
static void start_at_fix(vehicle *v, const model *m, const measurement *z, const real stated[3]) {
    real limits[2], covariance[6] = {0};
    height_limits(m, z->value, limits);
    real position[3] = {0, 0, real_clamp(level_surface(m, z->value, NULL), limits[0], limits[1])};
    for (int k = 0; k < 3; k++) {
        const real sure = stated[k] * v->own[SENSOR_GNSS].noise + square(START_SPEED * z->lag) +
                          (has_arm(z) ? dot3(z->antenna.arm, z->antenna.arm) : 0);
        if (stated[k] > 0)
            position[k] = z->value[k];
        covariance[sym_diagonal(k)] = stated[k] > 0 ? 100 * sure : VAGUE;
    }
    mvcp_track_restart(v, m, position, covariance, START_SPEED);
}

/* Returns the NIS. */
static real compare(vehicle *v, const model *m, const measurement *z, const real stated[3],
                    comparison *c) {
    real nis = 0;
    mvcp_states_require(v, m, mvcp_sensor(z->sensor)->states);
    mvcp_vehicle_observe(v, m, z, stated, NO_STATE, v->own[z->sensor].noise, c);
    mvcp_vehicle_compare(v, c);
    for (int r = 0; r < c->count; r++)
        nis += square(c->innovation[r]) / c->variance[r];
    return nis;
}

/* A sensor's zero begins with a prior as wide as its first innovation, so that one which is about
 * right tells of the height, and one which is far off does no harm. It outlasts a track that
 * begins anew, unless the new one contradicts it. */
static void start_zero(vehicle *v, const model *m, const measurement *z, const real stated[3],
                       comparison *c) {
    compare(v, m, z, stated, c);
    const int zero = v->layout.at[STATE_HEIGHT_ZERO];
    const real offset = c->innovation[0] + (zero == NO_STATE ? 0 : v->local.mean[zero]);
    /* Indoors, a laser that agrees with the track is likelier than a barometer that happens to. */
    const real miss2 = square(offset), vague = filter_variance(&v->local, 2);
    const int indoors =
        has_body(v) && v->body->states && v->own[SENSOR_GNSS].count == 0 && miss2 < 4 * vague;
    const real variance = stated[0] + (indoors ? 0 : miss2 + vague);
    const real doubt = v->zero[1] + filter_variance(&v->local, 2) + stated[0];
    const int kept = v->zero[1] > 0 && square(offset - v->zero[0]) < SIGNIFICANT * doubt;
    if (zero != NO_STATE)
        mvcp_filter_reset(&v->local, zero, kept ? v->zero[0] : 0, kept ? v->zero[1] : variance,
                          next_seed(&v->seed));
    v->zero[1] = 0;
}

/* Noise shows in the change from one innovation to the next, where a manoeuvre or a jump hardly
 * does. */
INLINE trend learn(own_sensor *s, const comparison *c, real nis) {
    real change2 = 0, last2 = 0, along = 0;
    for (int r = 0; r < c->count; r++) {
        const real last = s->innovation[r], change = c->innovation[r] - last;
        const real weight = 1 / c->variance[r];
        change2 += weight * change * change;
        last2 += weight * last * last;
        along += weight * change * last;
        s->innovation[r] = c->innovation[r];
    }
    const int growing = nis > SURPRISING && last2 > SURPRISING / 2 && along > 0 &&
                        square(along) > R(0.7) * change2 * last2 && change2 > R(0.04) * last2;
    if (s->count && !growing) {
        const real rate = 1 / real_min((real)s->count + 3, 25);
        const real ratio = real_min(change2 / (real)(2 * c->count), 5);
        s->noise = real_clamp(s->noise * (1 + rate * (ratio - R(1.4))), 1, R(1e8));
    }
    s->count += s->count < 100;
    const trend t = {growing, nis > 6 && last2 > 6 && 2 * change2 < nis};
    return t;
}

INLINE real squared_miss(const comparison *c) {
    real miss2 = 0;
    for (int r = 0; r < c->count; r++)
        miss2 += square(c->innovation[r]);
    return miss2;
}

/* Whether ranges hold the position, so that it is the sensor that must be wrong. */
static int is_held_by_ranges(const vehicle *v, real miss2) {
    real covariance[6];
    mvcp_vehicle_covariance(v, covariance);
    const int by_stations = v->rejection < R(0.3) && !v->fused.size && v->undetermined == 0 &&
                            sym_trace(v->posterior) < miss2;
    return v->unranged < 1 && v->rejection < R(0.8) &&
           (sym_trace(covariance) < miss2 / 100 || by_stations);
}

/* Whether it repeats its last values although the vehicle surely moves. */
INLINE int repeats(vehicle *v, const measurement *z, real stated, int places, real interval) {
    source *s = &v->own[z->sensor].state;
    /* Modulo 1024 m, since at map coordinates a float would take different fixes for the same. */
    const real sum = z->value[0] + (places ? R(0.7) * z->value[1] : 0);
    const float digest = (float)(sum - 1024 * (real)(int32_t)(sum / 1024));
    s->held = source_held(s, digest, (float)interval);
    s->value = digest;
    /* A velocity that the last new value cast doubt on proves nothing, unless ranges bear it out.
     */
    const int doubted = s->faulty > 0.1f && v->unranged > COASTING_AFTER;
    if (!v->placed || !(s->held > 0) || doubted || !vehicle_hears_news(v))
        return 0;
    const real *velocity = vehicle_output(v)->mean + VELOCITY;
    const real rate2 = places ? dot3(velocity, velocity) : square(velocity[2]);
    return is_stuck(s->held, (float)(rate2 - 2 * vehicle_speed_variance(v)), (float)stated);
}

/* Keeps the position that the sensor gives, for the test of the track against its rival. A height
 * whose zero may be off tells little. */
static void note_position(vehicle *v, const model *m, const measurement *z, const real stated[3]) {
    own_sensor *s = v->own + z->sensor;
    const real *mean = vehicle_output(v)->mean;
    real reach[3] = {0, 0, 0};
    if (has_arm(z))
        mvcp_body_reach(v, z->antenna.arm, z->lag, reach);
    for (int k = 0; k < 3; k++) {
        const int value = z->sensor == SENSOR_GNSS ? k : k == 2 ? 0 : -1;
        s->variance[k] = value < 0 ? 0 : s->noise * stated[value];
        s->residual[k] = s->variance[k] > 0
                             ? z->value[value] - reach[k] - mean[k] - z->lag * mean[VELOCITY + k]
                             : 0;
    }
    if (z->sensor == SENSOR_HEIGHT)
        s->residual[2] += level_surface(m, mean, NULL);
}

outcome mvcp_measure_own(vehicle *v, const model *m, const measurement *z, const real stated[3]) {
    own_sensor *s = v->own + z->sensor;
    const int places = z->sensor == SENSOR_GNSS && stated[0] > 0 && stated[1] > 0;
    outcome out = {MVCP_FATE_NO_POSITION, 0, NAN};
    comparison c;
    if (!places && !v->placed)
        return out;
    const real interval = s->age + z->lag;
    out.fate = MVCP_FATE_STUCK;
    if (repeats(v, z, stated[0], places, interval))
        return out;
    if (places && (!v->placed || filter_variance(&v->local, 0) > 400 * real_max(stated[0], 1)))
        start_at_fix(v, m, z, stated);
    if (z->sensor == SENSOR_HEIGHT && v->layout.at[STATE_HEIGHT_ZERO] == NO_STATE)
        start_zero(v, m, z, stated, &c);

    s->age = -z->lag;
    /* A track that has had to guess for a while has lost the right to outvote the sensor. */
    s->trusted = real_clamp(s->trusted - real_max(interval - R(1.5), 0) * 2, 0, HOLD_TIME);
    real nis = compare(v, m, z, stated, &c);
    const trend t = learn(s, &c, nis);
    const real prior = (real)source_prior(&s->state, (float)interval);
    /* The NIS that is as likely with a fault as without. */
    const real even = 5 + 3 * (real)c.count;
    if (nis > SURPRISING) {
        s->held += s->rejected ? real_min(interval, 1) : 0;
        const int outvoted = s->rejected && s->held >= s->trusted && nis > even;
        const real miss2 = squared_miss(&c);
        if ((t.growing || outvoted) && places && !is_held_by_ranges(v, miss2)) {
            if (outvoted)
                start_at_fix(v, m, z, stated);
            else
                mvcp_track_loosen(v, m, miss2, miss2 / square(real_max(interval, R(0.05))));
            s->state.faulty = 0;
            s->trusted = 0; /* a track that had to give way cannot outvote the next fix */
            nis = compare(v, m, z, stated, &c);
        } else if (outvoted && z->sensor == SENSOR_HEIGHT) {
            start_zero(v, m, z, stated, &c);
            nis = compare(v, m, z, stated, &c);
        }
    }
    const real odds = (s->state.faulty > 0 ? prior / (1 - prior) : FIRST_FAULT_ODDS) *
                      real_exp(real_min(nis - even, 100) / 2);
    const real sound = 1 / (1 + odds);
    s->state.faulty = float_max((float)(1 - sound), 1e-9f);
    s->rejected = !(sound > R(0.01));
    out.fate = MVCP_FATE_OUTLIER;
    note_position(v, m, z, stated);
    if (s->rejected)
        return out;
    s->held = 0;
    s->trusted += s->count > 1 ? real_min(interval, 1) : 0;
    if (t.lagging && v->unranged >= 1)
        v->boost = real_min(v->boost * 8, 1000);
    if (places) {
        v->silence = real_min(v->silence, -z->lag);
        v->unchanged = s->state.held > 0 ? v->unchanged : 0;
    }
    mvcp_vehicle_correct(v, &c, sound > R(0.99) ? 1 : sound);
    out.weight = (float)sound;
    out.fate = sound > R(0.5) ? MVCP_FATE_USED : MVCP_FATE_DOWNWEIGHTED;
    return out;
}
