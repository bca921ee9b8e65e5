"""Atomic output, for the writers of tracks and reports."""

from .._atomic import Create, atomic_files, atomic_write, check_writable

__all__ = ["Create", "atomic_files", "atomic_write", "check_writable"]
