"""The estimator's options, checked once for the API, the flags and mvcp.toml."""

import math
import os
from collections.abc import Mapping
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any

import numpy as np

from ._errors import InputError

METHODS = ("mvcp", "paper", "joint")
MAX_ROUNDS = 100
VEHICLES_PER_THREAD = 150  # with fewer, waiting for each other costs what the threads gain


@dataclass(frozen=True)
class Options:
    method: str = "mvcp"
    rate: float = 10.0
    rounds: int | None = None  # None: the method's own number
    accel: tuple[float, float] = (1.0, 0.3)
    range_sigma: float = 0.1
    range_bias: float = 0.1
    gnss_correlation: float = 30.0
    height: tuple[float, float] | None = None
    origin: tuple[float, float, float] | None = None
    smooth: bool = False
    threads: int | None = None  # None: as many as pay

    @property
    def exchanges(self) -> int:
        """The rounds of an epoch."""
        return (3 if self.method == "paper" else 10) if self.rounds is None else self.rounds

    def team_for(self, vehicles: int) -> int:
        """The threads to use."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.threads or max(min(cores or 1, vehicles // VEHICLES_PER_THREAD), 1)


def _number(name: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
    return float(value)


def _whole(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)


def _numbers(name: str, value: Any, **limits: tuple[float, float]) -> tuple[float, ...]:
    if not isinstance(value, tuple | list | np.ndarray) or np.shape(value) != (len(limits),):
        raise InputError(f"{name} takes {len(limits)} numbers ({', '.join(limits)}), not {value!r}")
    return tuple(
        _number(f"{name}'s {part}", number, *limit)
        for (part, limit), number in zip(limits.items(), value, strict=True)
    )


def _checked(name: str, value: Any) -> Any:
    match name:
        case "method":
            if value not in METHODS:
                raise InputError(f"method must be one of {', '.join(METHODS)}, not {value!r}")
            return value
        case "rate":
            return _number(name, value, 1e-3, 1e3)
        case "rounds":
            return _whole(name, value, 0, MAX_ROUNDS)
        case "accel":
            return _numbers(name, value, horizontal=(0, 1e3), vertical=(0, 1e3))
        case "range_sigma" | "range_bias":
            return _number(name, value, 0, 1e3)
        case "gnss_correlation":
            return _number(name, value, 0, 1e6)
        case "height":
            anywhere = (-math.inf, math.inf)
            low, high = _numbers(name, value, min=anywhere, max=anywhere)
            if low > high or low == math.inf or high == -math.inf:
                raise InputError(f"height is min,max with min at most max, not {low:g},{high:g}")
            return low, high
        case "origin":
            return _numbers(name, value, lat=(-90, 90), lon=(-180, 360), height=(-1e4, 1e6))
        case "smooth":
            if not isinstance(value, bool | np.bool_):
                raise InputError(f"smooth must be true or false, not {value!r}")
            return bool(value)
        case "threads":
            return _whole(name, value, 1, 1024)
    known = ", ".join(field.name for field in fields(Options))
    raise InputError(f"there is no option {name!r}; the options are {known}")


def resolve(*layers: Mapping[str, Any]) -> Options:
    """Check and merge option mappings. Later ones win, and None means "not given"."""
    given = {name: value for layer in layers for name, value in layer.items() if value is not None}
    return Options(**{name: _checked(name, value) for name, value in given.items()})
