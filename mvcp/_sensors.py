"""The sensors as C numbers them, and what becomes of their measurements."""

# The tables of sensors that involve no other vehicle, in the order of csrc/src/sensors/sensor.h,
# each with the field of its record that holds the values.
OWN_SENSORS = {
    "fixes": "position",
    "heights": "z",
    "tdoa": "difference",
    "odometry": "values",
    "imu": "values",
}

# By their values in mvcp.h. The first two were used.
FATES = (
    "used",
    "downweighted",
    "too long",
    "too short",
    "outlier",
    "invalid",
    "no information",
    "no position yet",
    "ambiguous neighbour",
    "no rounds",
    "late",
    "early",
    "repeated",
    "no room",
    "unheard",
    "stuck",
)
USED = 2
