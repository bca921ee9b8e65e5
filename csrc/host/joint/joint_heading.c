/* Ranges cannot tell how a group of vehicles is turned. But linearised at one estimate after
 * another, they seem to, and a filter grows sure of a wrong heading. So when the estimate moves,
 * the covariance's turning directions move with it, as in an invariant Kalman filter
 * (Barrau and Bonnabel, 2017, doi:10.1109/TAC.2016.2594085). */
#include "joint.h"

#define UNLINKED_AFTER R(5)   /* seconds */
#define UNANCHORED_AFTER R(2) /* seconds without a fix or a station */
#define SLIGHT R(1e-4)        /* a variance of the angle that does no harm, rad^2 */

typedef struct {
    int position, velocity; /* their first states */
    real arm[3];            /* from the group's centre */
    real shift[6];          /* of its position and velocity, less that of the best known vehicle */
} part;

typedef struct {
    const part *parts;
    size_t count;
    real inverse_inertia[6];
} group;

void mvcp_joint_link(joint *j, joint_track *a, joint_track *b) {
    const uint64_t old = b->group;
    for (size_t i = 0; old != a->group && i < j->count; i++)
        if (j->tracks[i].group == old)
            j->tracks[i].group = a->group;
    a->unlinked = b->unlinked = 0;
}

void mvcp_joint_unlink(joint *j, joint_track *s, real dt) {
    s->unlinked += dt;
    if (!s->group || s->lost || s->unlinked > UNLINKED_AFTER)
        s->group = ++j->groups;
}

/* sum += a x b */
INLINE void add_cross(real sum[3], const real a[3], const real b[3]) {
    sum[0] += a[1] * b[2] - a[2] * b[1];
    sum[1] += a[2] * b[0] - a[0] * b[2];
    sum[2] += a[0] * b[1] - a[1] * b[0];
}

/* Finds the turn and the turning rate in an error of all states, and adds what they do to the
 * shifts. */
static void follow(const group *g, real *error) {
    real moments[2][3] = {{0}}, angle[3], rate[3];
    for (const part *p = g->parts; p < g->parts + g->count; p++) {
        add_cross(moments[0], p->arm, error + p->position);
        add_cross(moments[1], p->arm, error + p->velocity);
    }
    sym_apply(g->inverse_inertia, moments[0], angle);
    sym_apply(g->inverse_inertia, moments[1], rate);
    for (const part *p = g->parts; p < g->parts + g->count; p++) {
        add_cross(error + p->position, angle, p->shift);
        add_cross(error + p->velocity, angle, p->shift + 3);
        add_cross(error + p->velocity, rate, p->shift);
    }
}

/* Fills in a group whose parts have their states, and returns whether its heading is in doubt. */
static int measure(const joint *j, const real *change, part *parts, group *g) {
    real centre[3] = {0, 0, 0}, inertia[6] = {0}, least = (real)INFINITY, total = 0;
    const part *best = parts;
    for (part *p = parts; p < parts + g->count; p++) {
        real place[6];
        filter_block(&j->filter, p->position, place);
        total += sym_trace(place);
        best = sym_trace(place) < least ? p : best;
        least = real_min(sym_trace(place), least);
        for (int k = 0; k < 3; k++) {
            p->arm[k] = j->filter.mean[p->position + k] - change[p->position + k];
            centre[k] += p->arm[k] / (real)g->count;
        }
    }
    for (part *p = parts; p < parts + g->count; p++) {
        for (int k = 0; k < 3; k++)
            p->arm[k] -= centre[k];
        for (int k = 0; k < 3; k++) {
            p->shift[k] = change[p->position + k] - change[best->position + k];
            p->shift[3 + k] = change[p->velocity + k] - change[best->velocity + k];
        }
        sym_add_diagonal(inertia, R(1.001) * dot3(p->arm, p->arm)); /* a line has an inverse too */
        sym_add_outer(inertia, -1, p->arm);
    }
    return 2 * total > SLIGHT * sym_trace(inertia) && sym_invert(inertia, g->inverse_inertia);
}

void mvcp_joint_move(joint *j, const model *m, const real *change) {
    part parts[MAX_JOINT_VEHICLES];
    group groups[MAX_JOINT_VEHICLES];
    uint8_t listed[MAX_JOINT_VEHICLES] = {0};
    const dense p = joint_covariance(j);
    size_t count = 0, used = 0;
    for (size_t i = 0; i < p.rows; i++)
        j->filter.mean[i] += change[i];
    for (size_t i = 0; i < j->count; i++) {
        group *g = groups + count;
        size_t held = 0; /* three that are fix the heading, or two on a plane */
        *g = (group){parts + used, 0, {0}};
        for (size_t k = i; k < j->count; k++)
            if (!listed[k] && j->tracks[k].group == j->tracks[i].group &&
                is_placed(j->tracks + k)) {
                listed[k] = 1;
                held += j->tracks[k].unanchored < UNANCHORED_AFTER;
                parts[used + g->count++] = (part){.position = position_of(j->tracks + k),
                                                  .velocity = velocity_of(j->tracks + k)};
            }
        if (g->count > 1 && held < g->count && held < (m->flat ? 2u : 3u) &&
            measure(j, change, parts + used, g)) {
            used += g->count;
            count++;
        }
    }
    for (int side = 0; count && side < 2; side++) {
        for (size_t i = 0; i < p.rows; i++)
            for (size_t k = 0; k < count; k++)
                follow(groups + k, dense_row(p, i));
        for (size_t i = 0; !side && i < p.rows; i++)
            for (size_t k = 0; k < i; k++) {
                real *below = dense_row(p, i) + k;
                real *above = dense_row(p, k) + i, kept = *below;
                *below = *above;
                *above = kept;
            }
    }
}
