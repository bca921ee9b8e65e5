"""The two sets of options that the benchmarks run a simulated log with."""

WHITE = {"range_bias": 0.0, "gnss_correlation": 0.0}  # white GNSS error, and no range offsets
SETTINGS = {"white": WHITE, "defaults": {}}
FIRST_SEED = 100  # the estimator's constants were chosen on lower seeds


def log_for(run, settings):
    """A run's log: with its true noise for `white`, and with no options at all for `defaults`."""
    return run.log(with_options=settings == "white")
