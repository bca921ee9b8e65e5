# cython: boundscheck=False, wraparound=False
"""The estimator's sensor and motion models, at states that a batch fit supplies."""

from libc.math cimport sqrt
from libc.stdint cimport int16_t, int32_t, int64_t, uint32_t
from libc.string cimport memset

from .options cimport fill_options, mvcp_options

import numpy as np


cdef extern from "motion/motion.h" nogil:
    enum:
        STATE_POSITION, STATE_OFFSET, STATE_VELOCITY, STATE_GNSS, STATE_GNSS_SHARED
        STATE_COMMON_OFFSET, STATE_SCALE, STATE_HEIGHT_ZERO, STATE_STATION, STATE_KINDS, NO_STATE
        STATE_HEADING, STATE_YAW_RATE_BIAS
    ctypedef struct state_entry:
        int size
    const state_entry *STATES
    ctypedef struct state_layout:
        int16_t *at
    ctypedef struct gauss_markov:
        double prior, decay, sigma
    ctypedef struct coupling:
        int16_t to
        int16_t source "from"
        double value
    ctypedef struct noise_input:
        int16_t state[2]
        double sigma[2]
    ctypedef struct transition:
        int couplings, noises
        coupling *f
        noise_input *g
    void mvcp_constant_velocity(const state_layout *, double, const double *, transition *)


cdef extern from "sensors/range.h" nogil:
    enum: MAX_TERMS, MAX_ROWS, MVCP_FATE_USED
    ctypedef enum sensor_kind: SENSOR_GNSS, SENSOR_HEIGHT, SENSOR_RANGE, SENSOR_ODOMETRY
    ctypedef struct model:
        gauss_markov *process
    ctypedef struct measurement:
        sensor_kind sensor
        double value[6]
        double sigma[3]
    ctypedef struct observation:
        double innovation, variance
        int terms
        int16_t *state
        double *jacobian
    ctypedef struct sensor_view:
        const double *mean
        const state_layout *layout
        int station
        double noise
        const double *arm
    ctypedef struct sensor:
        int check(const model *, const measurement *, double *) nogil
        int observe(
            const model *, const sensor_view *, const measurement *, const double *, observation *
        ) nogil
    const sensor *mvcp_sensor(sensor_kind)
    void mvcp_model_prepare(model *, const mvcp_options *, int64_t, int64_t)
    double mvcp_range_between(
        const model *, const sensor_view *, const sensor_view *, const measurement *, double,
        observation *,
    )


cdef extern from "motion/reckoning.h" nogil:
    const double ODOMETRY_CREEP, ODOMETRY_TURN_DRIFT
    ctypedef struct odometer:
        pass
    ctypedef struct odometry_increment:
        double travel[3]
        double turn, travel_variance, turn_variance, biased
    int mvcp_odometer_add(odometer *, uint32_t, const double *, const double *)
    int mvcp_odometer_close(odometer *, uint32_t, odometry_increment *)


_SENSORS = {"fixes": SENSOR_GNSS, "heights": SENSOR_HEIGHT, "ranges": SENSOR_RANGE}
_KINDS = {
    "position": STATE_POSITION,
    "velocity": STATE_VELOCITY,
    "offset": STATE_OFFSET,
    "common": STATE_COMMON_OFFSET,
    "station": STATE_STATION,
    "scale": STATE_SCALE,
    "gnss": STATE_GNSS,
    "shared": STATE_GNSS_SHARED,
    "zero": STATE_HEIGHT_ZERO,
    "heading": STATE_HEADING,
    "rate": STATE_YAW_RATE_BIAS,
}
AT, WIDTH = {}, 0  # each kind's first state in a vehicle's vector, and that vector's length
for _name, _kind in _KINDS.items():
    AT[_name], WIDTH = WIDTH, WIDTH + STATES[<int>_kind].size


cdef int lay_out(state_layout *layout, int first) except -1:
    cdef int kind
    for kind in range(STATE_KINDS):
        layout.at[kind] = NO_STATE
    for name, kind in _KINDS.items():
        layout.at[kind] = first + AT[name]
    return 0


cdef int prepare(model *m, options, double dt) except -1:
    cdef mvcp_options filled
    memset(m, 0, sizeof(model))
    memset(&filled, 0, sizeof(filled))
    fill_options(&filled, options)
    mvcp_model_prepare(m, &filled, 0, 0)
    mvcp_model_prepare(m, &filled, 0, <int64_t>(dt * 1e6))
    return 0


cdef uint32_t stamp(double seconds) noexcept:
    return <uint32_t><int64_t>(seconds * 1e6 + 1e7)


def observe(
    options,
    str table,
    const double[:, ::1] mean not None,
    const double[:, ::1] value not None,
    const double[:, ::1] sigma not None,
    const double[:, :, ::1] arms not None,
):
    """Rows for the valid measurements, each of which has its own vector of states in `mean`.

    A station stands at the origin. A vector of twice the WIDTH is that of a range's two vehicles,
    and `arms` has the place of the antenna on each.
    Returns each row's measurement, innovation and variance, and the Jacobian with respect to the
    flattened `mean` as the data, indices and row pointers of a CSR matrix.
    """
    cdef Py_ssize_t count = mean.shape[0], width = mean.shape[1], values = value.shape[1]
    if width not in (WIDTH, 2 * WIDTH) or values > 3 or sigma.shape[1] != values:
        raise ValueError("the arrays have the wrong number of columns")
    if not count == value.shape[0] == sigma.shape[0] == arms.shape[0] or arms.size != 6 * count:
        raise ValueError("the arrays differ in length")
    cdef bint between = width > WIDTH
    cdef model m
    prepare(&m, options, 0)
    cdef state_layout layouts[2]
    cdef sensor_view views[2]
    cdef measurement z
    memset(views, 0, sizeof(views))
    memset(&z, 0, sizeof(z))
    cdef Py_ssize_t i, j, k, rows = 0, terms = 0
    for k in range(2):
        lay_out(&layouts[k], k * WIDTH)
        views[k].layout, views[k].station, views[k].noise = &layouts[k], AT["station"], 1
    z.sensor = _SENSORS[table]
    cdef const sensor *s = mvcp_sensor(z.sensor)

    cdef Py_ssize_t room = count * values + 1
    cdef int32_t[::1] owner = np.empty(room, np.int32), starts = np.zeros(room, np.int32)
    cdef double[::1] innovation = np.empty(room), variance = np.empty(room)
    cdef int32_t[::1] state = np.empty(room * MAX_TERMS, np.int32)
    cdef double[::1] jacobian = np.empty(room * MAX_TERMS)
    cdef observation out[MAX_ROWS]
    cdef double stated[3]
    cdef int made
    with nogil:
        for i in range(count):
            for k in range(values):
                z.value[k], z.sigma[k] = value[i, k], sigma[i, k]
            if s.check(&m, &z, stated) != MVCP_FATE_USED:
                continue
            views[0].mean = views[1].mean = &mean[i, 0]
            views[0].arm, views[1].arm = &arms[i, 0, 0], &arms[i, 1, 0]
            if between:
                mvcp_range_between(&m, &views[0], &views[1], &z, stated[0], out)
                made = 1
            else:
                made = s.observe(&m, &views[0], &z, stated, out)
            for j in range(min(made, values)):
                owner[rows] = i
                innovation[rows], variance[rows] = out[j].innovation, out[j].variance
                for k in range(out[j].terms):
                    state[terms], jacobian[terms] = i * width + out[j].state[k], out[j].jacobian[k]
                    terms += 1
                rows += 1
                starts[rows] = terms
    matrix = jacobian.base[:terms], state.base[:terms], starts.base[: rows + 1]
    return owner.base[:rows], innovation.base[:rows], variance.base[:rows], matrix


def reckon(
    options,
    const double[::1] knots not None,
    const double[::1] time not None,
    const double[:, ::1] values not None,
    const double[:, ::1] sigma not None,
):
    """One vehicle's odometry, summed over the step that ends at each knot; NaN where it has a gap.

    The columns are the travel in x and y, the turn, the seconds for which the yaw rate's bias
    acted, and the sigmas of the travel and of the turn.
    """
    if values.size != 6 * len(time) or sigma.size != 2 * len(time):
        raise ValueError("the arrays have the wrong shapes")
    cdef model m
    prepare(&m, options, 0)
    cdef odometer meter
    cdef odometry_increment step
    cdef measurement z
    memset(&meter, 0, sizeof(meter))
    memset(&z, 0, sizeof(z))
    cdef double[:, ::1] out = np.full((len(knots), 6), np.nan)
    cdef double stated[3]
    cdef double span
    cdef Py_ssize_t i = 0, k, j
    for k in range(len(knots)):
        while i < len(time) and time[i] <= knots[k]:
            for j in range(6):
                z.value[j] = values[i, j]
            z.sigma[0], z.sigma[1] = sigma[i, 0], sigma[i, 1]
            if mvcp_sensor(SENSOR_ODOMETRY).check(&m, &z, stated) == MVCP_FATE_USED:
                mvcp_odometer_add(&meter, stamp(time[i] - knots[0]), z.value, stated)
            i += 1
        if mvcp_odometer_close(&meter, stamp(knots[k] - knots[0]), &step) and k:
            span = knots[k] - knots[k - 1]
            out[k, 0], out[k, 1] = step.travel[0], step.travel[1]
            out[k, 2], out[k, 3] = step.turn, step.biased
            out[k, 4] = sqrt(step.travel_variance + ODOMETRY_CREEP**2 * span)
            out[k, 5] = sqrt(step.turn_variance + ODOMETRY_TURN_DRIFT**2 * span)
    return out.base


def process(options, str kind, double dt):
    """A slow error's prior variance, and its decay and driving sigma over `dt`."""
    cdef model m
    prepare(&m, options, dt)
    cdef gauss_markov p = m.process[<int>_KINDS[kind]]
    return p.prior, p.decay, p.sigma


def constant_velocity(double dt):
    """F and Q of one axis's position and velocity, for a power spectral density of 1."""
    cdef state_layout layout
    cdef transition step
    cdef double psd[2]
    psd[0] = psd[1] = 1
    lay_out(&layout, 0)
    memset(&step, 0, sizeof(step))
    mvcp_constant_velocity(&layout, dt, psd, &step)
    f, g = np.eye(WIDTH), np.zeros((WIDTH, step.noises))
    for k in range(step.couplings):
        f[step.f[k].to, step.f[k].source] += step.f[k].value
    for k in range(step.noises):
        for j in range(2):
            g[step.g[k].state[j], k] += step.g[k].sigma[j]
    axis = np.ix_(*[[AT["position"], AT["velocity"]]] * 2)
    return f[axis], (g @ g.T)[axis]
