#include "cooperate.h"

/* The own track, less the fused one's mean. */
INLINE bundle own_correction(const vehicle *v) {
    bundle own = v->own.state[0];
    own.mean = quad_subtract(own.mean, v->fused.state->mean);
    return own;
}

/* An own track that the fused one contradicts has been misled, and must not drag others. */
INLINE real trust_in_own(const vehicle *v, quad gap) {
    tile spread = tile_from_corner(v->shared, 0);
    tile_step(&spread, 1, filter_tile(&v->own, 0, 0));
    tile_step(&spread, 1, filter_tile(&v->fused, 0, 0));
    const tile inverse = tile_invert(&spread);
    return square(OWN_KNEE / real_max(quad_dot(gap, tile_apply(&inverse, gap)), OWN_KNEE));
}

/* Blends the own track's information into the neighbourhood's, and inverts that. */
INLINE void follow_neighbourhood(vehicle *v, const model *m, const tile *own, real inverse[6]) {
    const quad last = own->column[3];
    const real coupling[3] = {last.at[0], last.at[1], last.at[2]};
    const real blend = v->neighbourhood[XX] > 0 ? m->blend : 1;
    real marginal[6];
    tile_corner(own, marginal);
    sym_add_outer(marginal, -1 / last.at[3], coupling);
    for (int k = 0; k < 6; k++)
        v->neighbourhood[k] += blend * (marginal[k] - v->neighbourhood[k]);
    if (!sym_invert(v->neighbourhood, inverse)) {
        tile_corner(filter_tile(&v->own, 0, 0), inverse);
        v->neighbourhood[XX] = 0;
    }
}

/* The probes know the shared error better, but have a say only when it is large. So in ordinary
 * running no position depends on their draws. */
INLINE void guess_shared(vehicle *v, const real floor[6]) {
    for (int k = 0; k < 6; k++)
        v->shared[k] = v->cooperated ? SHARED_GUESS * floor[k] : 0;
    for (int k = 0; k < 3 && v->cooperated; k++)
        v->shared[sym_diagonal(k)] +=
            real_max((real)v->scatter[sym_diagonal(k)] - 4 * filter_entry(&v->fused, k, k) - 4, 0);
}

HOT void mvcp_rounds_open(vehicle *v, const model *m, greeting *hello, equations *e,
                          bundle *value) {
    if (!v->placed)
        *hello = (greeting){.key = 0};
    hello->key = v->key;
    hello->status = !v->placed ? MVCP_UNKNOWN : v->ambiguous ? MVCP_AMBIGUOUS : MVCP_OK;
    if (!v->placed)
        return;
    const tile *place = filter_tile(&v->fused, 0, 0);
    const bundle own = own_correction(v);
    tile information = tile_invert(filter_tile(&v->own, 0, 0));
    e->trust = 1;
    if (quad_dot(own.mean, tile_apply(&information, own.mean)) > OWN_KNEE) {
        e->trust = real_max(trust_in_own(v, own.mean), R(1e-6));
        for (int k = 0; k < 4; k++)
            information.column[k] = quad_scale(e->trust, information.column[k]);
    }
    const real rounds = (real)m->options.rounds;
    real floor[6];
    follow_neighbourhood(v, m, &information, floor);
    guess_shared(v, floor);

    /* The fused track carries vehicles with no source of their own. It is widened until it cannot
     * outweigh the own tracks around it, since it holds what they said before. */
    for (int k = 0; k < 6; k++)
        floor[k] *= PRIOR_WIDENING;
    tile widened = tile_from_corner(floor, PRIOR_OFFSET_FLOOR * m->radio_variance);
    tile_step(&widened, PRIOR_WIDENING, place);
    e->part = tile_invert(&widened);
    bundle fused = v->fused.state[0], drive = bundle_zero();
    fused.mean = quad_all(0);
    bundle_add_product(&drive, &e->part, &fused);
    bundle_add_product(&drive, &information, &own);
    tile_step(&e->part, 1, &information);

    /* The first value: the prior, under most of the force that the links last exerted. */
    e->gain = tile_invert(&e->part);
    bundle start = bundle_zero();
    e->drive = drive;
    bundle_step(&drive, rounds / (rounds + CARRY_ROUNDS), &v->carry);
    bundle_add_product(&start, &e->gain, &drive);
    negate_offset(&start);
    *value = start;

    hello->point = v->fused.state[0].mean;
    hello->velocity =
        quad_step(quad_spatial(v->fused.state[1].mean), vehicle_speed_variance(v), quad_unit(3));
    tile_corner(place, hello->covariance);
    for (int k = 0; k < 6; k++)
        hello->neighbourhood[k] = v->neighbourhood[k];
    hello->offset_variance = m->offsets * place->column[3].at[3];
    hello->shared_variance = sym_trace(v->shared) / 3;
    hello->range_noise =
        v->range_noise + v->slack / square(real_max(m->options.range_sigma, R(0.01)));
    hello->wariness = v->wariness;
}

void mvcp_rounds_keep_anchor(vehicle *v, const greeting *other, const range_reading *reading,
                             real stated) {
    const quad then = quad_step(other->point, reading->lag, other->velocity);
    const real vagueness = sym_trace(other->covariance) / 2 + other->shared_variance +
                           square(reading->lag) * other->velocity.at[3];
    const anchor a = {{then.at[0], then.at[1], then.at[2]},
                      reading->range,
                      stated + vagueness / v->range_noise,
                      -reading->lag,
                      other->key};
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
    tile_step(&e->part, 1, &s->sums.information);
    e->gain = tile_invert(&e->part);
    e->part = s->sums.information;
    v->carry = s->sums.force; /* kept there until the rounds close */
    e->lag = s->lag / s->weight;
    bundle_step(&e->drive, 1, &s->sums.force);
    const real share = 1 / (1 + s->company);
    for (int k = 0; k < 6; k++)
        v->neighbourhood[k] =
            share * (v->neighbourhood[k] + s->sums.around[k / 4].at[k < 4 ? k : k - 2]);
}

/* Adds an information pair about the correction, as one measurement for each pivot of L D L'. */
INLINE void absorb(filter *f, const tile *information, bundle *vector, real lag) {
    const quad origin = quad_add(f->state[0].mean, quad_scale(lag, quad_spatial(f->state[1].mean)));
    tile rest = *information;
    UNROLL_FOR_SPEED for (int k = 0; k < 4; k++) {
        const real pivot = rest.column[k].at[k];
        if (!(pivot > R(1e-5) * information->column[k].at[k]))
            continue;
        const real variance = 1 / pivot;
        const quad row = quad_scale(variance, rest.column[k]);
        const strand part = {vector->mean.at[k], vector->error[k]};
        tile_add_outer(&rest, quad_scale(-1, rest.column[k]), row);
        bundle_add_strand(vector, quad_scale(-1, row), &part);

        const slopes h = {row, quad_scale(lag, quad_spatial(row)), lag != 0, 0, 0};
        const strand measured = {quad_dot(row, origin) + variance * part.mean,
                                 probe_scale((float)variance, part.error)};
        mvcp_filter_measure(f, NULL, &h, &measured, variance);
    }
}

HOT void mvcp_rounds_close(vehicle *v, const equations *e, const closing *c) {
    if (!v->tally.links)
        return;
    bundle total = e->drive, value = bundle_zero(), given = bundle_zero(), vector = v->carry;
    bundle_step(&total, 1, &c->pull);
    bundle_add_product(&value, &e->gain, &total);
    /* The links' pair: the information that neighbours leave, and the whole force at `value`. */
    tile firm = e->part;
    tile_step(&firm, -1, &c->yielded);
    bundle_add_product(&given, &c->yielded, &value);
    bundle_step(&vector, 1, &c->pull);
    bundle_step(&vector, -1, &given);

    const bundle own = own_correction(v);
    const tile information = tile_invert(filter_tile(&v->own, 0, 0));
    bundle stretch = bundle_zero();
    bundle_step(&stretch, e->trust, &value);
    bundle_step(&stretch, -e->trust, &own);
    v->carry = bundle_zero();
    bundle_add_product(&v->carry, &information, &stretch);

    absorb(&v->fused, &firm, &vector, e->lag);
    v->cooperated = 1;
    vehicle_ranged(v, e->lag);
}
