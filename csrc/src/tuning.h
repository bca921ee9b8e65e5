/* The constants of the default method. */
#ifndef MVCP_TUNING_H
#define MVCP_TUNING_H

#include "math/real.h"

#ifdef MVCP_TUNING
extern double mvcp_tune[256];
#define T(i, x) (mvcp_tune[i] == mvcp_tune[i] ? (real)mvcp_tune[i] : R(x))
#else
#define T(i, x) R(x)
#endif

#define COMMON_OFFSET T(0, 1.5)
#define LINK_BIAS T(1, 0.5)
#define STATION_TIME T(2, 50)
#define SCALE_SIGMA T(3, 0.002)
#define GNSS_SLOW T(4, 0.85)
#define START_SPEED R(15)
#define START_CLIMB T(148, 5)
#define HEIGHT_DRIFT R(0.01)

#define FAULT_SHARE T(5, 0.15)
#define FAULT_TIME T(6, 3)
#define BLOCKED_MEAN T(7, 1.5)
#define BLOCKED_LEAST T(8, 0.3)
#define GATE R(25)

#define MEMORY R(0.5)
#define NOISE_SAMPLES R(40)
#define COASTING_AFTER R(1.25)
#define HOLD_TIME R(5)
#define DECISIVE R(9)

#define CURVATURE T(9, 0.5)
#define HOLD_DISTANCE T(10, 0.3)

#define STRIDE R(0.9)
#define MAX_MOMENTUM R(0.6)

#endif
