/* The table of sensors. Defining MVCP_WITHOUT_<SENSOR> leaves one out of a build. */
#include "sensor.h"

static const sensor *const SENSORS[SENSOR_KINDS] = {
#ifndef MVCP_WITHOUT_GNSS
    [SENSOR_GNSS] = &mvcp_sensor_gnss,
#endif
#ifndef MVCP_WITHOUT_HEIGHT
    [SENSOR_HEIGHT] = &mvcp_sensor_height,
#endif
#if WITH_TDOA
    [SENSOR_TDOA] = &mvcp_sensor_tdoa,
#endif
#if WITH_ODOMETRY
    [SENSOR_ODOMETRY] = &mvcp_sensor_odometry,
#endif
#if WITH_IMU
    [SENSOR_IMU] = &mvcp_sensor_imu,
#endif
    [SENSOR_RANGE] = &mvcp_sensor_range,
};

const sensor *mvcp_sensor(sensor_kind kind) {
    return SENSORS[kind];
}
