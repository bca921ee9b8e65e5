# From Python's options to C's.


cdef extern from "mvcp.h" nogil:
    ctypedef struct mvcp_options:
        int rounds
        double accel[2]
        double range_sigma, range_bias, gnss_correlation
        double height[2]
        int learn_accel
        double gnss_shared, range_scale
        double curvature[2]


cdef inline int fill_options(mvcp_options *out, options) except -1:
    out.rounds = options.exchanges
    out.accel[0], out.accel[1] = options.with_accel().accel
    out.learn_accel = options.accel is None
    out.range_sigma = options.range_sigma
    out.range_bias = options.range_bias
    out.range_scale = options.range_scale or 0
    out.gnss_correlation = options.gnss_correlation
    out.gnss_shared = options.gnss_shared
    out.height[0], out.height[1] = options.limits
    out.curvature[0], out.curvature[1] = options.curvature
    return 0
