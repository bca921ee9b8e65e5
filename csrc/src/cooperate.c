#include "cooperate.h"

/* The own track's mean, less the fused one's. */
INLINE quad own_gap(const vehicle *v) {
    return quad_subtract(v->own.state->mean, v->fused.state->mean);
}

/* An own track that the fused one contradicts has been misled, and must not drag others. */
INLINE real trust_in_own(const vehicle *v, quad gap) {
    tile spread = tile_from_corner(v->shared, 0);
    tile_step(&spread, 1, filter_tile(&v->own, 0, 0));
    tile_step(&spread, 1, filter_tile(&v->fused, 0, 0));
    const tile inverse = tile_invert(&spread, TILE_PIVOT);
    return square(OWN_KNEE / real_max(quad_dot(gap, tile_apply(&inverse, gap)), OWN_KNEE));
}

/* Blends the own track's information into the neighbourhood's. */
INLINE void follow_neighbourhood(vehicle *v, const model *m, const tile *own) {
    const quad last = own->column[3];
    const real coupling[3] = {last.at[0], last.at[1], last.at[2]};
    const real blend = v->neighbourhood[XX] > 0 ? m->blend : 1;
    real marginal[6];
    tile_corner(own, marginal);
    sym_add_outer(marginal, -1 / last.at[3], coupling);
    for (int k = 0; k < 6; k++)
        v->neighbourhood[k] += blend * (marginal[k] - v->neighbourhood[k]);
}

/* The covariance of a typical own track nearby, which sizes the error that neighbours share. */
INLINE void size_nearby(vehicle *v, real out[6]) {
    real mine[6];
    tile_corner(filter_tile(&v->own, 0, 0), mine);
    memcpy(out, mine, sizeof mine);
    if (!sym_invert(v->neighbourhood, out))
        v->neighbourhood[XX] = 0;
    /* A few sure tracks rule the average, yet may leave the fleet free to turn about them. Only
     * ordinary fixes hold that turn, so a vehicle that has them gives its own track a say. */
    const real say = vehicle_lacks_fixes(v) ? 0 : OWN_SAY;
    for (int k = 0; k < 6; k++)
        out[k] += say * (mine[k] - out[k]);
    /* The probes know better, but have a say only when the shared error is large. So in ordinary
     * running no position depends on their draws. */
    for (int k = 0; k < 3; k++) {
        const real seen = (real)v->scatter[sym_diagonal(k)] - 4 * filter_entry(&v->fused, k, k);
        out[sym_diagonal(k)] += real_max(seen - PROBE_ALARM, 0) / SHARED_GUESS;
    }
}

/* The inverse of `information`, as it is broadcast. */
INLINE void set_gain(equations *e, const tile *information) {
    tile gain = tile_invert(information, NARROW_PIVOT);
    for (int k = 0; k < 4; k++)
        gain.column[k] = quad_multiply(gain.column[k], quad_of(1, 1, 1, -1));
    gain.column[3] = quad_scale(-1, gain.column[3]);
    tile_narrow(&e->gain, &gain);
}

STAGE void state_equations(vehicle *v, const model *m, equations *e, sheaf *value, int axes) {
    const quad gap = own_gap(v), zero = quad_all(0);
    tile own = tile_invert(filter_tile(&v->own, 0, 0), TILE_PIVOT);
    if (quad_dot(gap, tile_apply(&own, gap)) > OWN_KNEE) {
        const real trust = real_max(trust_in_own(v, gap), R(1e-6));
        for (int k = 0; k < 4; k++)
            own.column[k] = quad_scale(trust, own.column[k]);
    }
    real floor[6];
    follow_neighbourhood(v, m, &own);
    size_nearby(v, floor);
    sheaf drive = sheaf_zero(), runs;
    tile_narrow(&e->own, &own);
    sheaf_gather(&runs, &gap, v->own.state->error, axes);
    sheaf_add_product(&drive, &e->own, &runs, axes);

    /* The fused track carries vehicles with no source of their own. It is widened until it cannot
     * outweigh the own tracks around it, since it holds what they said before. */
    for (int k = 0; k < 6; k++) {
        v->shared[k] = v->cooperated ? SHARED_GUESS * floor[k] : 0;
        floor[k] *= PRIOR_WIDENING;
    }
    tile prior = tile_from_corner(floor, PRIOR_OFFSET_FLOOR * m->radio_variance);
    tile_step(&prior, PRIOR_WIDENING, filter_tile(&v->fused, 0, 0));
    prior = tile_invert(&prior, TILE_PIVOT);
    tile_narrow(&e->part, &prior);
    sheaf_gather(&runs, &zero, v->fused.state->error, axes);
    sheaf_add_product(&drive, &e->part, &runs, axes);
    tile_step(&prior, 1, &own);
    tile_narrow(&e->part, &prior);
    sheaf_copy(&e->drive, &drive);

    /* The first value: the prior, under most of the force that the links last exerted. */
    const float rounds = (float)m->options.rounds;
    set_gain(e, &prior);
    sheaf_step(&drive, rounds / (rounds + (float)CARRY_ROUNDS), &v->carry, axes);
    rounds_solve(e, &drive, value, axes);
}

STAGE void write_greeting(const vehicle *v, const model *m, greeting *hello) {
    const tile *place = filter_tile(&v->fused, 0, 0);
    real covariance[6];
    tile_corner(place, covariance);
    hello->point = v->fused.state[0].mean;
    for (int k = 0; k < 3; k++)
        hello->velocity[k] = (float)v->fused.state[1].mean.at[k];
    hello->speed_variance = (float)vehicle_speed_variance(v);
    for (int k = 0; k < 6; k++) {
        hello->covariance[k] = (float)covariance[k];
        hello->neighbourhood[k] = (float)v->neighbourhood[k];
    }
    hello->offset_variance = (float)(m->offsets * place->column[3].at[3]);
    hello->shared_variance = (float)(sym_trace(v->shared) * R(1.0 / 3));
    hello->range_noise =
        (float)(v->range_noise + v->slack / square(real_max(m->options.range_sigma, R(0.01))));
    hello->wariness = (float)v->wariness;
}

HOT void mvcp_rounds_open(vehicle *v, const model *m, greeting *hello, equations *e, sheaf *value) {
    if (v->placed) {
        WITH_AXES(m, state_equations, v, m, e, value);
        write_greeting(v, m, hello);
    } else {
        *hello = (greeting){.key = 0};
    }
    hello->key = v->key;
    hello->status = !v->placed ? MVCP_UNKNOWN : v->ambiguous ? MVCP_AMBIGUOUS : MVCP_OK;
}

void mvcp_rounds_keep_anchor(vehicle *v, const greeting *other, const range_reading *reading,
                             real stated) {
    const real lag = reading->lag;
    const float *c = other->covariance;
    const real vagueness = (real)((c[XX] + c[YY] + c[ZZ]) / 2 + other->shared_variance) +
                           square(lag) * (real)other->speed_variance;
    anchor a;
    a.range = reading->range;
    a.variance = stated + vagueness / v->range_noise;
    a.age = -lag;
    a.key = other->key;
    for (int k = 0; k < 3; k++)
        a.position[k] = other->point.at[k] + lag * (real)other->velocity[k];
    mvcp_anchors_keep(v, &a);
}

HOT void mvcp_rounds_prepare(vehicle *v, const survey *s, equations *e) {
    tally *t = &v->tally;
    t->seen += s->tally.seen;
    t->rejected += s->tally.rejected;
    t->plausible += s->tally.plausible;
    t->skew += s->tally.skew;
    t->impossible += s->tally.impossible;
    t->excess += s->tally.excess;
    t->misfit += s->tally.misfit;
    t->starved += s->tally.starved;
    t->links = s->tally.links;
    if (!t->links)
        return;
    const link_sums *sums = &s->sums;
    narrow_tile both = e->part;
    narrow_tile_step(&both, 1, &sums->information);
    const tile information = tile_widen(&both);
    set_gain(e, &information);
    e->part = sums->information;
    sheaf_copy(&v->carry, &sums->force); /* kept there until the rounds close */
    sheaf_step(&e->drive, 1, &sums->force, 4);
    t->lag = sums->totals.at[SUM_LAG] / sums->totals.at[SUM_WEIGHT];
    const real share = (real)(1 / (1 + sums->totals.at[SUM_COMPANY]));
    for (int k = 0; k < 6; k++)
        v->neighbourhood[k] =
            share * (v->neighbourhood[k] + (real)sums->around[k / 4].at[k < 4 ? k : k - 2]);
}

/* Added to the links' information, as a share of its diagonal. It outweighs float's rounding, which
 * would otherwise decide what is known in a direction that they leave open. */
#define RIDGE R(4e-6)

/* Adds an information pair about the correction, as one measurement for each pivot of L D L'. */
STAGE void absorb(filter *f, const narrow_tile *information, sheaf *vector, real lag, int axes) {
    const quad origin = quad_add(f->state[0].mean, quad_scale(lag, quad_spatial(f->state[1].mean)));
    tile rest = tile_widen(information);
    measurement rows[TOGETHER];
    int count = 0;
    UNROLL_FOR_SPEED for (int k = 0; k < axes; k++) {
        const real ridge = RIDGE * (real)information->column[k].at[k];
        const real pivot = rest.column[k].at[k] + ridge;
        if (pivot > ridge / 4) {
            const real variance = 1 / pivot;
            rest.column[k].at[k] = pivot;
            const quad slope = quad_scale(variance, rest.column[k]);
            const probe part = vector->axis[k];
            tile_add_outer(&rest, quad_scale(-pivot, slope), slope);
            for (int j = k + 1; j < axes; j++)
                probe_add(vector->axis + j, -(float)slope.at[j], &part);

            measurement *row = rows + count++;
            row->h = (slopes){slope, quad_scale(lag, quad_spatial(slope)), -1, lag != 0, 0, 0};
            row->measured = (strand){quad_dot(slope, origin) + variance * (real)part.at[REAL_RUN],
                                     probe_scale((float)variance, part)};
            probe_set_real_run(&row->measured.error, 0);
            row->variance = variance;
        }
        if (count == TOGETHER || k == axes - 1) {
            mvcp_filter_measure(f, rows, count);
            count = 0;
        }
    }
}

STAGE void take_links(vehicle *v, const equations *e, const closing *c, int axes) {
    sheaf value, vector;
    sheaf_copy(&vector, &e->drive);
    sheaf_step(&vector, 1, &c->pull, axes);
    rounds_solve(e, &vector, &value, axes);
    negate_offset(&value, axes);

    /* The links' pair: the information that neighbours leave, and the whole force at `value`. */
    narrow_tile less_yielded = c->firm;
    narrow_tile_step(&less_yielded, -1, &e->part);
    KEEP_IN_MEMORY(less_yielded);
    sheaf_copy(&vector, &v->carry);
    sheaf_step(&vector, 1, &c->pull, axes);
    sheaf_add_product(&vector, &less_yielded, &value, axes);

    const quad gap = own_gap(v);
    sheaf own, carry = sheaf_zero();
    sheaf_gather(&own, &gap, v->own.state->error, axes);
    sheaf_step(&value, -1, &own, axes);
    sheaf_add_product(&carry, &e->own, &value, axes);
    sheaf_copy(&v->carry, &carry);
    absorb(&v->fused, &c->firm, &vector, (real)v->tally.lag, axes);
}

HOT void mvcp_rounds_close(vehicle *v, const model *m, const equations *e, const closing *c) {
    if (!v->tally.links)
        return;
    WITH_AXES(m, take_links, v, e, c);
    v->cooperated = 1;
    vehicle_ranged(v, (real)v->tally.lag);
}
