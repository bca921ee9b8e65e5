/* The constants of the default method. One set serves every scene and log of docs/accuracy.md. Each
 * has its unit, its reason, and in brackets a case that goes wrong without it. */
#ifndef MVCP_TUNING_H
#define MVCP_TUNING_H

#include "math/real.h"

/* ---- Sensors -------------------------------------------------------------------------------- */

/* In `range_bias`es: the offset that all radios share, from a wrong antenna delay [uncalibrated
 * kits]; and a link's own, from multipath and antenna patterns [tiers-mesh-moving]. */
#define COMMON_OFFSET R(1.5)
#define LINK_BIAS R(0.5)
/* Seconds over which a station's offset changes with the geometry [miluv-3-fast]. */
#define STATION_TIME R(50)
/* The prior sigma of the range scale: antennas' gain curves give a few mm a metre [plaza2]. */
#define SCALE_SIGMA R(0.002)
/* The squared sigmas by which ranges must contradict that prior to widen it. */
#define SCALE_EVIDENCE R(20)
/* The share of a fix's stated variance that is slow, and so does not average away [highway]. */
#define GNSS_SLOW R(0.8)
/* Of a height sensor's zero, m/sqrt(s): weather moves a barometer's by 0.6 m in an hour [hills]. */
#define HEIGHT_DRIFT R(0.01)

/* ---- Faults --------------------------------------------------------------------------------- */

/* The share of the time that a source is faulty, and the seconds that a fault lasts [yard]. */
#define FAULT_SHARE R(0.15)
#define FAULT_TIME R(3)
/* Metres by which a blocked link reads long: at least, and typically more than that [nlos]. */
#define BLOCKED_LEAST R(0.3)
#define BLOCKED_MEAN R(1.5)
/* Squared sigmas: from which an innovation or a distance is significant, and from which it is
 * impossible [wild ranges]. */
#define SIGNIFICANT R(9)
#define GATE R(25)
/* The running share of rejected ranges from which the track is at fault [a sharp turn]; and of
 * lastingly short ones, from which a station is [swapped stations]. */
#define LOST_SHARE R(0.5)
#define DISPUTED_SHARE R(0.18)
/* Ranges over which obstacles come and go. If LOST_SHARE of so many are rejected, among three
 * radios or more, the fault may be that of the fixes which hold the track [a late clock, a lever
 * arm]. */
#define LASTING_SAMPLES R(100)
/* Seconds for which a track may outvote its fixes [a jump of the fixes]. */
#define HOLD_TIME R(5)
/* Log odds against a mirror image: under which a track becomes ambiguous, 20 to 1; over which it
 * ceases to be; and that settle the matter, 8,000 to 1 [coplanar stations]. */
#define DOUBTFUL R(3)
#define CONVINCING R(6)
#define DECISIVE R(9)

/* ---- Motion --------------------------------------------------------------------------------- */

/* Sigmas of a velocity that is yet to be measured, m/s [cold starts on a road]. */
#define START_SPEED R(15)
#define START_CLIMB R(5)
/* The least acceleration that is learned, horizontal and vertical, m/s^2/sqrt(Hz): a vehicle at
 * rest may set off at any moment [warehouse]. */
#define LEAST_ACCEL R(0.3)
#define LEAST_CLIMB R(0.03)
/* The share of its misfit by which a learned noise moves in one time constant [sprints]. */
#define LEARNING_RATE R(0.3)
/* The power spectral density in a manoeuvre, m^2/s^3: about 1 g for a second [hard braking]. */
#define MANOEUVRE_PSD R(100)

/* ---- Dead reckoning ------------------------------------------------------------------------- */

/* Of wheels or a camera: the error of travel in m/sqrt(m), and in m/sqrt(s); of a turn in
 * rad/sqrt(rad), and in rad/sqrt(s); the walk of the scale in 1/sqrt(s); and the bias in rad/s.
 * Worse odometry is found out as it goes [labyrinth-a, plaza2]. */
#define ODOMETRY_TRAVEL R(0.02)
#define ODOMETRY_CREEP R(0.005)
#define ODOMETRY_TURN R(0.022)
#define ODOMETRY_TURN_DRIFT R(0.002)
#define ODOMETRY_SCALE_DRIFT R(0.001)
#define YAW_RATE_BIAS R(0.01)
/* Of an uncalibrated consumer IMU, beyond the noise that its samples show: m/s^2/sqrt(Hz) and
 * m/s^2; rad/s/sqrt(Hz), the same for each rad/s of turning, and rad/s [isas-walk1]. */
#define ACCEL_NOISE R(0.03)
#define ACCEL_BIAS R(0.3)
#define GYRO_NOISE R(0.001)
#define GYRO_SCALE R(0.0025)
#define GYRO_BIAS R(0.01)
/* The share of its prior sigma by which a bias walks in a second; and the error, in radians, of a
 * tilt that is taken from one sample [a start in motion]. */
#define BIAS_DRIFT R(0.01)
#define TILT_SIGMA R(0.1)
/* Of a heading that nothing reckons, rad^2/s [lias-fast]. */
#define HEADING_WANDER R(0.3)
/* Fixes that wander from odometry by over this share of their model's variance are among buildings.
 * Their slow error's noise then rises by so many times the excess, and its decay by at most so many
 * times [berlin]. */
#define MULTIPATH_FROM R(0.25)
#define MULTIPATH_GAIN R(30)
#define MULTIPATH_DECAY R(5)
/* In `range_bias`es, by how much a range's bias changes across a site [labyrinth-a]. */
#define NEAR_BIAS R(0.7)
/* The velocity of a vague track decays at this factor times the variances of its velocity and its
 * position, over the fourth power of its ranges; and at most at this rate, 1/s [miluv-random3]. */
#define DAMPING R(2000)
#define MOST_DAMPING R(3)

/* ---- Time ----------------------------------------------------------------------------------- */

/* Seconds: of running means; after which a vehicle coasts, so that a receiver at 1 Hz is no outage;
 * and for which a measurement counts as recent. */
#define MEMORY R(0.5)
#define COASTING_AFTER R(1.25)
#define RECENT R(2)
/* Measurements over which their noise is learned, and the mean NIS above which it is raised. That
 * is over 1, so that a true sigma is left alone [understated sigmas]. */
#define NOISE_SAMPLES R(30)
#define TOLERATED_NIS R(1.3)

/* ---- Linearisation -------------------------------------------------------------------------- */

/* Metres by which a resting estimate may jitter before Jacobians follow it [a tag at rest]. */
#define HOLD_DISTANCE R(0.3)
/* The squared sigmas from which a speed is no jitter. */
#define CLEAR_SPEED R(16)

/* ---- Cooperation ---------------------------------------------------------------------------- */

/* Multiples of the process noise while there are links. The local filter's output is filtered
 * again, so it had better lag little [half-gnss]; and the fused one's input is coloured
 * [round-robin]. */
#define LOCAL_NOISE R(4)
#define FUSED_NOISE R(2)
/* The share of the local filter's covariance that the fused one is taken to be unaware of, in tests
 * and in second-order terms [tunnel]. */
#define SHARED_SHARE R(0.12)
/* The share of the rounds' correction that the local filter keeps in an epoch. More remembers what
 * links told of slow errors [city]; less lets the rounds go on converging [half-gnss]. */
#define FEEDBACK R(0.15)
/* The multiple of the links' last force with which the rounds start. That force is what FEEDBACK
 * left, so it is a little over 1 [one round]. */
#define WARM_START R(1.1)
/* Shares of the local and of the fused variance along a link add to its own. Stiffer links would
 * leave the rounds unable to move a fleet [corners], and let a vague track close in before its
 * outliers show [warehouse]. The first share is a half at the root of this many rounds, and falls
 * with their square, as does the stiffness that they can settle [one round]. */
#define LOCAL_SOFTENING R(1.5)
#define FUSED_SOFTENING R(0.05)
/* What the first share gains if the other end lacks the range, or is heard an epoch late. Such a
 * link pulls with no reaction, so stiff ones would pass errors on, and in a ring amplify them; and
 * the share by which each test moves the estimate of how many there are [one-ended ranges]. */
#define ONE_ENDED_SOFTENING R(3)
#define ONE_ENDED_RATE R(0.1)
/* The share of a new link's squared innovation that does too, so that it takes hold gently. */
#define NEW_SOFTENING R(0.3)
/* A stride under 1 stops two vehicles from swapping their errors for ever, and the cap keeps
 * momentum stable when messages are lost. */
#define STRIDE R(0.9)
#define MAX_MOMENTUM R(0.6)
/* The ensemble's covariance is shrunk by this share toward the local filter's shape, and then
 * multiplied, since seven members often underestimate it [highway]. */
#define SHRINKAGE R(0.5)
#define ENSEMBLE_MARGIN R(1.2)

#endif
