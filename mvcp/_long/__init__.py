"""Logs too long for memory: `mvcp locate` a window of time at a time, here or on a cluster.

Such a log's long tables are on disk, and its own `_tables` hold only their outlines.
"""
