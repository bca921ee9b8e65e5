"""A robust batch fit of a log's paths and its site's parameters, for findings and calibration."""
