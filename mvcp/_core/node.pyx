"""One vehicle's C node. Times are microseconds, and radios are keys."""

from cpython.mem cimport PyMem_Free, PyMem_Malloc
from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint32_t

from .options cimport fill_options, mvcp_options


cdef extern from "mvcp.h":
    enum:
        MVCP_MESSAGE_SIZE
        MVCP_WITH_ODOMETRY
        MVCP_WITH_IMU
        MVCP_WITH_ANTENNAS
        MVCP_WITH_TDOA

    ctypedef enum mvcp_status:
        MVCP_OK

    ctypedef int mvcp_input
    ctypedef int mvcp_fate

    ctypedef struct mvcp_node:
        pass

    ctypedef struct mvcp_node_config:
        uint32_t key
        int32_t origin[3]
        mvcp_options options
        uint16_t neighbours, ranges, measurements, offsets, sensors

    ctypedef struct mvcp_antenna:
        uint32_t key
        double arm[3]

    ctypedef struct mvcp_odometry:
        double x, y, z, yaw, speed, yaw_rate

    ctypedef struct mvcp_estimate:
        double position[3]
        double velocity[3]
        double covariance[6]
        double offset, offset_sigma, yaw, yaw_sigma
        mvcp_status status

    size_t MVCP_NODE_SIZE(size_t neighbours, size_t ranges, size_t measurements, size_t offsets)
    size_t MVCP_SENSORS_SIZE(int sensors, size_t measurements)
    mvcp_status mvcp_node_init(mvcp_node **node, void *memory, size_t size, mvcp_node_config *)
    mvcp_status mvcp_node_start(mvcp_node *node, const double *position, double sigma)
    mvcp_status mvcp_node_fix_by(mvcp_node *, mvcp_antenna *, int64_t, double *, double *)
    mvcp_status mvcp_node_height_by(mvcp_node *, mvcp_antenna *, int64_t, double, double)
    mvcp_status mvcp_node_rough_station(
        mvcp_node *, mvcp_antenna *, int64_t, uint32_t, double *, double, double, double
    )
    mvcp_status mvcp_node_range_by(
        mvcp_node *, mvcp_antenna *, int64_t, uint32_t, mvcp_antenna *, double, double
    )
    mvcp_status mvcp_node_tdoa(
        mvcp_node *, mvcp_antenna *, int64_t, uint32_t, double *, uint32_t, double *, double, double
    )
    mvcp_status mvcp_node_odometry(mvcp_node *, int64_t, mvcp_odometry *, double *)
    mvcp_status mvcp_node_imu(mvcp_node *, int64_t, double *, double *, double *)
    mvcp_status mvcp_node_begin(mvcp_node *node, int64_t time)
    size_t mvcp_node_send(mvcp_node *node, uint8_t *message)
    mvcp_status mvcp_node_receive(mvcp_node *node, const uint8_t *message, size_t size)
    size_t mvcp_node_missing(const mvcp_node *node)
    mvcp_status mvcp_node_end(mvcp_node *node, mvcp_estimate *estimate)
    uint32_t mvcp_node_count(const mvcp_node *node, mvcp_input input, mvcp_fate fate)


cdef mvcp_antenna antenna_of(given) except *:
    """From None, or a key and a lever arm."""
    cdef mvcp_antenna antenna
    antenna.key = 0
    if given is not None:
        antenna.key, antenna.arm = given[0] or 1, given[1]
    return antenna


cdef class Core:
    """Every call is short and holds the GIL, so threads may share a node."""

    cdef void *memory
    cdef mvcp_node *node

    def __cinit__(self, uint32_t key, options, room):
        cdef mvcp_node_config config
        config.key = key
        config.origin = [0, 0, 0]
        fill_options(&config.options, options)
        config.neighbours, config.ranges, config.measurements, config.offsets = room
        config.sensors = MVCP_WITH_ODOMETRY | MVCP_WITH_IMU | MVCP_WITH_ANTENNAS | MVCP_WITH_TDOA
        cdef size_t size = MVCP_NODE_SIZE(
            config.neighbours, config.ranges, config.measurements, config.offsets
        ) + MVCP_SENSORS_SIZE(config.sensors, config.measurements)
        self.memory = PyMem_Malloc(size)
        if not self.memory:
            raise MemoryError
        if mvcp_node_init(&self.node, self.memory, size, &config) != MVCP_OK:
            raise ValueError("an option is out of range")

    def __dealloc__(self):
        PyMem_Free(self.memory)

    def start(self, position, double sigma):
        cdef double[3] where = position
        return <int>mvcp_node_start(self.node, where, sigma)

    def fix(self, int64_t time, position, sigma, antenna=None):
        cdef double[3] where = position
        cdef double[3] spread = sigma
        cdef mvcp_antenna by = antenna_of(antenna)
        return <int>mvcp_node_fix_by(self.node, &by, time, where, spread)

    def height(self, int64_t time, double z, double sigma, antenna=None):
        cdef mvcp_antenna by = antenna_of(antenna)
        return <int>mvcp_node_height_by(self.node, &by, time, z, sigma)

    def station(
        self, int64_t time, uint32_t key, position, double length, double sigma, antenna=None,
        double rough=0,
    ):
        cdef double[3] where = position
        cdef mvcp_antenna by = antenna_of(antenna)
        return <int>mvcp_node_rough_station(self.node, &by, time, key, where, rough, length, sigma)

    def range(
        self, int64_t time, uint32_t key, double length, double sigma, antenna=None, theirs=None
    ):
        cdef mvcp_antenna by = antenna_of(antenna), far = antenna_of(theirs)
        return <int>mvcp_node_range_by(self.node, &by, time, key, &far, length, sigma)

    def tdoa(self, int64_t time, keys, places, double difference, double sigma, antenna=None):
        cdef double[3] a = places[0]
        cdef double[3] b = places[1]
        cdef mvcp_antenna by = antenna_of(antenna)
        return <int>mvcp_node_tdoa(self.node, &by, time, keys[0], a, keys[1], b, difference, sigma)

    def odometry(self, int64_t time, values):
        cdef double[8] v = values
        cdef mvcp_odometry row = mvcp_odometry(v[0], v[1], v[2], v[3], v[4], v[5])
        return <int>mvcp_node_odometry(self.node, time, &row, &v[6])

    def imu(self, int64_t time, values):
        cdef double[8] v = values
        return <int>mvcp_node_imu(self.node, time, &v[0], &v[3], &v[6])

    def begin(self, int64_t time):
        return <int>mvcp_node_begin(self.node, time)

    def send(self):
        cdef uint8_t[MVCP_MESSAGE_SIZE] message
        cdef size_t size = mvcp_node_send(self.node, message)
        return (<char *>message)[:size]

    def receive(self, bytes message not None):
        return <int>mvcp_node_receive(self.node, message, len(message))

    def missing(self):
        return mvcp_node_missing(self.node)

    def end(self):
        cdef mvcp_estimate e
        mvcp_node_end(self.node, &e)
        return (e.position, e.velocity, e.covariance, e.offset, e.offset_sigma, <int>e.status,
                e.yaw, e.yaw_sigma)

    def count(self, int kind, int fate):
        return mvcp_node_count(self.node, <mvcp_input>kind, <mvcp_fate>fate)
