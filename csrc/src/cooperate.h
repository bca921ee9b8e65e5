/* The rounds of one epoch, in which a vehicle and its neighbours solve for their positions.
 *
 * Each solves for a correction to its fused track: x, y, z and its radio's offset. The ranges are
 * linearised once, and a round is a Jacobi step with momentum. In order:
 *
 *   mvcp_rounds_open         gives the greeting and the first value, to broadcast
 *   survey_begin, survey_range for each range to a neighbour, mvcp_rounds_prepare
 *   rounds - 1 times         link_pull for each link, rounds_step; broadcast the new value
 *   closing_begin, link_pull and link_firmness for each link, mvcp_rounds_close
 */
#ifndef MVCP_COOPERATE_H
#define MVCP_COOPERATE_H

#include "link.h"

/* A vehicle's equations for the rounds: (prior + links) value = drive + pull of the neighbours. */
typedef struct {
    narrow_tile gain; /* the inverse of prior + links, which the last round's message carries */
    sheaf drive;
    narrow_tile part; /* the prior, until mvcp_rounds_prepare; then the links */
    narrow_tile own;  /* the own track's part of the prior */
} equations;

/* Calls `function` with a last argument `axes` that the compiler knows: 3 without offsets. */
#ifdef MVCP_SMALL
#define WITH_AXES(m, function, ...) ((void)(m), function(__VA_ARGS__, 4))
#else
#define WITH_AXES(m, function, ...)                                                                \
    ((m)->offsets > 0 ? function(__VA_ARGS__, 4) : function(__VA_ARGS__, 3))
#endif

/* Writes `hello`; and, unless the position is unknown, `e` and the first `value`. */
void mvcp_rounds_open(vehicle *v, const model *m, greeting *hello, equations *e, sheaf *value);

void mvcp_rounds_prepare(vehicle *v, const survey *s, equations *e);

/* Takes what the links said into the fused track. Call it with no links too. */
void mvcp_rounds_close(vehicle *v, const model *m, const equations *e, const closing *c);

INLINE void survey_begin(survey *s) {
    memset(s, 0, sizeof *s);
}

/* Undoes mvcp_rounds_prepare, so that more ranges can be surveyed before it is called again.
 * `prior` is what `e->part` was at first. What it added to the vehicle's own sums stays there. */
INLINE void survey_resume(survey *s, equations *e, const narrow_tile *prior) {
    e->part = *prior;
    sheaf_step(&e->drive, -1, &s->sums.force, 4);
    s->sums.around[0] = s->sums.around[1] = narrow_zero();
    s->sums.totals.at[SUM_COMPANY] = 0;
    s->tally = (tally){.links = s->tally.links};
}

INLINE void negate_offset(sheaf *s, int axes) {
    if (axes > 3)
        s->axis[3] = probe_scale(-1, s->axis[3]);
}

/* The value that balances the force `pull`, as it is broadcast. This negates that one's offset. */
STAGE void rounds_solve(const equations *e, sheaf *pull, sheaf *value, int axes) {
    negate_offset(pull, axes);
    *value = sheaf_zero();
    sheaf_add_product(value, &e->gain, pull, axes);
}

typedef struct {
    float stride, momentum;
} pace;

/* For the step that makes the value of `round`, from 1 on. */
INLINE pace rounds_pace(int round) {
    const float momentum = float_min((float)(round - 1) / ((float)round + 2), (float)MAX_MOMENTUM);
    const pace p = {(float)STRIDE * (1 + momentum), momentum};
    return p;
}

/* Makes the next value. `pull` began as `e->drive`, and is used up. `next` holds the value before
 * `current`, which is not read in the first step. With no links, keep the value instead. */
INLINE void rounds_step(const equations *e, const pace *p, sheaf *pull, const sheaf *current,
                        sheaf *next, int axes) {
    sheaf target;
    rounds_solve(e, pull, &target, axes);
    UNROLL_FOR_SPEED for (int k = 0; k < axes; k++) {
        probe value = probe_scale(1 + p->momentum - p->stride, current->axis[k]);
        if (p->momentum > 0)
            probe_add(&value, -p->momentum, next->axis + k);
        next->axis[k] = probe_step(value, p->stride, target.axis[k]);
    }
}

INLINE void closing_begin(closing *c) {
    memset(c, 0, sizeof *c);
}

#endif
