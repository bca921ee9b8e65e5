"""Readers and writers of files."""

from .log_folder import read_log
from .tracks_reader import read_tracks

__all__ = ["read_log", "read_tracks"]
