/* mvcp: 3D cooperative positioning (Tang et al., 2022, doi:10.3390/rs14236094).
 *
 * C99, no heap, no globals. The caller owns all memory. Lengths are in metres and times in
 * seconds, in one right-handed frame with z up. Matrices are row-major. A function that fails
 * leaves its outputs untouched. Define MVCP_FLOAT, for the library and its users alike, to
 * compute in float. */
#ifndef MVCP_H
#define MVCP_H

#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

#ifdef MVCP_FLOAT
typedef float mvcp_real;
#else
typedef double mvcp_real;
#endif

typedef enum {
    MVCP_OK = 0,
    MVCP_AMBIGUOUS = 1,    /* a mirror solution fits as well */
    MVCP_INCONSISTENT = 2, /* no point satisfies the ranges */
    MVCP_DEGENERATE = 3,   /* the geometry or the matrix has too low a rank */
    MVCP_COASTING = 4,     /* predicted, with no recent measurement */
    MVCP_UNKNOWN = 5,      /* no position */
    MVCP_INVALID = 6,      /* an argument breaks the function's contract */
    MVCP_LATE = 7,         /* too old to use, or seen before */
    MVCP_FULL = 8,         /* the caller's memory has no room for it */
    MVCP_EARLY = 9         /* for an epoch that has not begun */
} mvcp_status;

/* ---- One position from ranges ---------------------------------------------------------------
 * A covariance of 6 numbers is packed as xx, xy, xz, yy, yz, zz. */

/* Ranges from one point to `count` neighbours. A range is left out if it is not positive, if its
 * sigma or a variance is negative, or if any of its numbers is NaN or beyond 1e9 m. A sigma below
 * 0.1 mm counts as 0.1 mm. */
typedef struct {
    size_t count;
    const mvcp_real *positions;   /* count x 3 */
    const mvcp_real *ranges;      /* count */
    const mvcp_real *sigmas;      /* count: the ranges' standard deviations */
    const mvcp_real *covariances; /* count x 6, of the positions; NULL if they are exact */
} mvcp_spheres;

typedef struct {
    mvcp_real position[3];
    mvcp_real covariance[6]; /* about `position`; it does not span an ambiguity */
    mvcp_real mirror[3];     /* the other root if MVCP_AMBIGUOUS, else equal to `position` */
} mvcp_solution;

/* Eq. 3-17 as printed, in O(count). Coplanar neighbours are solved in their plane, which leaves
 * two roots: the lower is `position`. `height` is NULL or {min, max}, and only chooses the root
 * that is nearer to it. `excluded` is NULL or `count` flags, always written, for ranges left out.
 *   MVCP_OK, MVCP_AMBIGUOUS
 *   MVCP_INCONSISTENT  the printed result is written, but it misses the ranges by over 5 sigma
 *   MVCP_DEGENERATE    fewer than three neighbours, or collinear ones; `solution` is untouched */
mvcp_status mvcp_multilaterate_paper(const mvcp_spheres *spheres, const mvcp_real *height,
                                     mvcp_solution *solution, uint8_t *excluded);

/* The most likely position, with a covariance that stays honest in weak geometry. Each range is
 * weighted by its own variance and its neighbour's. `height` is NULL or {min, max}, which may be
 * infinite; equal limits mean a plane, where one range fewer is needed throughout. Up to
 * (n - 3) / 2 outliers among n ranges are excluded. `excluded` is `count` flags, always
 * written, set for the outliers and the ranges left out. Time is O(count).
 *   MVCP_OK
 *   MVCP_AMBIGUOUS     `mirror` fits nearly as well; on a tie, `position` is the lower
 *   MVCP_INCONSISTENT  the best fit is written, with a covariance as wide as its misfit
 *   MVCP_DEGENERATE    the neighbours are collinear to within the noise; `solution` is untouched
 *   MVCP_INVALID       min > max, or a limit is NaN; nothing is written */
mvcp_status mvcp_multilaterate(const mvcp_spheres *spheres, const mvcp_real *height,
                               mvcp_solution *solution, uint8_t *excluded);

/* ---- Gaussians of any dimension n -----------------------------------------------------------
 * Only a covariance's lower triangle is read. MVCP_DEGENERATE means that one is not positive
 * definite to working precision, or that a number is not finite. */

#define MVCP_GAUSSIAN_SCRATCH(n) (3 * (n) * ((n) + 1))

/* Eq. 22: D(a || b) in nats. `scratch` holds MVCP_GAUSSIAN_SCRATCH(n) reals. */
mvcp_status mvcp_kl_divergence(size_t n, const mvcp_real *mean_a, const mvcp_real *covariance_a,
                               const mvcp_real *mean_b, const mvcp_real *covariance_b,
                               mvcp_real *divergence, mvcp_real *scratch);

/* Eq. 23: the Kullback-Leibler average of `count` densities of one state. `means` is count x n,
 * `covariances` count x n x n, and `scratch` holds MVCP_GAUSSIAN_SCRATCH(n) reals. `weights` are
 * normalised here; NULL means 1 / trace. A density of weight 0 is not read. The outputs may be
 * among the inputs. MVCP_INVALID if a weight is negative or not finite, or none is positive. */
mvcp_status mvcp_kla(size_t n, size_t count, const mvcp_real *means, const mvcp_real *covariances,
                     const mvcp_real *weights, mvcp_real *mean, mvcp_real *covariance,
                     mvcp_real *scratch);

/* ---- Information filter for x, y, z, vx, vy, vz ---------------------------------------------
 * q = Omega x carries x to the real type's precision only: in float, keep the origin nearby. */

enum { MVCP_STATES = 6 };

typedef struct {
    mvcp_real mean[MVCP_STATES];
    mvcp_real covariance[MVCP_STATES * MVCP_STATES];
} mvcp_moments;

/* All zeros means that nothing is known (Eq. 46-47). */
typedef struct {
    mvcp_real vector[MVCP_STATES];               /* q */
    mvcp_real matrix[MVCP_STATES * MVCP_STATES]; /* Omega */
} mvcp_information;

/* Eq. 34-37 and 44-45, each way. MVCP_DEGENERATE if a number is not finite or the matrix is
 * singular, by a test that does not depend on the states' units. */
mvcp_status mvcp_to_information(const mvcp_moments *moments, mvcp_information *information);
mvcp_status mvcp_to_moments(const mvcp_information *information, mvcp_moments *moments);

/* Eq. 38-39: adds `measured` = `model` x + noise, where `model` is rows x 6 and the covariance
 * `noise` is rows x rows. MVCP_INVALID if rows exceeds 6, a number is not finite, or `noise` is
 * not positive definite. */
mvcp_status mvcp_information_update(mvcp_information *information, size_t rows,
                                    const mvcp_real *model, const mvcp_real *noise,
                                    const mvcp_real *measured);

/* Eq. 40-41: moves on by dt at constant velocity, under white acceleration of density
 * accel = {horizontal, vertical} in m/s^2/sqrt(Hz). Omega may be singular or zero, and so may dt
 * and accel. MVCP_INVALID if dt is negative or the result would not be finite. */
mvcp_status mvcp_information_predict(mvcp_information *information, mvcp_real dt,
                                     const mvcp_real accel[2]);

/* ---- Consensus ------------------------------------------------------------------------------ */

/* Compressed sparse rows: node i gives weights[k] to node neighbours[k], for
 * offsets[i] <= k < offsets[i + 1]. A node that keeps a share of its own value lists itself. */
typedef struct {
    size_t nodes;
    const int32_t *offsets;    /* nodes + 1 */
    const int32_t *neighbours; /* offsets[nodes] */
    const mvcp_real *weights;  /* offsets[nodes] */
} mvcp_graph;

/* Eq. 42-43: `steps` times, replaces each node's `width` values (its q and Omega, in any layout)
 * by the weighted sum of its neighbours'. `values` and `scratch` are nodes x width.
 * MVCP_INVALID if the offsets fall or a neighbour is not a node. */
mvcp_status mvcp_consensus(const mvcp_graph *graph, size_t width, size_t steps, mvcp_real *values,
                           mvcp_real *scratch);

/* ---- Tracking ------------------------------------------------------------------------------- */

typedef struct {
    int rounds;                 /* exchanges an epoch, from 0 to 100 */
    mvcp_real accel[2];         /* white acceleration, horizontal and vertical, m/s^2/sqrt(Hz) */
    mvcp_real range_sigma;      /* of a range that states none */
    mvcp_real range_bias;       /* prior sigma of a radio's range offset; 0 if calibrated */
    mvcp_real gnss_correlation; /* correlation time of GNSS error; 0 if white */
    mvcp_real height[2];        /* limits of z, which may be infinite; equal limits mean a plane */
    /* Zero is a sound value for each of the rest. */
    int learn_accel; /* if set, `accel` is only where each vehicle's estimate of it starts */
    mvcp_real
        gnss_shared; /* the share of slow GNSS variance that nearby receivers have in common */
    mvcp_real range_scale; /* ranges read so many times too long; 0 if that is to be estimated */
    /* Of the level surface, eastward and northward, in 1/m: the inverse radii of the ellipsoid at
     * the fleet frame's zero. Heights and their limits then follow it. 0 is a flat world. */
    mvcp_real curvature[2];
} mvcp_options;

typedef struct {
    mvcp_real position[3];
    mvcp_real velocity[3];
    mvcp_real covariance[6]; /* of the position; it spans an ambiguity */
    mvcp_real offset;        /* this radio's share of a range's offset */
    mvcp_real offset_sigma;
    /* MVCP_OK, MVCP_COASTING, MVCP_AMBIGUOUS, MVCP_INCONSISTENT (ranges contradict it or
     * each other), or MVCP_UNKNOWN, when every number is NaN. */
    mvcp_status status;
    /* Radians from +x toward +y; NaN without odometry, an IMU or a lever arm. The sigma is 1.81
     * while nothing is known. */
    mvcp_real yaw, yaw_sigma;
} mvcp_estimate;

/* A radio or a receiver that is not at the vehicle's origin. */
typedef struct {
    uint32_t key;     /* mvcp_key of its id; 0 for the vehicle itself, when `arm` is not read */
    mvcp_real arm[3]; /* forward, left and up, within 30 m */
} mvcp_antenna;

/* For an uncalibrated UWB kit and a consumer GNSS receiver, as in Python. */
mvcp_options mvcp_default_options(void);

/* ---- One vehicle ----------------------------------------------------------------------------
 * Measurements may be handed in at any moment. An epoch is
 *
 *     mvcp_node_begin(node, time);
 *     while ((size = mvcp_node_send(node, message)) > 0)
 *         broadcast it, and give mvcp_node_receive what arrives until the round is over;
 *     mvcp_node_end(node, &estimate);
 *
 * Times are microseconds on a clock that the fleet shares, within +-2^61. Neighbours gain most if
 * they give an epoch the very same time; else each uses the other's newest message, for up to a
 * second. No call blocks. Calls on one node must not overlap, so make none from an interrupt. */

enum { MVCP_MESSAGE_SIZE = 110 }; /* at most */

typedef struct mvcp_node mvcp_node;

typedef struct {
    uint32_t key; /* mvcp_key of this vehicle's id */
    /* Whole metres. This node's positions, heights and height limits are measured from here,
     * which keeps float exact at map coordinates. Neighbours may choose other origins. */
    int32_t origin[3];
    mvcp_options options;
    /* Room for: */
    uint16_t neighbours;   /* vehicles ranged to in one epoch */
    uint16_t ranges;       /* ranges to vehicles: the running epoch's, and those that wait */
    uint16_t measurements; /* of all other kinds, that wait for their epoch */
    uint16_t offsets;      /* stations whose offsets are tracked at once; more than 9 gain nothing.
                            * Ranges to further stations are used, with less weight. */
    uint16_t sensors;      /* those of MVCP_WITH_* that it has; they take MVCP_SENSORS_SIZE more */
} mvcp_node_config;

enum { MVCP_WITH_ODOMETRY = 1, MVCP_WITH_IMU = 2, MVCP_WITH_ANTENNAS = 4, MVCP_WITH_TDOA = 8 };

/* Bytes to add to MVCP_NODE_SIZE for those sensors. */
#define MVCP_SENSORS_SIZE(sensors, measurements)                                                   \
    (sizeof(mvcp_real) *                                                                           \
     (((sensors) ? 8 * (size_t)(measurements) : 0) + ((sensors) & 7 ? 720 : 0) +                   \
      ((sensors) & MVCP_WITH_IMU ? 1140 : 0) + ((sensors) & MVCP_WITH_ANTENNAS ? 800 : 0) +        \
      ((sensors) & MVCP_WITH_TDOA ? 132 : 0)))

/* Bytes that are enough for a node with that much room: a multiple of 8. */
#define MVCP_NODE_SIZE(neighbours, ranges, measurements, offsets)                                  \
    (176 * (size_t)(neighbours) + (40 + 2 * sizeof(mvcp_real)) * (size_t)(ranges) +                \
     (8 + 12 * sizeof(mvcp_real)) * (size_t)(measurements) +                                       \
     (sizeof(void *) + sizeof(mvcp_real) > 8 ? 4096 : 1200) * sizeof(mvcp_real) +                  \
     ((offsets) > 8   ? 1036                                                                       \
      : (offsets) > 4 ? 792                                                                        \
                      : 580) *                                                                     \
         sizeof(mvcp_real))

/* The number by which a radio is known: the CRC-32 of its id, in UTF-8. */
uint32_t mvcp_key(const char *id);

/* Sets up a node in `memory`, which is aligned to 8 bytes and must not move. Calling it again
 * restarts the node.
 *   MVCP_INVALID  an option is out of range or NaN, or `memory` is not aligned
 *   MVCP_FULL     `size` is too small; see MVCP_NODE_SIZE */
mvcp_status mvcp_node_init(mvcp_node **node, void *memory, size_t size,
                           const mvcp_node_config *config);

/* A rough position, for where the geometry cannot tell. The track begins there, in the next epoch
 * that has a measurement. MVCP_INVALID if a number is not finite, or `sigma` is negative. */
mvcp_status mvcp_node_start(mvcp_node *node, const mvcp_real position[3], mvcp_real sigma);

/* A measurement waits for the first epoch that is not before it, and counts at its own time. One
 * that missed its epoch is still used, up to an age of half a second. A NaN sigma means that none
 * is stated, and so does NULL. A fix whose z is NaN is horizontal. A height is from a barometer or
 * a downward laser, whose zero may be off. A range between vehicles helps only the nodes that are
 * given it, so give it to both ends if you can, with the same time.
 *   MVCP_OK       it waits; mvcp_node_count tells later what became of it
 *   MVCP_INVALID  a number is impossible or tells nothing, the other end is this node, or the
 *                 build leaves the sensor out, by MVCP_WITHOUT_GNSS, _HEIGHT, _TDOA, _ODOMETRY,
 *                 _IMU or _ANTENNAS
 *   MVCP_LATE     it is too old already, or the very same one is waiting
 *   MVCP_FULL     there is no room, and none that waits is later than this one; or the
 *                 configuration's `sensors` lack this one */
mvcp_status mvcp_node_fix(mvcp_node *node, int64_t time, const mvcp_real position[3],
                          const mvcp_real sigma[3]);
mvcp_status mvcp_node_height(mvcp_node *node, int64_t time, mvcp_real z, mvcp_real sigma);
mvcp_status mvcp_node_station(mvcp_node *node, int64_t time, uint32_t station,
                              const mvcp_real position[3], mvcp_real range, mvcp_real sigma);
mvcp_status mvcp_node_range(mvcp_node *node, int64_t time, uint32_t vehicle, mvcp_real range,
                            mvcp_real sigma);

/* The same by an antenna, which may be NULL. `theirs` is on the other vehicle, whose node must be
 * given the same two. */
mvcp_status mvcp_node_fix_by(mvcp_node *node, const mvcp_antenna *antenna, int64_t time,
                             const mvcp_real position[3], const mvcp_real sigma[3]);
mvcp_status mvcp_node_height_by(mvcp_node *node, const mvcp_antenna *antenna, int64_t time,
                                mvcp_real z, mvcp_real sigma);
mvcp_status mvcp_node_station_by(mvcp_node *node, const mvcp_antenna *antenna, int64_t time,
                                 uint32_t station, const mvcp_real position[3], mvcp_real range,
                                 mvcp_real sigma);
mvcp_status mvcp_node_range_by(mvcp_node *node, const mvcp_antenna *antenna, int64_t time,
                               uint32_t vehicle, const mvcp_antenna *theirs, mvcp_real range,
                               mvcp_real sigma);

/* A range to a station whose position is `position_sigma` off on each axis. That error lasts, and
 * does not average away, unless `range_bias` is 0. */
mvcp_status mvcp_node_rough_station(mvcp_node *node, const mvcp_antenna *antenna, int64_t time,
                                    uint32_t station, const mvcp_real position[3],
                                    mvcp_real position_sigma, mvcp_real range, mvcp_real sigma);

/* The distance to station b, less that to a. */
mvcp_status mvcp_node_tdoa(mvcp_node *node, const mvcp_antenna *antenna, int64_t time, uint32_t a,
                           const mvcp_real position_a[3], uint32_t b, const mvcp_real position_b[3],
                           mvcp_real difference, mvcp_real sigma);

/* Either a pose in the odometry's own drifting frame, or a speed and a yaw rate, which hold until
 * the next. The other form is NaN, and so may z be. */
typedef struct {
    mvcp_real x, y, z, yaw;
    mvcp_real speed, yaw_rate;
} mvcp_odometry;

/* `sigma` is NULL, or is that of the step from the last pose and of its turn; of the speed and the
 * yaw rate; or of one sample's force and rate. The body has x forward, y left and z up, and `force`
 * is +9.81 m/s^2 in z at rest. Each sample waits among the `measurements`, so average those of a
 * fast IMU down to about 100 Hz. */
mvcp_status mvcp_node_odometry(mvcp_node *node, int64_t time, const mvcp_odometry *odometry,
                               const mvcp_real sigma[2]);
mvcp_status mvcp_node_imu(mvcp_node *node, int64_t time, const mvcp_real force[3],
                          const mvcp_real rate[3], const mvcp_real sigma[2]);

/* Begins the epoch at `time`, after ending one that is still running. Epochs may be skipped, but
 * measurements over 2 s old are lost. MVCP_LATE unless `time` is after the last epoch's;
 * MVCP_INVALID if it is out of range. */
mvcp_status mvcp_node_begin(mvcp_node *node, int64_t time);

/* Moves on to the next round, with whatever has been heard, and writes the message to broadcast.
 * Returns its size, or 0 if no round is left. */
size_t mvcp_node_send(mvcp_node *node, uint8_t message[MVCP_MESSAGE_SIZE]);

/* Takes any bytes that arrived, in an epoch or between two. They are not needed after the call.
 *   MVCP_OK       it was used or kept, or it is of no use to this node
 *   MVCP_INVALID  it is damaged, or of an unknown version
 *   MVCP_LATE     it is over a second old, or the same or a newer one was seen
 *   MVCP_EARLY    its epoch has not begun; it may be offered again after mvcp_node_begin */
mvcp_status mvcp_node_receive(mvcp_node *node, const uint8_t *message, size_t size);

/* How many neighbours have yet to be heard in this round. At 0, waiting gains nothing. */
size_t mvcp_node_missing(const mvcp_node *node);

/* Ends the epoch, even if rounds are left, and writes the estimate for its time. Returns the
 * estimate's status. Between epochs, it gives the last estimate again. */
mvcp_status mvcp_node_end(mvcp_node *node, mvcp_estimate *estimate);

typedef enum {
    MVCP_RANGES = 0,
    MVCP_FIXES = 1,
    MVCP_MESSAGES = 2,
    MVCP_HEIGHTS = 3,
    MVCP_TDOA = 4,
    MVCP_ODOMETRY = 5,
    MVCP_IMU = 6
} mvcp_input;

typedef enum {
    MVCP_FATE_USED = 0,
    MVCP_FATE_DOWNWEIGHTED = 1,
    MVCP_FATE_TOO_LONG = 2,
    MVCP_FATE_TOO_SHORT = 3,
    MVCP_FATE_OUTLIER = 4,
    MVCP_FATE_INVALID = 5,
    MVCP_FATE_NO_INFORMATION = 6, /* a huge sigma; a message that no range needs */
    MVCP_FATE_NO_POSITION = 7,    /* an end had none, so it could only help to find one */
    MVCP_FATE_AMBIGUOUS = 8,      /* the other end's position was */
    MVCP_FATE_NO_ROUNDS = 9,
    MVCP_FATE_LATE = 10,
    MVCP_FATE_EARLY = 11,
    MVCP_FATE_REPEATED = 12, /* or a message that a newer one has overtaken */
    MVCP_FATE_NO_ROOM = 13,
    MVCP_FATE_UNHEARD = 14, /* no position came from the other end */
    MVCP_FATE_STUCK = 15    /* it repeats its source's last value, though the vehicle moves */
} mvcp_fate;

/* How many inputs of a kind have met a fate, modulo 2^32. Each meets exactly one. */
uint32_t mvcp_node_count(const mvcp_node *node, mvcp_input input, mvcp_fate fate);

#ifdef __cplusplus
}
#endif

#endif
