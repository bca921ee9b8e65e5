/* Ranges between the antennas of two vehicles. */
#include "../filter/body.h"
#include "link.h"

/* Codes from `first` on are so many yaws, evenly spaced from 0, whose errors have a mean cosine of
 * at least `certainty`. */
static const struct {
    int first, yaws;
    real certainty;
} LEVELS[] = {{48, 80, R(0.99)}, {16, 32, R(0.93)}, {1, 15, R(0.7)}, {0, 1, 0}};

uint8_t mvcp_heading_code(const vehicle *v) {
    mvcp_estimate e;
    report_heading(vehicle_output(v), v->placed ? v->layout.at[STATE_HEADING] : NO_STATE, &e);
    for (int i = 0; LEVELS[i].first; i++)
        if (real_exp(-square(e.yaw_sigma) / 2) > LEVELS[i].certainty) {
            const int step = (int)((e.yaw / (2 * PI) + 1) * (real)LEVELS[i].yaws + R(0.5));
            return (uint8_t)(LEVELS[i].first + step % LEVELS[i].yaws);
        }
    return 0;
}

void mvcp_link_to_bodies(const model *m, const prior_message *a, const prior_message *b,
                         const uint8_t headings[2], const int16_t arms[6], link_reading *z) {
    real stated, gap[3], reach[2][3], doubt[2], apart[3];
    if (range_check(m, z->range, z->sigma, &stated) != MVCP_FATE_USED)
        return;
    for (int end = 0; end < 2; end++) {
        int level = 0;
        while (headings[end] < LEVELS[level].first)
            level++;
        const real certainty = LEVELS[level].certainty, step = 2 * PI / (real)LEVELS[level].yaws;
        real *arm = reach[end];
        for (int k = 0; k < 3; k++)
            arm[k] = (real)arms[3 * end + k] / 1000;
        /* An antenna's offset is its own, and the rounds solve only for the vehicle's. */
        doubt[end] = (1 - square(certainty)) * (square(arm[0]) + square(arm[1])) / 2 +
                     (dot3(arm, arm) > 0 ? m->link_variance : 0);
        angle_turn((real)(headings[end] - LEVELS[level].first) * step, arm, arm);
        arm[0] *= certainty;
        arm[1] *= certainty;
    }
    for (int k = 0; k < 3; k++) {
        gap[k] = a->point[k] - b->point[k];
        apart[k] = gap[k] + (reach[0][k] - reach[1][k]);
    }
    const int placed = a->status != MVCP_UNKNOWN && b->status != MVCP_UNKNOWN;
    const real excess = placed ? real_sqrt(dot3(apart, apart)) - real_sqrt(dot3(gap, gap)) : 0;
    z->range = real_max(z->range - excess, MIN_SIGMA);
    z->sigma = real_sqrt(stated + (doubt[0] + doubt[1]));
}
