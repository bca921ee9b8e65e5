/* The rounds' inner loop alone, and the processor's peak rate of multiply-adds. Each returns 1
 * if its sums came out positive, as they should. */
#include <stdlib.h>

#include "fleet/links.h"

enum { VEHICLES = 100, LINKS_EACH = 20, ENDS = VEHICLES * LINKS_EACH }; /* as in "corners" */
enum { CHAINS = 12 }; /* independent sums: enough to hide the latency, few enough for registers */

static link links[ENDS] __attribute__((aligned(64)));
static ensemble4 values[VEHICLES] __attribute__((aligned(64)));
static ensemble4 pulls[VEHICLES] __attribute__((aligned(64)));
static int32_t neighbours[ENDS], counts[VEHICLES];

/* Returns the links in a round. */
int set_up(void) {
    for (int k = 0; k < ENDS; k++) {
        neighbours[k] = rand() % VEHICLES;
        counts[k / LINKS_EACH] = k % LINKS_EACH + 1;
        links[k] = (link){{1, 1, 1, 1}};
    }
    for (uint32_t i = 0; i < VEHICLES; i++)
        for (uint32_t axis = 0; axis < 4; axis++) {
            ensemble_draw(values[i].axis + axis, 1, 4 * i + axis);
            ensemble_set_real_run(values[i].axis + axis, 1);
        }
    return ENDS;
}

/* The 256-bit multiplications in link_pull. */
int multiplications(int axes) {
    return 2 * axes;
}

INLINE void sweep(int axes) {
    for (int i = 0; i < VEHICLES; i++) {
        const member_links mine = {links + i * LINKS_EACH, neighbours + i * LINKS_EACH, counts + i};
        ensemble4 pull;
        ensemble4_clear(&pull);
        pull_links(&pull, &mine, values, 0, axes);
        ensemble4_add(pulls + i, 1, &pull, axes);
    }
}

int pull_all(int rounds, int axes) {
    for (int round = 0; round < rounds; round++)
        if (axes == 3)
            sweep(3);
        else
            sweep(4);
    return pulls[0].axis[0].at[REAL_RUN] > 0;
}

int multiply_add(int count) {
    ensemble sums[CHAINS], step;
    for (int k = 0; k < CHAINS; k++)
        ensemble_scale(sums + k, 1, values[k].axis);
    ensemble_scale(&step, 1, values[CHAINS].axis);
    const float decay = step.at[REAL_RUN] / 2;
    for (int done = 0; done < count; done += CHAINS)
        for (int k = 0; k < CHAINS; k++)
            EACH_PART(sums[k]) PART(sums[k]) = PART(step) + decay * PART(sums[k]);
    for (int k = 0; k < CHAINS; k++)
        ensemble_scale(pulls[k].axis, 1, sums + k);
    return pulls[0].axis[0].at[REAL_RUN] > 0;
}
