"""The estimator's options, specified once for the API, the flags and mvcp.toml.

A field of `Options` holds an option's default, its check and its help. A public function that
takes the option names it in its signature, and hands its arguments to `options_in`.
"""

import math
import os
import textwrap
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields, replace
from enum import IntEnum
from numbers import Integral, Real
from typing import Any, Self, TypeVar

import numpy as np

from ._errors import InputError

METHODS = ("mvcp", "paper", "joint", "consensus")
MAX_ROUNDS = 100
DEFAULT_ACCEL = (1.0, 0.3)  # m/s²/√Hz, horizontal and vertical
VEHICLES_PER_THREAD = 150  # with fewer, synchronisation costs what the threads gain

Function = TypeVar("Function", bound=Callable[..., Any])


def _number(name: str, value: Any, low: float, high: float) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not low <= float(value) <= high:
        raise InputError(f"{name} must be a number from {low:g} to {high:g}, not {value!r}")
    return float(value)


def _whole(name: str, value: Any, low: int, high: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}")
    return int(value)


@dataclass(frozen=True)
class Kind:
    """The values that an option takes."""

    type: type  # of a checked value
    check: Callable[[str, Any], Any]  # gives that value, or raises InputError


def number(low: float, high: float) -> Kind:
    return Kind(float, lambda name, value: _number(name, value, low, high))


def whole(low: int, high: int) -> Kind:
    return Kind(int, lambda name, value: _whole(name, value, low, high))


def numbers(**limits: tuple[float, float]) -> Kind:
    def check(name: str, value: Any) -> tuple[float, ...]:
        listed = value.tolist() if isinstance(value, np.ndarray) else value
        if not isinstance(listed, tuple | list) or len(listed) != len(limits):
            parts = ", ".join(limits)
            raise InputError(f"{name} takes {len(limits)} numbers ({parts}), not {value!r}")
        return tuple(
            _number(f"{name}'s {part}", each, *limit)
            for (part, limit), each in zip(limits.items(), listed, strict=True)
        )

    return Kind(tuple, check)


def interval() -> Kind:
    ends = numbers(min=(-math.inf, math.inf), max=(-math.inf, math.inf))

    def check(name: str, value: Any) -> tuple[float, float]:
        low, high = ends.check(name, value)
        if low > high or low == math.inf or high == -math.inf:
            raise InputError(f"{name} is min,max with min at most max, not {low:g},{high:g}")
        return low, high

    return Kind(tuple, check)


def choice(*names: str) -> Kind:
    def check(name: str, value: Any) -> str:
        if not isinstance(value, str) or value not in names:
            raise InputError(f"{name} must be one of {', '.join(names)}, not {value!r}")
        return value

    return Kind(str, check)


def switch() -> Kind:
    def check(name: str, value: Any) -> bool:
        if not isinstance(value, bool | np.bool_):
            raise InputError(f"{name} must be true or false, not {value!r}")
        return bool(value)

    return Kind(bool, check)


class Scope(IntEnum):
    """What an option bears on. Each of `Node`, `Fleet` and `locate` takes all up to its own."""

    NODE = 0
    FLEET = 1
    LOG = 2


@dataclass(frozen=True)
class Spec:
    kind: Kind
    scope: Scope
    metavar: str
    help: str  # in ASCII, for any terminal, and with the default


def _option(
    default: Any, kind: Kind, scope: Scope, metavar: str, meaning: str, unset: str = ""
) -> Any:
    """A field of `Options`. Where the default is None or off, `unset` says what that means."""
    shown = unset or str(default).removesuffix(".0")
    spec = Spec(kind, scope, metavar, f"{meaning} (default: {shown})")
    return field(default=default, metadata={"spec": spec})


@dataclass(frozen=True)
class Options:
    method: str = _option(
        "mvcp",
        choice(*METHODS),
        Scope.FLEET,
        "|".join(METHODS),
        "mvcp, the decentralised filter; paper, the published closed form and average; "
        "joint, a central filter; consensus, the published consensus filter",
    )
    rate: float = _option(
        10.0, number(1e-3, 1e3), Scope.LOG, "HZ", "estimates a second for each vehicle"
    )
    rounds: int | None = _option(
        None,
        whole(0, MAX_ROUNDS),
        Scope.NODE,
        "L",
        "message exchanges between neighbours in an epoch; 0 for no cooperation",
        unset="10; 3 for paper and consensus",
    )
    accel: tuple[float, float] | None = _option(
        None,
        numbers(horizontal=(0, 1e3), vertical=(0, 1e3)),
        Scope.NODE,
        "H,V",
        "process noise: white acceleration, horizontal and vertical, in m/s^2/sqrt(Hz)",
        unset="learned for each vehicle",
    )
    range_sigma: float = _option(
        0.1,
        number(0, 1e3),
        Scope.NODE,
        "M",
        "standard deviation of a range that states none, in metres",
    )
    range_bias: float = _option(
        0.1,
        number(0, 1e3),
        Scope.NODE,
        "M",
        "prior standard deviation of each radio's range offset, in metres; 0 if calibrated",
    )
    range_scale: float | None = _option(
        None,
        number(0.5, 2),
        Scope.NODE,
        "S",
        "ranges read S times too long",
        unset="estimated with the offsets",
    )
    gnss_correlation: float = _option(
        30.0,
        number(0, 1e6),
        Scope.NODE,
        "S",
        "correlation time of the Gauss-Markov GNSS error, in seconds; 0 for white noise",
    )
    gnss_shared: float = _option(
        0.5,
        number(0, 1),
        Scope.NODE,
        "F",
        "the share of the slow GNSS variance that nearby receivers have in common",
    )
    height: tuple[float, float] | None = _option(
        None,
        interval(),
        Scope.NODE,
        "MIN,MAX",
        "lower and upper limit of z (with an origin, of the height above it), in metres; "
        "equal limits mean a plane",
        unset="no limits",
    )
    origin: tuple[float, float, float] | None = _option(
        None,
        numbers(lat=(-90, 90), lon=(-180, 360), height=(-1e4, 1e6)),
        Scope.NODE,
        "LAT,LON,HEIGHT",
        "latitude, longitude and height of the east-north-up frame's origin",
        unset="from geodetic data",
    )
    smooth: bool = _option(
        False,
        switch(),
        Scope.LOG,
        "",
        "fixed-interval smoothing, which uses later measurements too; not with paper",
        unset="off",
    )
    threads: int | None = _option(
        None,
        whole(1, 1024),
        Scope.FLEET,
        "N",
        "threads to use; the result does not depend on it",
        unset=f"one for each {VEHICLES_PER_THREAD} vehicles, up to the number of cores",
    )

    @property
    def exchanges(self) -> int:
        """The rounds of an epoch."""
        usual = 3 if self.method in ("paper", "consensus") else 10
        return usual if self.rounds is None else self.rounds

    @property
    def limits(self) -> tuple[float, float]:
        """Of the height, which may be infinite."""
        return self.height or (-math.inf, math.inf)

    @property
    def curvature(self) -> tuple[float, float]:
        """Of the level surface at the origin, eastward and northward, in 1/m."""
        if self.origin is None:
            return 0.0, 0.0
        from pymap3d import rcurve

        lat, _, height = self.origin
        return 1 / (rcurve.transverse(lat) + height), 1 / (rcurve.meridian(lat) + height)

    def with_accel(self) -> Self:
        """These options for an estimator that needs a fixed process noise."""
        return replace(self, accel=self.accel or DEFAULT_ACCEL)

    def for_stations(self, sigmas: Any) -> Self:
        """A rough station's error is tracked with its offset, so offsets must then be estimated."""
        return self if sigmas is None else replace(self, range_bias=max(self.range_bias, 0.005))

    def team_for(self, vehicles: int) -> int:
        """The threads to use."""
        cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
        return self.threads or max(min(cores or 1, vehicles // VEHICLES_PER_THREAD), 1)


SPECS: dict[str, Spec] = {option.name: option.metadata["spec"] for option in fields(Options)}


def names_for(scope: Scope) -> list[str]:
    return [name for name, spec in SPECS.items() if spec.scope <= scope]


def options_in(values: Mapping[str, Any], scope: Scope = Scope.LOG) -> dict[str, Any]:
    """The scope's options that are given among `values`, such as a function's arguments."""
    return {name: values[name] for name in names_for(scope) if values.get(name) is not None}


def _checked(name: str, value: Any) -> Any:
    if name not in SPECS:
        raise InputError(f"there is no option {name!r}; the options are {', '.join(SPECS)}")
    return SPECS[name].kind.check(name, value)


def resolve(*layers: Mapping[str, Any]) -> Options:
    """Check and merge option mappings. Later ones win, and None means "not given"."""
    given = {name: value for layer in layers for name, value in layer.items() if value is not None}
    return Options(**{name: _checked(name, value) for name, value in given.items()})


def document_options(scope: Scope) -> Callable[[Function], Function]:
    """Puts the scope's options in place of a docstring's line `{options}`."""

    def decorate(function: Function) -> Function:
        if function.__doc__:  # None under python -OO
            before, _, after = function.__doc__.partition("{options}")
            head, _, indent = before.rpartition("\n")
            wrapper = textwrap.TextWrapper(100, indent, indent + "    ")
            entries = (wrapper.fill(f"{name}: {SPECS[name].help}.") for name in names_for(scope))
            function.__doc__ = "\n".join([head, *entries]) + after
        return function

    return decorate
