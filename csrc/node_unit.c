/* All that a node needs, as one file to add to a firmware project in place of those of src/. */

/* GCC 12 can rewrite an address in a loop as an offset from null, take what follows for dead code,
 * and so drop a call that has effects. */
#if defined(__GNUC__) && !defined(__clang__)
#pragma GCC optimize("no-delete-null-pointer-checks")
#endif

#include "src/sensors/build.h"

#if WITH_BODY
#include "src/filter/body.c"
#include "src/filter/steps.c"
#include "src/motion/body.c"
#endif
#if WITH_BODY || WITH_TDOA
#include "src/motion/angle.c"
#endif
#if WITH_ODOMETRY
#include "src/motion/odometry.c"
#endif
#if WITH_IMU
#include "src/motion/strapdown.c"
#endif
#if WITH_ANTENNAS
#include "src/rounds/arms.c"
#endif
#if WITH_TDOA
#include "src/filter/differences.c"
#include "src/sensors/tdoa.c"
#endif

#include "src/filter/adapt.c"
#include "src/filter/cache.c"
#include "src/filter/estimate.c"
#include "src/filter/kalman.c"
#include "src/filter/limits.c"
#include "src/filter/measure.c"
#include "src/filter/own.c"
#include "src/filter/predict.c"
#include "src/filter/report.c"
#include "src/filter/rival.c"
#include "src/filter/snapshot.c"
#include "src/filter/states.c"
#include "src/filter/stations.c"
#include "src/filter/storage.c"
#include "src/filter/track.c"
#include "src/filter/update.c"
#include "src/model.c"
#include "src/motion/constant_velocity.c"
#include "src/multilateration/fit.c"
#include "src/multilateration/multilateration.c"
#include "src/node/checksum.c"
#include "src/node/exchange.c"
#include "src/node/message.c"
#include "src/node/node.c"
#include "src/node/parts.c"
#include "src/node/queue.c"
#include "src/rounds/link.c"
#include "src/rounds/rounds.c"
#include "src/rounds/shared.c"
#include "src/sensors/range.c"
#include "src/sensors/sensors.c"

#ifndef MVCP_WITHOUT_GNSS
#include "src/sensors/gnss.c"
#endif
#ifndef MVCP_WITHOUT_HEIGHT
#include "src/sensors/height.c"
#endif
