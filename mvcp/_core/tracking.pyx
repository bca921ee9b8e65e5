# cython: boundscheck=False, wraparound=False
"""The fleet loop, an epoch or a log at a time. The caller has checked the arrays' lengths."""

cimport cython
from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t
from libc.stdlib cimport free, realloc
from libc.string cimport memset

from . cimport fleet as c
from .options cimport fill_options

import numpy as np

from .._errors import InputError
from .._sensors import OWN_SENSORS


cdef void *resize(void *block, size_t size) noexcept nogil:
    if size:
        return realloc(block, size)
    free(block)
    return NULL


cdef const c.mvcp_method *method_named(str name) except NULL:
    if name == "mvcp":
        return &c.mvcp_method_default
    if name == "paper":
        return &c.mvcp_method_paper
    if name == "joint":
        return &c.mvcp_method_joint
    if name == "consensus":
        return &c.mvcp_method_consensus
    raise ValueError(f"there is no method {name!r}")


cdef const int32_t *indices(table, str name) except? NULL:
    """A column that the table may lack. The table keeps it alive."""
    column = getattr(table, name, None)
    if column is None or not len(column):
        return NULL
    if not column.flags.c_contiguous:
        raise ValueError(f"{name} is not contiguous")
    cdef const int32_t[::1] flat = column.reshape(-1)
    return &flat[0]


cdef class Measurements:
    """Each sensor's table as C reads it, with room for what becomes of each row."""

    cdef c.mvcp_rows rows
    cdef object tables
    cdef readonly object fates, residual
    cdef readonly bint reckons

    def __init__(self, tables):
        self.tables = dict(tables)
        self.fates = {name: np.empty(len(table.time), np.uint8) for name, table in tables.items()}
        self.reckons = any([len(self.fates.get(name, ())) for name in ("odometry", "imu")])
        self.take_ranges(tables["ranges"])
        for kind, name in enumerate(OWN_SENSORS):
            if name in tables:
                self.take_own(kind, tables[name], OWN_SENSORS[name], self.fates[name])

    cdef take_ranges(self, ranges):
        cdef const double[::1] time = ranges.time, length = ranges.range, sigma = ranges.sigma
        cdef const int32_t[::1] source = ranges.source, target = ranges.target
        self.residual = np.empty(len(time), np.float32)
        cdef uint8_t[::1] fate = self.fates["ranges"]
        cdef float[::1] residual = self.residual
        self.rows.ranges = c.mvcp_range_rows(
            len(time), &time[0], &source[0], &target[0], &length[0], &sigma[0],
            &fate[0], &residual[0], indices(ranges, "antenna"),
        )

    cdef take_own(self, int kind, table, str field, uint8_t[::1] fate):
        cdef const double[::1] time = table.time, sigma = table.sigma.reshape(-1)
        cdef const double[::1] value = getattr(table, field).reshape(-1)
        self.tables[kind] = value, sigma
        cdef const int32_t[::1] vehicle = table.vehicle
        self.rows.own[kind] = c.mvcp_own_rows(
            len(time), &time[0], &vehicle[0], &value[0], &sigma[0], &fate[0],
            indices(table, "antenna"), indices(table, "a"), indices(table, "b"),
        )


cdef class Rows:
    """Room for estimates."""

    cdef c.mvcp_track_rows out
    cdef readonly object position, velocity, covariance, status, heading

    def __init__(self, Py_ssize_t count, bint turns):
        # One block, which NumPy backs with huge pages if it is large.
        block = np.empty(15 * count)
        self.position = block[: 3 * count].reshape(count, 3)
        self.velocity = block[3 * count : 6 * count].reshape(count, 3)
        self.covariance = block[6 * count :].reshape(count, 3, 3)
        self.status = np.empty(count, np.uint8)
        cdef double[::1] numbers = block
        cdef uint8_t[::1] status = self.status
        self.out = c.mvcp_track_rows(
            &numbers[0], &numbers[3 * count], &numbers[6 * count], &status[0], NULL
        )
        cdef double[:, ::1] heading
        if turns:
            self.heading = np.empty((count, 2))
            heading = self.heading
            self.out.heading = &heading[0, 0]


cdef class Loop:
    """A fleet's state. Radios from `station_base` on are stations."""

    cdef c.mvcp_fleet fleet
    cdef object method, stations, antennas
    cdef bint turns  # a vehicle may have a heading

    def __init__(
        self,
        options,
        int32_t station_base,
        const double[:, ::1] station_positions not None,
        const uint32_t[::1] station_keys not None,
        const double[::1] station_sigmas=None,
    ):
        self.method = options.method
        self.fleet.method = method_named(options.method)
        fill_options(&self.fleet.options, options)
        self.fleet.resize = resize
        self.stations = station_positions, station_keys, station_sigmas
        if station_sigmas is not None:
            self.fleet.station_sigmas = &station_sigmas[0]
        self.fleet.station_base = station_base
        self.fleet.stations = len(station_keys)
        self.fleet.station_positions = &station_positions[0, 0]
        self.fleet.station_keys = &station_keys[0]

    def __dealloc__(self):
        if self.fleet.resize:
            c.mvcp_fleet_free(&self.fleet)

    def mount(self, keys, arms):
        """Set the antennas that measurements refer to by their index."""
        if not len(keys):
            return
        cdef uint8_t[::1] block = np.empty(len(keys) * sizeof(c.mvcp_antenna), np.uint8)
        cdef c.mvcp_antenna *antennas = <c.mvcp_antenna *>&block[0]
        for i in range(len(keys)):
            antennas[i].key, antennas[i].arm = keys[i] or 1, arms[i]
        self.antennas, self.fleet.antennas, self.turns = block, antennas, True

    cdef int expect(self, int32_t radio, bint member) except -1:
        cdef bint known = <size_t>radio < self.fleet.radio_room and self.fleet.place_of[radio] >= 0
        if known != member or not 0 <= radio < self.fleet.station_base:
            raise KeyError(radio)
        return 0

    def check_size(self, size_t vehicles):
        """Raise InputError if the method cannot take so many at once."""
        cdef size_t limit = self.fleet.method.max_members
        if limit and vehicles > limit:
            raise InputError(
                f"the method {self.method} takes at most {limit} vehicles at once, "
                f"not {vehicles:,}. Use the default method, mvcp, which has no such limit."
            )

    def join(self, int32_t radio, uint32_t key, const double[::1] start):
        cdef const double *given = NULL
        if start is not None:
            given = &start[0]
        self.expect(radio, False)
        self.check_size(self.fleet.count + 1)
        if not c.mvcp_fleet_join(&self.fleet, radio, key, given):
            raise MemoryError

    def leave(self, int32_t radio):
        self.expect(radio, True)
        c.mvcp_fleet_leave(&self.fleet, radio)

    def step(self, double time, Measurements measured not None, int threads):
        cdef int done
        self.turns |= measured.reckons
        with nogil:
            done = c.mvcp_fleet_step(
                &self.fleet, c.mvcp_microseconds(time), &measured.rows, threads
            )
        if not done:
            raise MemoryError

    def estimates(self, const int32_t[::1] radios not None):
        cdef Rows rows = Rows(len(radios), self.turns)
        cdef double[:, ::1] offsets = np.empty((len(radios), 2))
        cdef c.mvcp_estimate estimate
        cdef Py_ssize_t i
        for i in range(len(radios)):
            self.expect(radios[i], True)
            c.mvcp_fleet_estimate(&self.fleet, radios[i], &estimate)
            c.mvcp_track_write(&rows.out, i, &estimate)
            offsets[i, 0], offsets[i, 1] = estimate.offset, estimate.offset_sigma
        return rows, offsets.base


def snapshot_bytes(size_t states, size_t vehicles):
    """The memory that smoothing takes for one epoch of one filter."""
    return c.snapshot_bytes(states, vehicles)


def survey(Measurements measured not None, size_t vehicles, double rate, int64_t substeps):
    """The epoch of each vehicle's first measurement, and that of its last row."""
    cdef c.mvcp_replay replay
    epochs = np.empty((2, vehicles), np.int64)
    cdef int64_t[:, ::1] ends = epochs
    memset(&replay, 0, sizeof(replay))
    replay.rows, replay.vehicles = measured.rows, vehicles
    replay.rate, replay.substeps = rate, substeps
    replay.first, replay.last = &ends[0, 0], &ends[1, 0]
    with nogil:
        c.mvcp_replay_survey(&replay)
    return epochs[0], epochs[1]


def count_until(const double[::1] time not None, int64_t epoch, double rate, int64_t substeps):
    """How many of these rising times belong to epochs up to that one."""
    cdef c.mvcp_replay replay
    replay.rate, replay.substeps = rate, substeps
    return c.mvcp_replay_count(&replay, &time[0], len(time), epoch)


@cython.no_gc_clear  # the history is freed through the Loop, which must still be there
cdef class Replay:
    """A log through a new Loop, a window of time at a time."""

    cdef c.mvcp_replay replay
    cdef c.mvcp_history history
    cdef Loop loop
    cdef list kept
    cdef Measurements measured
    cdef readonly object rows, time, vehicle, offsets

    def __init__(
        self,
        Loop loop not None,
        const uint32_t[::1] keys not None,
        const double[:, ::1] starts not None,
        schedule,
    ):
        cdef int64_t[::1] first = schedule.first, last = schedule.last
        cdef const int32_t[::1] arrivals = schedule.arrivals()
        cdef int32_t[:, ::1] lists = np.empty((2, len(keys)), np.int32)
        self.offsets = np.full((len(keys), 2), np.nan)
        cdef double[:, ::1] offsets = self.offsets
        self.loop, self.kept = loop, [keys, starts, first, last, arrivals, lists]
        self.replay.fleet = &loop.fleet
        self.replay.rate, self.replay.substeps = schedule.rate, schedule.substeps
        self.replay.vehicles, self.replay.keys = len(keys), &keys[0]
        self.replay.starts, self.replay.offsets = &starts[0, 0], &offsets[0, 0]
        self.replay.first, self.replay.last = &first[0], &last[0]
        self.replay.arrivals, self.replay.arrival_count = &arrivals[0], len(arrivals)
        self.replay.present, self.replay.spare = &lists[0, 0], &lists[1, 0]

    def __dealloc__(self):
        if self.replay.history:
            c.mvcp_history_free(&self.history)

    def smooth(self, size_t limit, size_t budget, double lag):
        """Have the rows smoothed, with a history of at most `limit` bytes."""
        size = self.replay.vehicles * sizeof(c.mvcp_radio_history)
        cdef uint8_t[::1] radios = np.zeros(size, np.uint8)
        self.kept.append(radios)
        self.history.fleet, self.history.limit = self.replay.fleet, limit
        self.history.budget, self.history.lag = budget, c.mvcp_microseconds(lag)
        self.history.radios = <c.mvcp_radio_history *>&radios[0]
        self.replay.history = &self.history

    @property
    def full(self):
        return bool(self.history.full)

    @property
    def rows_done(self):
        return self.replay.rows_done

    @property
    def rows_final(self):
        return self.replay.rows_smoothed if self.replay.history else self.replay.rows_done

    def feed(self, Measurements measured not None, until, size_t first_row, size_t count, turns):
        """Take the measurements up to an epoch, or all the rest if that is None.

        It makes room for `count` rows from `first_row` on. The caller copies those that are done.
        """
        cdef Rows rows = Rows(count, turns)
        self.rows, self.time, self.vehicle = rows, np.empty(count), np.empty(count, np.int32)
        cdef double[::1] time = self.time
        cdef int32_t[::1] vehicle = self.vehicle
        self.measured, self.replay.rows = measured, measured.rows
        memset(self.replay.done, 0, sizeof(self.replay.done))
        self.replay.goes_on, self.replay.until = until is not None, until or 0
        self.replay.out, self.replay.first_row = rows.out, first_row
        self.replay.out_time, self.replay.out_vehicle = &time[0], &vehicle[0]

    def run(self, size_t work, int threads):
        """Returns whether it is through with what it was fed."""
        with nogil:
            c.mvcp_replay_run(&self.replay, work, threads)
        if self.replay.out_of_memory and not self.history.full:
            raise MemoryError
        return bool(self.replay.finished or self.replay.waiting)
