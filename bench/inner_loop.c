/* The rounds' inner loop alone, and the processor's peak rate of multiply-adds. Each returns 1
 * if its sums came out positive, as they should. */
#include <stdlib.h>

#include "cooperate.h"

enum { VEHICLES = 100, LINKS_EACH = 20, LINKS = VEHICLES * LINKS_EACH }; /* as in "corners" */
enum { CHAINS = 12 }; /* independent sums: enough to hide the latency, few enough for registers */

static link links[LINKS] __attribute__((aligned(64)));
static bundle values[VEHICLES] __attribute__((aligned(64)));
static bundle pulls[VEHICLES] __attribute__((aligned(64)));
static int32_t neighbours[LINKS], counts[VEHICLES];

/* Returns the links in a round. */
int set_up(void) {
    for (int k = 0; k < LINKS; k++) {
        neighbours[k] = rand() % VEHICLES;
        counts[k / LINKS_EACH] = k % LINKS_EACH + 1;
        links[k].slope = quad_all(1);
        for (int axis = 0; axis < 4; axis++)
            links[k].narrow[axis] = 1;
    }
    for (uint32_t i = 0; i < VEHICLES; i++) {
        values[i].mean = quad_all(1);
        for (uint32_t axis = 0; axis < 4; axis++)
            values[i].error[axis] = probe_draw(4 * i + axis);
    }
    return LINKS;
}

/* The 256-bit multiplications in link_pull: two an axis for the probes, and two for the mean. */
int multiplications(int axes) {
    return 2 * axes * PROBES / 8 + 2;
}

INLINE void sweep(int axes) {
    for (int i = 0; i < VEHICLES; i++) {
        bundle pull = bundle_zero();
        for (int k = i * LINKS_EACH; k < i * LINKS_EACH + counts[i]; k++)
            link_pull(&pull, links + k, values + neighbours[k], axes);
        bundle_step(pulls + i, 1, &pull);
    }
}

HOT int pull_links(int rounds, int axes) {
    for (int round = 0; round < rounds; round++)
        if (axes == 3)
            sweep(3);
        else
            sweep(4);
    return pulls[0].mean.at[0] > 0;
}

HOT int multiply_add(int count) {
    quad sums[CHAINS];
    for (int k = 0; k < CHAINS; k++)
        sums[k] = values[k].mean;
    const quad step = values[CHAINS].mean;
    const real decay = step.at[0] / 2;
    for (int done = 0; done < count; done += CHAINS)
        for (int k = 0; k < CHAINS; k++)
            sums[k] = quad_step(step, decay, sums[k]);
    for (int k = 0; k < CHAINS; k++)
        pulls[k].mean = sums[k];
    return pulls[0].mean.at[0] > 0;
}
