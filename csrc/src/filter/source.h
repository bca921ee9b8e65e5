/* What a vehicle remembers of each source of measurements: a link, its receiver, its barometer.
 *
 * A source is sound or faulty, by a two-state Markov chain. A faulty link is a blocked one. The
 * helpers have no branch, so that loops over links vectorise. */
#ifndef MVCP_SOURCE_H
#define MVCP_SOURCE_H

#include "../tuning.h"

typedef struct {
    uint32_t stamp;   /* microseconds of its last measurement, modulo 2^32 */
    float faulty;     /* the probability of that, then */
    float novelty;    /* from 1 while it has not been used lately, to 0 while it has */
    float value;      /* its last measurement, */
    float held;       /* and the seconds since that last changed */
    float innovation; /* of its last measurement */
} source;

typedef struct {
    uint32_t key; /* of the other radio */
    source state; /* whose `novelty` is negative while the record is free */
} link_record;

#define FORGET_TIME 10 /* seconds after which a link counts as new */

/* The state of a source that has not been heard before. */
INLINE source source_new(uint32_t stamp) {
    const source s = {stamp - FORGET_TIME * 1000000u, (float)FAULT_SHARE, 1, NAN, 0, 0};
    return s;
}

INLINE uint32_t stamp_at(uint32_t epoch, float lag) {
    return epoch - (uint32_t)(int32_t)(lag * -1e6f + 0.5f);
}

/* Seconds from its last measurement to one at `stamp`. */
INLINE float source_interval(const source *s, uint32_t stamp) {
    return float_min(fabsf((float)(int32_t)(stamp - s->stamp)) * 1e-6f, FORGET_TIME);
}

/* The probability of a fault after `interval` seconds, before the measurement is seen. */
INLINE float source_prior(const source *s, float interval) {
    const float kept = (float)FAULT_TIME / ((float)FAULT_TIME + float_max(interval, 0.02f));
    return (float)FAULT_SHARE + kept * (s->faulty - (float)FAULT_SHARE);
}

INLINE float source_novelty(const source *s, float interval) {
    const float part = interval * (1.0f / FORGET_TIME);
    return float_min(s->novelty + part * part, 1);
}

/* The seconds for which it has given this very value; 0 if the value is new. */
INLINE float source_held(const source *s, float value, float interval) {
    return value == s->value ? s->held + interval : 0;
}

/* A value that has been held for a while is out of date by its rate times that while, and
 * successive errors add up. Returns whether that outweighs its noise. */
INLINE int is_stuck(float held, float rate2, float variance) {
    const float age = float_min(held, 1);
    return (float)T(13, 9) * rate2 * age * age > variance;
}

/* The probability that a range is not blocked. A clear one's innovation is Student's t with 7
 * degrees of freedom. A blocked one is too long by at least BLOCKED_LEAST, with a heavy tail, and a
 * thinner one on the short side stands for wild values. */
INLINE float range_clear_probability(float innovation, float variance, float prior) {
    const float sigma = sqrtf(variance), mean = (float)BLOCKED_MEAN + sigma;
    const float t = 1 + innovation * innovation / (7 * variance), t2 = t * t;
    const float past = innovation - (float)BLOCKED_LEAST;
    const float root = sqrtf(past * past + (float)T(14, 2) * variance), tail = mean + fabsf(past);
    /* The densities are 0.385 / (sigma t^4) and (1 + past / root) mean / (2 tail^2). */
    const float clear = (1 - prior) * 0.77f * root * tail * tail;
    const float blocked = prior * float_max(root + past, (float)T(15, 0.01) * root) * mean * sigma * (t2 * t2);
    return innovation * innovation < (float)GATE * variance ? clear / (clear + blocked) : 0;
}

#endif
