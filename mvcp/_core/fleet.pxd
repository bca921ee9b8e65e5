# The parts of fleet.h, history.h and replay.h that tracking.pyx calls.

from libc.stdint cimport int32_t, int64_t, uint8_t, uint32_t

from .options cimport mvcp_options


cdef extern from "fleet/fleet.h" nogil:
    enum:
        OWN_SENSORS

    ctypedef struct mvcp_estimate:
        double offset, offset_sigma

    ctypedef struct mvcp_range_rows:
        size_t count
        const double *time
        const int32_t *source
        const int32_t *target
        const double *range
        const double *sigma
        uint8_t *fate
        float *residual
        const int32_t *antenna

    ctypedef struct mvcp_own_rows:
        size_t count
        const double *time
        const int32_t *vehicle
        const double *value
        const double *sigma
        uint8_t *fate
        const int32_t *antenna
        const int32_t *a
        const int32_t *b

    ctypedef struct mvcp_antenna:
        uint32_t key
        double arm[3]

    ctypedef struct mvcp_rows:
        mvcp_range_rows ranges
        mvcp_own_rows own[OWN_SENSORS]

    ctypedef struct mvcp_track_rows:
        double *position
        double *velocity
        double *covariance
        uint8_t *status
        double *heading

    ctypedef struct mvcp_method:
        size_t max_members

    ctypedef struct mvcp_fleet:
        const mvcp_method *method
        mvcp_options options
        void *(*resize)(void *, size_t) noexcept nogil
        int32_t station_base
        size_t stations
        const double *station_positions
        const double *station_sigmas
        const uint32_t *station_keys
        const mvcp_antenna *antennas
        int32_t *place_of
        size_t count, radio_room

    const mvcp_method mvcp_method_default, mvcp_method_paper
    const mvcp_method mvcp_method_joint, mvcp_method_consensus

    int64_t mvcp_microseconds(double seconds)
    int mvcp_fleet_join(mvcp_fleet *fleet, int32_t radio, uint32_t key, const double *start)
    void mvcp_fleet_leave(mvcp_fleet *fleet, int32_t radio)
    int mvcp_fleet_step(mvcp_fleet *fleet, int64_t time, const mvcp_rows *rows, int threads)
    void mvcp_fleet_estimate(const mvcp_fleet *fleet, int32_t radio, mvcp_estimate *out)
    void mvcp_track_write(const mvcp_track_rows *out, size_t row, const mvcp_estimate *estimate)
    void mvcp_fleet_free(mvcp_fleet *fleet)


cdef extern from "smoother/history.h" nogil:
    ctypedef struct mvcp_radio_history:
        pass

    ctypedef struct mvcp_history:
        mvcp_fleet *fleet
        mvcp_radio_history *radios
        size_t limit, budget
        int64_t lag
        int full

    size_t snapshot_bytes(size_t size, size_t vehicles)
    void mvcp_history_free(mvcp_history *history)


cdef extern from "fleet/replay.h" nogil:
    ctypedef struct mvcp_replay:
        mvcp_fleet *fleet
        mvcp_rows rows
        double rate
        int64_t substeps
        size_t vehicles
        const uint32_t *keys
        const double *starts
        int64_t *first
        int64_t *last
        const int32_t *arrivals
        size_t arrival_count
        int32_t *present
        int32_t *spare
        mvcp_track_rows out
        double *out_time
        int32_t *out_vehicle
        double *offsets
        mvcp_history *history
        size_t first_row, rows_done, rows_smoothed
        size_t done[OWN_SENSORS + 1]
        int64_t until
        int goes_on, waiting, finished, out_of_memory

    void mvcp_replay_survey(mvcp_replay *replay)
    size_t mvcp_replay_count(mvcp_replay *replay, const double *time, size_t count, int64_t epoch)
    void mvcp_replay_run(mvcp_replay *replay, size_t work, int threads)
