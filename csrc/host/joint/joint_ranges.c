/* An epoch's ranges in the central filter: one update, repeated at its own result for as long as
 * the linearisation or the weights would change. */
#include <string.h>

#include "joint.h"

enum { MAX_PASSES = 8 };

/* A vague prediction lets outliers through the gate. So each later pass judges a range by its
 * residual, against this share of the spread that the pass before allowed. */
#define TIGHTENING R(0.25)

/* Of its shadow's, whose wider spreads make the same range less of a surprise. */
#define WARINESS R(0.95)

/* The range's equation at the mean plus `change`. Returns its residual there. */
static real linearise(const joint *j, const model *m, joint_range *r, const real *change,
                      equation *e) {
    const real lag = r->reading.lag;
    real sight[3] = {0, 0, 0}, offsets = 0;
    for (int side = 0; side < 2; side++)
        for (int k = 0; k < 3; k++) {
            const int32_t at = r->ends[side] + k, rate = at + JOINT_VELOCITY;
            const real then = r->ends[side] == NO_STATE
                                  ? r->place[k]
                                  : j->mean[at] + change[at] + lag * (j->mean[rate] + change[rate]);
            sight[k] += side ? -then : then;
        }
    r->distance = real_max(real_sqrt(dot3(sight, sight)), MIN_SIGMA);
    e->terms = 0;
    for (int side = 0; side < 2 && r->ends[side] != NO_STATE; side++)
        for (int k = 0; k < 3 - m->flat; k++) {
            const real slope = (side ? -sight[k] : sight[k]) / r->distance;
            equation_add(e, r->ends[side] + k, slope);
            equation_add(e, r->ends[side] + JOINT_VELOCITY + k, lag * slope);
        }
    if (m->offsets > 0) {
        const int32_t other = r->ends[1] == NO_STATE ? r->station : r->ends[1] + JOINT_OFFSET;
        const int32_t states[4] = {j->common, r->ends[0] + JOINT_OFFSET, other, r->wander};
        for (int k = 0; k < 4; k++)
            if (states[k] != NO_STATE) {
                equation_add(e, states[k], k ? 1 : 2);
                offsets += (k ? 1 : 2) * (j->mean[states[k]] + change[states[k]]);
            }
    }
    const real residual = r->reading.range - r->distance - r->excess - offsets;
    e->miss = residual + equation_apply(e, change);
    return residual;
}

/* The variance of one end's position relative to the other's, over all axes. */
static real relative_trace(const joint *j, const joint_range *r) {
    real block[6], sum = 0;
    for (int a = 0; a < 2 && r->ends[a] != NO_STATE; a++)
        for (int b = 0; b <= a; b++) {
            joint_block(j, r->ends[a], r->ends[b], block);
            sum += (a == b ? 1 : -2) * sym_trace(block);
        }
    return sum;
}

/* Fills in what a range between two seated radios needs. `other` is NULL for a station. */
static void describe(const joint *j, const mvcp_fleet *fleet, size_t i, const vehicle *other,
                     real stated, joint_range *r) {
    const model *m = &fleet->model;
    const vehicle *v = shadow_of(fleet, i);
    const int32_t index = r->end->other;
    const int32_t radio = other ? fleet->members[index].radio : fleet->station_base + index;
    const real lag = r->reading.lag;
    r->ends[0] = r->seats[0]->first;
    r->ends[1] = other ? r->seats[1]->first : NO_STATE;
    r->place = other ? NULL : fleet->station_positions + 3 * index;
    r->station = other ? NO_STATE : mvcp_joint_extra(j, radio, radio);
    r->wander = mvcp_joint_extra(j, fleet->members[i].radio, radio);
    r->wariness = WARINESS * real_max(v->wariness, other ? other->wariness : 0);
    r->noise = stated * real_max(v->range_noise, other ? other->range_noise : 0) -
               (other ? 2 : 1) * m->step.drive.at[0] * lag * square(lag) / 3;
    r->noise += v->slack + (other ? other->slack : 0);
    if (r->wander == NO_STATE)
        r->noise += m->wander_variance;
    if (!other && r->station == NO_STATE)
        r->noise += m->station_variance - m->wander_variance;
}

/* Lists the ranges that the filter can use. The others keep their shadow's fate. */
static size_t gather(joint *j, mvcp_fleet *fleet) {
    joint_range *ranges = j->ranges.data;
    size_t count = 0;
    for (size_t i = 0; i < fleet->count; i++) {
        const mvcp_end *vehicles = mvcp_fleet_ends(fleet, i, END_VEHICLE);
        const mvcp_end *last =
            fleet->options.rounds ? mvcp_fleet_ends(fleet, i, END_KINDS) : vehicles;
        for (const mvcp_end *end = mvcp_fleet_ends(fleet, i, END_STATION); end < last; end++) {
            seat *me = j->seats + i, *other = end < vehicles ? NULL : j->seats + end->other;
            const range_reading reading = mvcp_fleet_range(fleet, end);
            real stated;
            /* A shadow calls a range an outlier if its station has often been wrong. */
            if (end->row < 0 || fleet->ranges.fate[end->row] == FATE_INVALID ||
                (!other && fleet->ranges.fate[end->row] == FATE_OUTLIER) ||
                check_range(&fleet->options, &reading, &stated) != FATE_USED)
                continue;
            if (me->first == NO_STATE || (other && other->first == NO_STATE)) {
                fleet->ranges.fate[end->row] = FATE_NO_POSITION;
            } else if (other && (me->unproven || other->unproven)) {
                fleet->ranges.fate[end->row] = FATE_AMBIGUOUS;
            } else {
                joint_range *r = ranges + count++;
                if (other)
                    mvcp_joint_link(j, me, other);
                *r = (joint_range){.seats = {me, other}, .end = end, .reading = reading};
                describe(j, fleet, i, other ? shadow_of(fleet, (size_t)end->other) : NULL, stated,
                         r);
            }
        }
    }
    return count;
}

/* The variance that a residual adds to the noise, or a negative number if it is past the gate. */
static real surprise(real residual, real spread, real wariness) {
    const real z2 = square(residual) / spread;
    return z2 < RANGE_GATE ? range_widening(residual, z2, wariness) * spread : -1;
}

static void settle(joint_range *r, equation *e, real residual, real widened, real spread) {
    e->variance = widened < 0 ? 0 : joint_floor(r->noise + widened, r->spread);
    r->outcome = widened >= 0   ? accepted((float)(widened / spread))
                 : residual > 0 ? FATE_TOO_LONG
                                : FATE_TOO_SHORT;
}

static void weigh_first(const joint *j, const model *m, joint_range *r, equation *e) {
    const real first_order = linearise(j, m, r, j->change.data, e);
    const real near = real_min(r->distance, r->reading.range);
    r->spread = equation_spread(e, j->covariance);
    const real across = real_max(relative_trace(j, r) - r->spread, 0);
    const real bend = curvature_variance(across, near), spread = r->spread + r->noise + bend;
    /* Error across the line lengthens a range and spreads it, as in stations.c. Both are capped,
     * since later passes linearise at a better guess, and a vague track must be able to close in.
     */
    r->excess = real_min(3 * across / (2 * near), real_sqrt(r->noise));
    r->noise += real_min(bend, 2 * (r->spread + r->noise));
    const real residual = e->miss = first_order - r->excess;
    r->widened = surprise(residual, spread, r->wariness);
    settle(r, e, residual, r->widened, spread);
}

/* Returns whether the range has so changed that the update must be made again. */
static int weigh_again(const joint *j, const model *m, joint_range *r, equation *e, real share) {
    if (r->widened < 0)
        return 0;
    const real linear = e->miss - equation_apply(e, j->change.data), before = e->variance;
    const real residual = linearise(j, m, r, j->change.data, e);
    const real spread = r->noise + share * r->spread, widened = surprise(residual, spread, 0);
    settle(r, e, residual, widened < 0 ? widened : real_max(widened, r->widened), spread);
    if (before == 0)
        return square(residual) < RANGE_KNEE * r->noise;
    return square(residual - linear) > before / 4 ||
           square(residual) > RANGE_GATE * before * R(0.7);
}

void mvcp_joint_take_ranges(joint *j, mvcp_fleet *fleet) {
    const model *m = &fleet->model;
    const size_t count = gather(j, fleet);
    joint_range *ranges = j->ranges.data;
    equation *equations = j->equations.data;
    real *change = j->change.data, share = 1;
    memset(change, 0, j->size * sizeof *change);
    for (size_t i = 0; i < count; i++)
        weigh_first(j, m, ranges + i, equations + i);

    pending_update pending;
    for (int pass = 1, again = 1; again; pass++) {
        pending = mvcp_update_mean(j->covariance, equations, count, change, j->scratch.data);
        share *= TIGHTENING;
        again = 0;
        for (size_t i = 0; i < count; i++) {
            ranges[i].taken = ranges[i].outcome;
            again |= pass < MAX_PASSES && weigh_again(j, m, ranges + i, equations + i, share);
        }
    }
    mvcp_update_covariance(j->covariance, &pending);
    if (pending.reach.rows)
        mvcp_joint_move(j, m, change);

    for (const joint_range *r = ranges; r < ranges + count; r++) {
        joint_decide(r->seats, fleet->ranges.fate + r->end->row, r->taken, r->reading.lag);
        fleet->ranges.residual[r->end->row] = (float)(r->reading.range - r->distance);
    }
}
