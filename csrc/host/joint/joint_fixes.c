/* An epoch's fixes in the central filter, and with them the height limits, which are as linear. */
#include "joint.h"

/* Writes an equation for each axis, and returns the fate. */
static fate weigh(const joint *j, const model *m, const seat *s, const fix_reading *fix,
                  equation out[3]) {
    real stated[3], spread[3], z2 = 0;
    mvcp_check_fix(fix, stated);
    for (int k = 0; k < 3; k++) {
        equation *e = out + k;
        const real variance = stated[k] * s->fix_noise;
        *e = (equation){0};
        if (variance == 0 || (k == 2 && m->flat))
            continue;
        equation_add(e, s->first + k, 1);
        equation_add(e, s->first + JOINT_VELOCITY + k, fix->lag);
        equation_add(e, s->first + joint_gnss(m) + k, m->fix_slow * real_sqrt(variance));
        e->miss = fix->position[k] - equation_apply(e, j->mean);
        e->variance =
            m->fix_white * variance - m->step.drive.at[k] * fix->lag * square(fix->lag) / 3;
        spread[k] = equation_spread(e, j->covariance) + e->variance;
        z2 += square(e->miss) / spread[k];
    }
    const real widened = z2 < FIX_GATE ? widening(z2, FIX_KNEE, FIX_GATE) : 0;
    for (int k = 0; k < 3; k++)
        if (out[k].terms)
            out[k].variance =
                z2 < FIX_GATE ? joint_floor(out[k].variance + widened * spread[k], spread[k]) : 0;
    return z2 < FIX_GATE ? accepted((float)widened) : FATE_OUTLIER;
}

/* Measures z as the middle of its limits, just firmly enough to make its variance fit them. */
static equation restraint(const joint *j, const real height[2], int32_t z) {
    const real width = height[1] - height[0], limit = square(width) / 10;
    const real variance = dense_row(j->covariance, (size_t)z)[z];
    equation e = {0};
    if (width > 0 && width < MAX_LENGTH && variance > limit) {
        equation_add(&e, z, 1);
        e.miss = height[0] + width / 2 - j->mean[z];
        e.variance = joint_floor(limit * variance / (variance - limit), variance);
    }
    return e;
}

static void update(joint *j, const model *m, size_t count) {
    real *change = j->change.data;
    const pending_update pending =
        mvcp_update_mean(j->covariance, j->equations.data, count, change, j->scratch.data);
    mvcp_update_covariance(j->covariance, &pending);
    if (pending.reach.rows)
        mvcp_joint_move(j, m, change);
}

void mvcp_joint_take_fixes(joint *j, mvcp_fleet *fleet) {
    const model *m = &fleet->model;
    equation *equations = j->equations.data;
    size_t count = 0;
    for (size_t i = 0; i < fleet->count; i++) {
        seat *const seats[2] = {j->seats + i, NULL};
        const mvcp_end *last = mvcp_fleet_ends(fleet, i, END_STATION);
        for (const mvcp_end *end = mvcp_fleet_ends(fleet, i, END_FIX); end < last; end++) {
            uint8_t *written = fleet->fixes.fate + end->row;
            if (seats[0]->first == NO_STATE || *written > FATE_OUTLIER)
                continue;
            const fix_reading fix = mvcp_fleet_fix(fleet, end);
            const fate outcome = weigh(j, m, seats[0], &fix, equations + count);
            joint_decide(seats, written, outcome, fix.lag);
            count += 3;
        }
    }
    update(j, m, count);
    count = 0;
    for (size_t i = 0; i < fleet->count; i++)
        if (j->seats[i].first != NO_STATE)
            equations[count++] = restraint(j, m->options.height, j->seats[i].first + 2);
    update(j, m, count);
}
