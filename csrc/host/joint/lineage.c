#include "lineage.h"

#include <string.h>

void mvcp_lineage_move(lineage *states, int32_t place, int32_t rate, const int32_t parents[2],
                       const model *m, const vehicle *v, real haste) {
    const real dt = m->step.dt;
    for (int k = 0; k < 3; k++) {
        const real gained = haste * m->step.drive.at[k] * dt, free = k < 2 || !m->flat;
        states[place + k] =
            (lineage){parents[0] + k, rate + k, 1, gained * dt * dt / 3 + free * v->loosened[0],
                      gained * dt / 2};
        states[rate + k] = lineage_of(parents[1] + k, 1, gained + free * v->loosened[1]);
    }
}

void mvcp_lineage_mean(const lineage *states, size_t count, real dt, const real *before,
                       real *out) {
    for (size_t i = 0; i < count; i++) {
        const lineage *l = states + i;
        real value = l->parent == NO_STATE ? 0 : l->factor * before[l->parent];
        if (l->rate != NO_STATE)
            value += dt * before[states[l->rate].parent];
        out[i] = value;
    }
}

HOT void mvcp_lineage_covariance(const lineage *states, real dt, dense before, dense mixed,
                                 dense out) {
    for (size_t i = 0; i < out.rows; i++) {
        const lineage *l = states + i;
        real *restrict row = dense_row(mixed, i);
        if (l->parent == NO_STATE) {
            memset(row, 0, before.columns * sizeof *row);
        } else {
            const real *parent = dense_row(before, (size_t)l->parent), factor = l->factor;
            const real span = l->rate == NO_STATE ? 0 : dt;
            const real *rate =
                l->rate == NO_STATE ? parent : dense_row(before, (size_t)states[l->rate].parent);
            for (size_t j = 0; j < before.columns; j++)
                row[j] = factor * parent[j] + span * rate[j];
        }
        mvcp_lineage_mean(states, out.rows, dt, row, dense_row(out, i));
    }
    for (size_t i = 0; i < out.rows; i++) {
        const lineage *l = states + i;
        dense_row(out, i)[i] += l->variance;
        if (l->rate != NO_STATE) {
            dense_row(out, i)[l->rate] += l->cross;
            dense_row(out, (size_t)l->rate)[i] += l->cross;
        }
    }
}
