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
    float peak;       /* the largest of those since they last jumped, fading */
} source;

typedef struct {
    uint32_t key; /* of the other radio */
    source state; /* whose `novelty` is negative while the record is free */
} link_record;

#define FORGET_TIME 10 /* seconds after which a link counts as new */

/* The state of a source that has not been heard before, whose last innovation is like no other. */
INLINE source source_new(uint32_t stamp) {
    const source s = {stamp - FORGET_TIME * 1000000u, (float)FAULT_SHARE, 1, NAN, 0, 1e9f, 0};
    return s;
}

INLINE uint32_t stamp_at(uint32_t epoch, float lag) {
    return epoch - (uint32_t)(int32_t)(lag * -1e6f + 0.5f);
}

/* Seconds from its last measurement to one at `stamp`. */
INLINE float source_interval(const source *s, uint32_t stamp) {
    return float_min(fabsf((float)(int32_t)(stamp - s->stamp)) * 1e-6f, FORGET_TIME);
}

/* The probability that it stays as it is for `interval` seconds, rather than being drawn anew. */
INLINE float source_persistence(float interval) {
    return (float)FAULT_TIME / ((float)FAULT_TIME + float_max(interval, 0.02f));
}

/* The probability of a fault after that interval, before the measurement is seen. */
INLINE float source_prior(const source *s, float interval) {
    return (float)FAULT_SHARE + source_persistence(interval) * (s->faulty - (float)FAULT_SHARE);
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
    return (float)SIGNIFICANT * rate2 * age * age > variance;
}

/* The density of Student's t with 7 degrees of freedom, which needs no exponential. */
INLINE float student_density(float value, float variance) {
    const float t = variance / (variance + value * value * (1.0f / 7)), t2 = t * t;
    return 0.385f * t2 * t2 / float_sqrt(variance);
}

/* A range's innovation and the variances to test it by. */
typedef struct {
    float innovation, variance;
    float change; /* the variance of its change since the link's last range */
} range_test;

/* The probability that a range is not blocked. An obstacle adds at least BLOCKED_LEAST, with a
 * heavy tail, and nine times in ten adds the same as the last time. A thin tail on the short side
 * stands for wild values. */
INLINE float clear_probability(const source *s, float interval, const range_test *t) {
    const float past = t->innovation - (float)BLOCKED_LEAST;
    const float mean = (float)BLOCKED_MEAN + float_sqrt(t->variance), tail = mean + fabsf(past);
    const float root = float_sqrt(past * past + 2 * t->variance);
    const float long_enough = float_max(0.5f + 0.5f * past / root, 0.005f);
    const float stays = source_persistence(interval);
    const float anew = (1 - stays) * (float)FAULT_SHARE, still = stays * s->faulty;
    const float fresh = mean / (tail * tail);
    const float same = student_density(t->innovation - s->innovation, t->change);
    const float blocked = long_enough * (anew * fresh + still * (0.9f * same + 0.1f * fresh));
    const float clear = (1 - anew - still) * student_density(t->innovation, t->variance);
    return t->innovation * t->innovation < (float)GATE * t->variance ? clear / (clear + blocked)
                                                                     : 0;
}

/* A blocked link repeats its error, so that even a small weight would add up. So the weight rises
 * from 0 to 1 as the probability of a clear link goes from 0.5 to 0.9. */
INLINE float range_weight(float clear) {
    return float_min(float_max((clear - 0.5f) * 2.5f, 0), 1);
}

#endif
