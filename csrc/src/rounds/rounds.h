/* The rounds of one epoch, in which a vehicle and its neighbours solve for their positions.
 *
 * Each solves for a correction to its fused filter's x, y, z and offset. The ranges are linearised
 * once, and a round is a Jacobi step with momentum. In order:
 *
 *   mvcp_rounds_open     gives the prior message and the first value, to broadcast
 *   link_weigh, mvcp_link_screen and link_add for each range to a neighbour; mvcp_rounds_prepare
 *   rounds - 1 times     link_pull for each link, rounds_step; broadcast the new value
 *   link_pull and link_marginal for each link, mvcp_rounds_close
 */
#ifndef MVCP_ROUNDS_H
#define MVCP_ROUNDS_H

#include "link.h"

/* A vehicle's equations: (local + links.information) value = vector + the neighbours' pull. */
typedef struct {
    mat4f gain; /* the inverse of that matrix, which the last round's message carries */
    ensemble4 vector;
    mat4f local;     /* the local filter's information */
    ensemble4 start; /* and its mean, as a value */
    link_sums links;
} equations;

/* Sums over the links as the rounds close. */
typedef struct {
    mat4f marginal; /* of l l' times link_marginal */
    ensemble4 pull;
} closing;

/* Calls `function` with a last argument `axes` that the compiler knows: 3 without offsets. */
#ifdef MVCP_SIMD
#define WITH_AXES(m, function, ...)                                                                \
    (model_has_offsets(m) ? function(__VA_ARGS__, 4) : function(__VA_ARGS__, 3))
#else
#define WITH_AXES(m, function, ...) ((void)(m), function(__VA_ARGS__, 4))
#endif

/* Writes `prior`; and, unless the position is unknown, `e` and the first `value`. `count` is that
 * of the epoch's ranges to vehicles. */
void mvcp_rounds_open(vehicle *v, const model *m, int count, prior_message *prior, equations *e,
                      ensemble4 *value);

/* Completes the equations from `e->links`. It may be called again after more have been added. */
void mvcp_rounds_prepare(equations *e);

/* Takes the solution into both filters. */
void mvcp_rounds_close(vehicle *v, const model *m, const equations *e, const closing *c);

INLINE void negate_offset(ensemble4 *e, int axes) {
    if (axes > 3)
        ensemble_scale(e->axis + 3, -1, e->axis + 3);
}

/* The value that solves the equations for the right side `sum`, as it is broadcast. */
INLINE void rounds_solve(const equations *e, ensemble4 *sum, ensemble4 *value, int axes) {
    negate_offset(sum, axes);
    ensemble4_clear(value);
    ensemble4_add_product(value, &e->gain, sum, axes);
}

typedef struct {
    float stride, momentum;
} pace;

/* For the step that makes the value of `round`, from 1 on. */
INLINE pace rounds_pace(int round) {
    const float momentum = float_min((float)(round - 1) / (float)(round + 2), (float)MAX_MOMENTUM);
    const pace p = {(float)STRIDE * (1 + momentum), momentum};
    return p;
}

/* Makes the next value. `sum` began as `e->vector`, and is used up. `next` holds the value before
 * `current`, which is not read in the first step. With no links, keep the value instead. */
INLINE void rounds_step(const equations *e, const pace *p, ensemble4 *sum, const ensemble4 *current,
                        ensemble4 *next, int axes) {
    ensemble4 target;
    rounds_solve(e, sum, &target, axes);
    UNROLL for (int k = 0; k < axes; k++) {
        ensemble value;
        ensemble_scale(&value, 1 + p->momentum - p->stride, current->axis + k);
        if (p->momentum > 0)
            ensemble_add(&value, -p->momentum, next->axis + k);
        ensemble_add(&value, p->stride, target.axis + k);
        ensemble_scale(next->axis + k, 1, &value);
    }
}

#endif
