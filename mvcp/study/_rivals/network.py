"""NNCP: small neural networks that correct each vehicle's position from its neighbours'.

In each round a vehicle sums its neighbours' pulls, and takes the principal axes of their geometry
in units of its own uncertainty. That round's network turns what it sees along an axis into a step
along it. Nothing in the inputs depends on place, heading, scale or the order of the neighbours.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._errors import require
from ..._tables import Floats
from .snapshot import Sights, Snapshot, apply, inverse

TOLERANCE = 5.0  # the misfit, in sigmas, that halves a link's pull
REACH = 8.0  # the largest input or training target, in sigmas: a network extrapolates badly


@dataclass(frozen=True)
class Network:
    """A trained multilayer perceptron as plain arrays, which any machine evaluates alike."""

    weights: list[Floats]
    biases: list[Floats]
    variance: float  # of its error in training

    def __call__(self, values: Floats) -> Floats:
        for weight, bias in zip(self.weights[:-1], self.biases, strict=False):
            values = np.maximum(values @ weight + bias, 0)
        return (values @ self.weights[-1] + self.biases[-1]).ravel()


class _Fleet:
    """A snapshot on its way through the rounds."""

    def __init__(self, snapshot: Snapshot) -> None:
        self.own = snapshot.mean
        self.root = np.linalg.cholesky(snapshot.covariance)
        self.sights = Sights(snapshot)
        self.position, self.covariance = snapshot.mean, snapshot.covariance
        self.last_step = np.zeros_like(self.own)

    def look(self) -> Floats:
        """The network's inputs, a row for each axis of each vehicle. Sets `axes`."""
        sights = self.sights
        sights.linearise(self.position, self.covariance)
        spread = sights.variance + sights.end_variance.sum(axis=0)
        misfit = (sights.residual / TOLERANCE) ** 2 / spread
        weight = 1 / ((sights.variance + sights.end_variance[::-1]) * (1 + misfit))
        vector, matrix = sights.information(weight, sights.residual)
        strength, turn = np.linalg.eigh(self.root.swapaxes(1, 2) @ matrix @ self.root)
        gain = 1 + np.maximum(strength, 0)
        # Columns are the axes, each as long as the uncertainty along it.
        self.axes = self.root @ turn / np.sqrt(gain)[:, None, :]
        self._to_axes = inverse(self.axes)
        pull = apply(self.axes.swapaxes(1, 2), vector)
        home = self.along(self.own - self.position) / gain
        # An axis has no sense of its own: point it along the net pull.
        sense = np.where(pull + home < 0, -1.0, 1.0)
        self.axes *= sense[:, None, :]
        self._to_axes *= sense[:, :, None]
        # The neighbours' mean step: the two ends' sum, less the vehicle's own.
        both = np.add(*self.last_step.take(sights.ends, axis=0))
        around = sights.total(weight, both) / np.maximum(sights.total(weight), 1e-12)[:, None]
        around -= self.last_step
        inputs = np.broadcast_arrays(
            sense * (pull + home),
            sense * home,
            self.along(self.last_step) / 3,
            self.along(around) / 3,
            np.log(gain) / 3,
            np.log1p(sights.count)[:, None] / 3,
        )
        return np.stack(inputs, axis=-1).reshape(self.own.size, -1).clip(-REACH, REACH)

    def along(self, vectors: Floats) -> Floats:
        return apply(self._to_axes, vectors)

    def move(self, network: Network, inputs: Floats) -> None:
        linked = self.sights.count > 0
        self.last_step = apply(self.axes, network(inputs).reshape(-1, 3)) * linked[:, None]
        self.position = self.position + self.last_step
        self.covariance = self.axes @ self.axes.swapaxes(1, 2)


def solve(snapshot: Snapshot, networks: Sequence[Network]) -> tuple[Floats, Floats]:
    fleet = _Fleet(snapshot)
    for network in networks:
        fleet.move(network, fleet.look())
    scale = np.where(fleet.sights.count > 0, networks[-1].variance, 1.0)
    return fleet.position, fleet.covariance * scale[:, None, None]


def train(
    examples: Sequence[tuple[Snapshot, Floats]], rounds: int = 10, width: int = 16, passes: int = 8
) -> list[Network]:
    """Fit each round's network in turn, on snapshots with their true positions."""
    regressor = require("sklearn.neural_network", "rivals").MLPRegressor
    fleets = [_Fleet(snapshot) for snapshot, _ in examples]
    networks = []
    for _ in range(rounds):
        inputs = [fleet.look() for fleet in fleets]
        steps = [
            f.along(truth - f.position) for f, (_, truth) in zip(fleets, examples, strict=True)
        ]
        x, y = np.vstack(inputs), np.concatenate(steps, axis=None)
        x, y = x[np.abs(y) < REACH], y[np.abs(y) < REACH]
        model = regressor(
            hidden_layer_sizes=(width, width),
            batch_size=min(512, len(y)),
            learning_rate_init=0.005,
            max_iter=passes,
            random_state=0,
        )
        with warnings.catch_warnings():  # the number of passes is chosen, not a failure
            warnings.filterwarnings("ignore", "Stochastic Optimizer: Maximum iterations")
            model.fit(x, y)
        network = Network(
            model.coefs_, model.intercepts_, float(np.mean((model.predict(x) - y) ** 2))
        )
        for fleet, seen in zip(fleets, inputs, strict=True):
            fleet.move(network, seen)
        networks.append(network)
    return networks
