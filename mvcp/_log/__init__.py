"""From tables of named columns to the checked arrays that an estimator reads."""

from .log import Log

__all__ = ["Log"]
