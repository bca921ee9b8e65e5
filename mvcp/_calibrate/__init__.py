"""Surveys and calibrates a site from its own log."""

from .calibrate import calibrate

__all__ = ["calibrate"]
