/* Which sensors a build has. Calls that serve only the others are dropped as dead code. */
#ifndef MVCP_BUILD_H
#define MVCP_BUILD_H

#ifdef MVCP_WITHOUT_ODOMETRY
#define WITH_ODOMETRY 0
#else
#define WITH_ODOMETRY 1
#endif

#ifdef MVCP_WITHOUT_IMU
#define WITH_IMU 0
#else
#define WITH_IMU 1
#endif

#ifdef MVCP_WITHOUT_ANTENNAS
#define WITH_ANTENNAS 0
#else
#define WITH_ANTENNAS 1
#endif

#ifdef MVCP_WITHOUT_TDOA
#define WITH_TDOA 0
#else
#define WITH_TDOA 1
#endif

/* Whether a vehicle can have a heading. */
#define WITH_BODY (WITH_ODOMETRY || WITH_IMU || WITH_ANTENNAS)

#endif
