/* The default method's constants. One set serves every scene and log in docs/accuracy.md. */
#ifndef MVCP_TUNING_H
#define MVCP_TUNING_H

#include "real.h"

/* ---- Sensors -------------------------------------------------------------------------------- */

/* A range is too long by the sum of two radios' offsets. Besides their own, in `range_bias`es: */
#define COMMON_OFFSET R(1.5) /* a part that all radios share, from a wrong antenna delay */
#define LINK_WANDER R(0.5)   /* multipath and antenna patterns, which change with the geometry */
#define WANDER_TIME R(10)    /* seconds */
#define OFFSET_DRIFT R(0.02) /* a radio's own drift, as a share of its links' wander */

/* Shares of a correlated fix's stated variance. */
#define GNSS_SLOW R(0.8)
#define GNSS_WHITE R(0.2)

/* Sigmas of a vehicle's speed before it is measured, m/s. */
#define START_SPEED R(15)
#define START_CLIMB R(5)

/* ---- Surprises, as z^2 ---------------------------------------------------------------------- */

/* One counts in full under a knee, and not at all past a gate. */
#define RANGE_KNEE R(8)
#define WARY_KNEE R(0.8) /* for a long range, where links are blocked or radios uncalibrated */
#define RANGE_GATE R(25)
#define FIX_KNEE R(10)
#define FIX_GATE R(40)
#define OWN_KNEE R(12) /* of the own track against the fused one */

#define TELLING R(6)    /* past this, a surprise's sign is evidence */
#define PLAUSIBLE R(12) /* under this, its size tells of the noise */

/* ---- Adapting ------------------------------------------------------------------------------- */

#define MEMORY R(0.5) /* seconds, of running means */

/* Noise is raised until z^2 averages this much, so a true sigma is left alone. */
#define RANGE_MISFIT R(1.2)
#define FIX_MISFIT R(1.4)
#define RANGE_NOISE_SAMPLES R(40)
#define FIX_NOISE_SAMPLES R(25)

#define WARINESS_RISE R(0.5)   /* for each telling long range */
#define WARINESS_FALL R(0.005) /* for each range */

/* Doubt is the running share of ranges rejected. */
#define DOUBT_SAMPLES R(6)
#define DISPUTED R(0.18) /* makes the status inconsistent, if some are too short */
#define UNEASY R(0.2)    /* calls for a second opinion */
#define DOUBTFUL R(0.4)  /* raises the process noise */
#define BELIED R(0.6)    /* makes the status inconsistent in any case */
#define MAX_BOOST R(1000)

#define COASTING_AFTER R(1.25) /* seconds: a receiver at 1 Hz is not an outage */
#define HOLD_TIME R(5)         /* seconds for which a track may outvote its fixes */
#define DECISIVE R(9)          /* log odds that settle a mirror */

/* ---- Linearising ---------------------------------------------------------------------------- */

#define CURVATURE R(0.4) /* of (variance across a range / its length)^2, added to its variance */
#define RING_BEND R(4)   /* times that, for a station among too few, whose error then lasts */
#define RING_SLACK R(20) /* the same again, where there are no fixes either */

/* A range is no surer than this share of the variance along it, so that a vague track closes in
 * over a few epochs, while its outliers come to show. */
#define STATION_CAUTION R(0.02)
#define LINK_CAUTION R(0.05)

/* The error that neighbours share is not all translation, so it bends a link too, on two axes. And
 * links far stiffer than the own tracks would leave a few rounds unable to move the fleet. */
#define SHARED_ACROSS R(2)
#define SHARED_CAUTION R(0.015)

/* ---- Cooperating ---------------------------------------------------------------------------- */

/* Multiples of the process noise. The own track is filtered again in the fused one, so it may as
 * well forget fast and lag little. Links tell the fused track some of what it told them. */
#define OWN_HASTE R(6)
#define LINKED_HASTE R(2)

/* The fused track is the rounds' prior after widening: by this many of its own covariance, and by
 * as many of a nearby own track's. */
#define PRIOR_WIDENING R(2)
#define PRIOR_OFFSET_FLOOR R(0.05) /* of a radio's offset variance */

#define SHARED_GUESS R(0.25) /* of a nearby own track's covariance, for the gates */
#define OWN_SAY R(0.25)     /* the share of that covariance that is the vehicle's own, with fixes */
#define PROBE_ALARM R(0.5)  /* m^2 of shared error, past which the probes add to it */
#define CARRY_ROUNDS R(1.2) /* L / (L + this) of the links' last force starts the rounds */

/* A stride under 1 stops two vehicles from swapping their errors for ever, and the cap keeps
 * momentum stable when messages are lost. */
#define STRIDE R(0.9)
#define MAX_MOMENTUM R(0.6)

/* Bounds on the share of a link's information that the neighbour is taken to use up. */
#define MIN_YIELD R(0.05)
#define MAX_YIELD R(0.98)

#define SHAPE_FROM_FILTER R(0.2) /* a few probes are a poor guide to a covariance's shape */
#define CONVOY R(0.3)            /* the share of acceleration that a fleet may have in common */

#endif
