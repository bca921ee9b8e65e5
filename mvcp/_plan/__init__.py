"""The error to expect from a layout of stations, for `mvcp plan`."""
