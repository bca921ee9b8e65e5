/* Starting, moving and bounding a vehicle's two filters. */
#include <string.h>

#include "vehicle.h"

/* Of a state that must stay put, and of an own track that knows nothing. The latter is finite so
 * that float can still resolve a range against it. */
#define PINNED R(1e-10)
#define LEASH R(100)

enum { COMMON_SEED = 0x51ED270B };

static void lay_out(vehicle *v, void *storage, int capacity) {
    v->capacity = capacity;
    v->own.state = storage;
    v->own.covariance = (tile *)(v->own.state + capacity);
    v->fused.state = (bundle *)(v->own.covariance + FILTER_TILES(capacity));
    v->fused.covariance = (tile *)(v->fused.state + capacity);
}

void mvcp_vehicle_init(vehicle *v, uint32_t key, void *storage, int capacity) {
    memset(v, 0, sizeof *v);
    lay_out(v, storage, capacity);
    v->key = key;
    v->range_noise = v->fixes.noise = v->boost = v->unranged = 1;
}

static void copy_filter(filter *to, const filter *from) {
    to->blocks = from->blocks;
    memcpy(to->state, from->state, (size_t)from->blocks * sizeof(bundle));
    memcpy(to->covariance, from->covariance, (size_t)FILTER_TILES(from->blocks) * sizeof(tile));
}

void mvcp_vehicle_move(vehicle *v, void *storage, int capacity) {
    const filter own = v->own, fused = v->fused;
    lay_out(v, storage, capacity);
    copy_filter(&v->own, &own);
    copy_filter(&v->fused, &fused);
}

static void reset_state(vehicle *v, int i, real mean, real variance) {
    const probe error = probe_scale((float)real_sqrt(variance), vehicle_draw(v));
    mvcp_filter_reset(&v->fused, i, mean, variance, &error);
}

static void start_offsets(vehicle *v, const model *m) {
    filter *f = &v->fused;
    const real common = square(COMMON_OFFSET) * m->radio_variance;
    const probe shared = probe_scale((float)real_sqrt(common), probe_draw(COMMON_SEED));
    const probe mine = probe_step(shared, (float)m->options.range_bias, probe_draw(v->key));
    /* Without offsets the state is unused, and needs only to be invertible. */
    const real variance = m->offsets > 0 ? common + m->radio_variance : 1;
    mvcp_filter_reset(f, STATE_OFFSET, 0, variance, &mine);
    mvcp_filter_reset(f, STATE_STATION_OFFSET, 0, common, &shared);
    filter_tile(f, 1, 0)->column[3].at[3] = common;
}

/* Sets the position's covariance, and draws its probes by a Cholesky factor. */
static void start_position(vehicle *v, const real position[3], const real covariance[6]) {
    tile *place = filter_tile(&v->fused, 0, 0);
    tile rest = *place = tile_from_corner(covariance, 0);
    v->fused.state->mean = quad_of(position[0], position[1], position[2], 0);
    for (int k = 0; k < 3; k++) {
        const real pivot = real_max(rest.column[k].at[k], TILE_PIVOT * place->column[k].at[k]);
        const quad column = quad_scale(1 / real_sqrt(pivot), rest.column[k]);
        const strand noise = {0, vehicle_draw(v)};
        bundle_add_strands(v->fused.state, &column, &noise, 1);
        tile_add_outer(&rest, quad_scale(-1, column), column);
    }
}

static void loosen_filter(filter *f, const model *m, int block, real variance,
                          const probe noise[3]) {
    const float sigma = (float)real_sqrt(variance);
    tile_add_diagonal(filter_tile(f, block, block),
                      quad_of(variance, variance, m->flat ? 0 : variance, 0));
    for (int k = 0; k < 3 - m->flat; k++)
        f->state[block].error[k] = probe_step(f->state[block].error[k], sigma, noise[k]);
}

static void draw_three(vehicle *v, probe noise[3]) {
    for (int k = 0; k < 3; k++)
        noise[k] = vehicle_draw(v);
}

void mvcp_track_restart(vehicle *v, const model *m, const real position[3],
                        const real covariance[6], real speed, int vouched) {
    filter *f = &v->fused;
    for (f->blocks = 0; f->blocks < vehicle_base_blocks(&m->options);)
        mvcp_filter_extend(f);
    start_position(v, position, covariance);
    start_offsets(v, m);
    for (int k = 0; k < 3; k++) {
        reset_state(v, STATE_VELOCITY + k, 0, square(k < 2 ? speed : real_min(speed, START_CLIMB)));
        if (f->blocks > 2)
            reset_state(v, STATE_GNSS + k, 0, 1);
    }
    if (m->flat) {
        reset_state(v, 2, m->options.height[0], PINNED);
        reset_state(v, STATE_VELOCITY + 2, 0, 0);
    }
    copy_filter(&v->own, f);
    if (!vouched) {
        probe noise[3];
        draw_three(v, noise);
        loosen_filter(&v->own, m, 0, LEASH, noise);
    }
    v->placed = 1;
    v->restarts++;
    v->cooperated = v->unsettled = v->ambiguous = v->slots = 0;
    v->votes = 0;
    v->silence = v->slack = v->adrift = v->dispute = v->doubt = v->unreviewed = 0;
    v->boost = 1;
    v->wariness = 1;
    v->carry = sheaf_zero();
    v->tally = (tally){0};
    v->fixes.trusted = v->fixes.held = 0;
    v->fixes.rejected = v->fixes.runaway = 0;
    for (int k = 0; k < 6; k++)
        v->neighbourhood[k] = v->shared[k] = v->scatter[k] = 0;
}

void mvcp_vehicle_start(vehicle *v, const model *m, const real position[3], real sigma) {
    real covariance[6] = {0};
    if (!(dot3(position, position) < square(MAX_LENGTH) && sigma >= 0 && sigma < MAX_SIGMA))
        return;
    sym_add_diagonal(covariance, square(real_max(sigma, MIN_SIGMA)));
    mvcp_track_restart(v, m, position, covariance, START_SPEED * 2 / 3, 1);
}

void mvcp_track_loosen(vehicle *v, const model *m, real place, real speed) {
    v->loosened[0] += place;
    v->loosened[1] += speed;
    for (int block = 0; block < 2; block++) {
        probe noise[3];
        draw_three(v, noise);
        loosen_filter(&v->own, m, block, block ? speed : place, noise);
        loosen_filter(&v->fused, m, block, block ? speed : place, noise);
    }
}

HOT void mvcp_vehicle_begin(vehicle *v, const model *m) {
    const real dt = m->step.dt;
    v->seed = v->key ^ m->salt;
    v->haste = v->boost * (v->tally.links ? LINKED_HASTE : 1);
    v->tally = (tally){0};
    v->silence += dt;
    v->unranged += dt;
    v->unreviewed += dt;
    v->fixes.age += dt;
    v->boosted = v->boost;
    v->loosened[0] = v->loosened[1] = 0;
    for (int i = 0; v->anchors && i < v->anchors->count; i++)
        v->anchors->of[i].age += dt;
    if (!v->placed)
        return;
    for (int i = 0; i < v->slots; i++)
        v->slot_heard[i] = (uint16_t)(v->slot_heard[i] + (v->slot_heard[i] < UINT16_MAX));

    quad kick = m->kick;
    if (v->boost > 1) {
        const real root = real_sqrt(v->boost);
        kick = quad_multiply(kick, quad_of(root, root, root, 1));
    }
    transition_noise noise;
    for (int b = 0; b < v->fused.blocks - 1; b++) {
        const quad sigma = b ? m->renewal_sigma[b > 1] : kick;
        for (int k = 0; k < 4; k++)
            noise.of[b][k] = probe_scale((float)sigma.at[k], vehicle_draw(v));
    }
    /* Vehicles that travel together turn together, which matters once none has a source. */
    const real dark = real_min(sym_trace(v->shared) / 10 - R(0.1), CONVOY);
    for (int k = 0; dark > 0 && k < 3; k++)
        noise.of[0][k] =
            probe_step(probe_scale((float)real_sqrt(1 - dark), noise.of[0][k]),
                       (float)(real_sqrt(dark) * kick.at[k]), probe_draw(m->salt + (uint32_t)k));
    const real haste = OWN_HASTE * v->boost;
    transition step = m->step;
    step.drive = quad_multiply(m->step.drive, quad_of(haste, haste, haste, 1));
    mvcp_filter_predict(&v->own, &step, &noise);
    step.drive = quad_multiply(m->step.drive, quad_of(v->haste, v->haste, v->haste, 1));
    mvcp_filter_predict(&v->fused, &step, &noise);
}

/* Measures one axis as `towards`, just firmly enough to bring its variance down to `limit`. */
static void restrain(filter *f, int axis, const strand *towards, real limit) {
    measurement row = {{quad_unit(axis), quad_all(0), axis, 0, 0, 0}, *towards, 0};
    forecast expected;
    mvcp_filter_forecast(f, &row.h, &expected);
    row.variance = limit * expected.variance / (expected.variance - limit);
    if (expected.variance > limit)
        mvcp_filter_update(f, &expected, &row);
}

static void confine_height(filter *f, const real height[2], const probe *noise) {
    const real width = height[1] - height[0];
    if (width < MAX_LENGTH) {
        const strand middle = {height[0] + width / 2, probe_scale((float)width * 0.29f, *noise)};
        restrain(f, 2, &middle, square(width) / 7 + PINNED);
    }
    const real z = filter_mean(f, 2), slack = real_sqrt(filter_entry(f, 2, 2)) / 2;
    const real excess = z - real_min(real_max(z, height[0] - slack), height[1] + slack);
    /* The other states follow by regression. The covariance stays: a wall is no measurement. */
    for (int b = 0; excess != 0 && b < f->blocks; b++)
        f->state[b].mean = quad_step(f->state[b].mean, -excess / filter_entry(f, 2, 2),
                                     filter_tile(f, b, 0)->column[2]);
}

void mvcp_track_confine(vehicle *v, const model *m) {
    const real *height = m->options.height;
    if (!m->flat && (height[0] > -MAX_LENGTH || height[1] < MAX_LENGTH)) {
        const probe noise = vehicle_draw(v);
        confine_height(&v->fused, height, &noise);
    }
    if (tile_corner_trace(filter_tile(&v->own, 0, 0)) < LEASH)
        return;
    real covariance[6];
    mvcp_vehicle_covariance(v, covariance);
    for (int k = 0; k < 3; k++) {
        const strand fused = {filter_mean(&v->fused, k), v->fused.state->error[k]};
        restrain(&v->own, k, &fused, real_max(LEASH, 4 * covariance[sym_diagonal(k)]));
    }
}
