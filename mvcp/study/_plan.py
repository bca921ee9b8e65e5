"""The experiments: which scenes are run, for how long, and which part of each is scored."""

import math
from dataclasses import dataclass, replace

import numpy as np

from .._sim import Run, Scene, run_scene
from .._sim.motion import Paths
from .._sim.run import observe

PAPER_VEHICLES = 100
GNSS_LOSS, RANGE_JUMP, EPOCHS = 10, 30, 50  # Fig. 6's events and its length, in epochs
SWEEP_EPOCHS, SWEEP_SCORED = 15, 3
ROOM = (6.0, 9.0, 3.0)
CARS = 2


@dataclass(frozen=True)
class Case:
    scene: Scene
    epochs: int

    @property
    def scored(self) -> slice:
        """The second half, when the filters have settled."""
        return slice(self.epochs // 2, None)

    @property
    def cost(self) -> float:
        """Roughly, the number of ranges."""
        scene = self.scene
        return self.epochs * scene.vehicles**2 * min(scene.radio_range / scene.side * 2, 1) ** 2

    def run(self, seed: int) -> Run:
        return run_scene(self.scene, seed, self.epochs / 10)


@dataclass(frozen=True)
class Sweep(Case):
    """A short run, of which only the end counts."""

    epochs: int = SWEEP_EPOCHS

    @property
    def scored(self) -> slice:
        return slice(self.epochs - SWEEP_SCORED, None)


@dataclass(frozen=True)
class Platform(Case):
    """A room with two cars on its floor, and nodes that stand still at random places."""

    def run(self, seed: int) -> Run:
        layout, sensors = np.random.default_rng(seed).spawn(2)
        centre = layout.uniform(0.1, 0.9, (self.scene.vehicles, 3))
        # Each still node has a plot of the floor to itself, in two rows along the room.
        place, row = np.divmod(np.arange(len(centre) - CARS), 2)
        centre[CARS:, :2] += np.column_stack([row, place])
        centre[CARS:, :2] /= (2, place[-1] + 1)
        centre *= ROOM
        amplitude, rate, phase = np.zeros((3, *centre.shape))
        # An oval and a figure of eight, at about 1 m/s.
        lap = 2 * np.pi * 10 / self.epochs
        centre[:CARS] = (3.0, 4.5, 0.2)
        amplitude[:CARS, :2] = (2.3, 3.6), (1.2, 2.4)
        rate[:CARS, :2] = (lap, lap), (2 * lap, lap)
        phase[0, 0] = np.pi / 2
        # At two heights, since stations in one plane would leave a mirror image.
        stations = np.array([(0, 0, 1), (1, 0, 0.2), (1, 1, 1), (0, 1, 0.2)]) * ROOM
        paths = Paths(centre, amplitude, rate, phase)
        return observe(self.scene, paths, stations, self.epochs / 10, sensors)


@dataclass(frozen=True)
class Plan:
    """The paper states no radio range, so every experiment is run at each of two."""

    vehicles: int = PAPER_VEHICLES
    radio_ranges: tuple[float, ...] = (math.inf, 60.0)
    sigmas: tuple[float, ...] = (0.0, 0.1, 0.2, 0.3, 0.4, 0.5)
    fleet_scales: tuple[float, ...] = (0.2, 0.5, 1.0, 2.0)
    platform: Platform = Platform(Scene(12, radio_range=math.inf, accel=(0.3, 0.02)), 160)

    def layouts(self, radio_range: float) -> dict[str, Case]:
        """Fig. 4 and Table 1."""
        scene = Scene(self.vehicles, radio_range=radio_range)
        return {
            "ideal": Case(replace(scene, stations="corners"), EPOCHS),
            "random": Case(scene, EPOCHS),
        }

    def noise_sweep(self, radio_range: float) -> dict[float, Case]:
        """Fig. 3."""
        scene = self.layouts(radio_range)["ideal"].scene
        return {s: Sweep(replace(scene, range_sigma=s)) for s in self.sigmas}

    def fleet_sweep(self, radio_range: float) -> dict[float, Case]:
        """Fig. 5."""
        sizes = (max(round(scale * self.vehicles), 1) for scale in self.fleet_scales)
        return {n: Sweep(Scene(n, radio_range=radio_range)) for n in sizes}

    def obstruction(self, radio_range: float) -> Case:
        """Fig. 6 and Table 2. Without its faults it is the random layout, noise and all."""
        scene = replace(
            self.layouts(radio_range)["random"].scene,
            outage_share=0.2,
            outage_epoch=GNSS_LOSS,
            noisy_share=0.3,
            noisy_epoch=RANGE_JUMP,
        )
        return Case(scene, EPOCHS)

    def cases(self) -> list[Case]:
        """Every case, the longest first, so that no worker is left with it at the end."""
        cases: list[Case] = [self.platform]
        for radio_range in self.radio_ranges:
            for group in (self.layouts, self.noise_sweep, self.fleet_sweep):
                cases += group(radio_range).values()
            cases.append(self.obstruction(radio_range))
        return sorted(cases, key=lambda case: -case.cost)
