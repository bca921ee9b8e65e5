/* The latest time differences of arrival, kept to find a position from scratch. */
#ifndef MVCP_DIFFERENCES_H
#define MVCP_DIFFERENCES_H

#include "vehicle.h"

enum { MAX_DIFFERENCES = 14 };

typedef struct {
    real station[3], reference[3], value, variance;
    uint32_t stamp;
} cached_difference;

/* Zero it to begin. */
struct difference_cache {
    cached_difference of[MAX_DIFFERENCES];
    int count, fresh;
    uint32_t reviewed; /* the stamp of the last search */
};

outcome mvcp_measure_difference(vehicle *v, const model *m, const measurement *z, real stated);

/* Searches for the position, if that is due, and acts on what it finds. */
void mvcp_differences_review(vehicle *v, const model *m);

#endif
