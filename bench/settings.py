"""The two sets of options that the benchmarks run a simulated log with."""

from mvcp._options import Options

# A simulated log carries its true noise settings, so the defaults have to be passed by name.
DEFAULTS = {
    name: getattr(Options, name)
    for name in ("accel", "range_sigma", "range_bias", "gnss_correlation")
}
WHITE = {"range_bias": 0.0, "gnss_correlation": 0.0}  # white GNSS error, and no range offsets
SETTINGS = {"white": WHITE, "defaults": DEFAULTS}
FIRST_SEED = 100  # the estimator's constants were chosen on lower seeds
