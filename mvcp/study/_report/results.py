"""The study's measures, each with its confidence interval."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np

from ..._sim.scenes import RATE
from ..._tables import Floats
from .._plan import CARS, EPOCHS, GNSS_LOSS, RANGE_JUMP, Case, Plan
from .._trial import Result, known_mean
from .intervals import Interval, bootstrap, jackknife, positive_mean

EVENTS = {"GNSS loss": slice(GNSS_LOSS, RANGE_JUMP), "both faults": slice(RANGE_JUMP, EPOCHS)}
SETTLED_EPOCHS = 5  # at the end of an event's window
SETTLED_BAND = 0.1


def setting(radio_range: float) -> str:
    return "every pair linked" if math.isinf(radio_range) else f"{radio_range:g} m radio range"


def fluctuation(mse: Floats, power: float = 0.5) -> float:
    """The largest rise in RMSE (or with power 1 in MSE). `mse` is (faulty and control, epochs)."""
    faulty, control = mse**power
    return float(np.max(faulty - control))


def reconvergence(mse: Floats) -> float:
    """Seconds until the error, as a multiple of the control's, stays near its final level.

    Infinite if it has not settled, or is still climbing, in the last epochs.
    """
    ratio = np.sqrt(mse[0] / mse[1])
    if np.isnan(ratio).any():
        return math.nan
    level = ratio[-SETTLED_EPOCHS:].mean()
    outside = np.flatnonzero(np.abs(ratio / level - 1) > SETTLED_BAND)
    epochs = int(outside[-1]) + 1 if len(outside) else 0
    return epochs / RATE if epochs <= len(ratio) - 2 * SETTLED_EPOCHS else math.inf


@dataclass(frozen=True)
class Results:
    plan: Plan
    methods: list[str]
    trials: int
    arrays: dict[tuple[Case, str], dict[str, Floats]]  # each has the trials as its first axis

    @classmethod
    def gather(
        cls,
        plan: Plan,
        methods: list[str],
        trials: int,
        results: Iterable[tuple[Case, str, list[Result]]],
    ) -> Self:
        arrays = {
            (case, name): {key: np.array([r[key] for r in rows if key in r]) for key in rows[0]}
            for case, name, rows in results
        }
        return cls(plan, methods, trials, arrays)

    def by_trial(self, case: Case, method: str, measure: str) -> Floats:
        """Each trial's mean of `mse`, `nees` or `located` over the scored epochs."""
        return known_mean(self.arrays[case, method][measure][:, case.scored], 1)

    def rmse(self, case: Case, method: str) -> Interval:
        return positive_mean(self.by_trial(case, method, "mse")).root()

    def seconds(self, case: Case, method: str) -> Interval:
        """Processor time for the paper's 50 epochs of the whole fleet."""
        return positive_mean(self.arrays[case, method]["epoch_seconds"] * EPOCHS)

    def scores(self, case: Case, method: str) -> dict[str, Interval]:
        return {
            "rmse": self.rmse(case, method),
            "mse": positive_mean(self.by_trial(case, method, "mse")),
            "nees": positive_mean(self.by_trial(case, method, "nees")),
            "located": Interval(float(self.by_trial(case, method, "located").mean())),
            "seconds": self.seconds(case, method),
        }

    def by_epoch(self, case: Case, method: str, measure: str) -> list[Interval]:
        """A measure over time, or for `node_error` over the nodes."""
        if measure == "rmse":
            return [interval.root() for interval in self.by_epoch(case, method, "mse")]
        return [positive_mean(column) for column in self.arrays[case, method][measure].T]

    def car_error_by_second(self, method: str) -> list[Interval]:
        error = self.arrays[self.plan.platform, method]["car_error"]
        seconds = known_mean(error.reshape(self.trials, -1, int(RATE)), 2)
        return [positive_mean(column) for column in seconds.T]

    def response(self, radio_range: float, method: str, event: str) -> dict[str, Interval]:
        """How a method takes an event, against the same runs without it."""
        cases = self.plan.obstruction(radio_range), self.plan.layouts(radio_range)["random"]
        mse = np.stack([self.arrays[c, method]["mse"][:, EVENTS[event]] for c in cases], axis=1)
        return {
            "fluctuation": jackknife(fluctuation, mse),
            "mse_fluctuation": jackknife(partial(fluctuation, power=1), mse),
            "reconvergence": bootstrap(reconvergence, mse),
        }

    def platform_errors(self, method: str) -> dict[str, Interval]:
        """Mean 3D errors, as the paper gives them for its platform."""
        error = self.arrays[self.plan.platform, method]["node_error"]
        return {
            "static_error": positive_mean(known_mean(error[:, CARS:], 1)),
            "car_error": positive_mean(error[:, 0]),
        }

    @property
    def platform_methods(self) -> list[str]:
        return [method for case, method in self.arrays if case == self.plan.platform]
