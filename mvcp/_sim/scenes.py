"""What a scene is made of, and the named ones."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np

from .._tables import Floats

SIDE, HEIGHT = 200.0, 40.0  # the box of Tang et al. (2022), m
RATE = 10.0  # epochs a second


@dataclass(frozen=True)
class Scene:
    """A fleet, its stations and its sensors' faults. Lengths are in metres, shares from 0 to 1."""

    vehicles: int = 100
    side: float = SIDE
    stations: Literal["corners", "roof", "random", "none"] = "random"
    radio_range: float = 60.0
    range_sigma: float = 0.1
    gnss_sigma: float = 1.0
    accel: tuple[float, float] = (1.4, 0.22)  # the process noise that fits the motion
    link_share: float = 1.0  # of the links in range, measured in one epoch
    blocked_share: float = 0.0  # of links, lastingly 0.8 to 6 m too long
    outage_share: float = 0.0  # of vehicles, with no GNSS from outage_epoch on
    outage_epoch: int = 1
    noisy_share: float = 0.0  # of vehicles, whose ranges have noisy_sigma from noisy_epoch on
    noisy_epoch: int = 0
    noisy_sigma: float = 0.3
    asynchronous: bool = False  # measurements at random times in the period before their epoch


SCENES = {
    "all-links": Scene(stations="corners", radio_range=math.inf),
    "corners": Scene(stations="corners"),
    "random": Scene(),
    "roof": Scene(stations="roof"),
    "sparse": Scene(vehicles=20),
    "no-stations": Scene(stations="none"),
    "half-gnss": Scene(stations="none", outage_share=0.5),
    "no-gnss": Scene(outage_share=1.0),
    "round-robin": Scene(outage_share=0.5, link_share=0.15),
    "nlos": Scene(blocked_share=0.15),
}
DESCRIPTIONS = {
    "all-links": "stations at the box's corners, and no limit to the radios' range",
    "corners": "stations at the box's corners",
    "random": "stations at random places",
    "roof": "stations all in one plane, around the top of the box",
    "sparse": "random, with 20 vehicles",
    "no-stations": "GNSS and ranges between vehicles only",
    "half-gnss": "no stations, and half the vehicles lose GNSS after the first epoch",
    "no-gnss": "random, and all lose GNSS after the first epoch",
    "round-robin": "random, half lose GNSS, and 15% of links are measured in an epoch",
    "nlos": "random, with 15% of links lastingly 0.8 to 6 m too long",
}


def place_stations(scene: Scene, rng: np.random.Generator) -> Floats:
    """Station positions: eight in the standard box, whose pattern tiles a larger one."""
    tiles = max(round(scene.side / SIDE), 1)
    match scene.stations:
        case "none":
            return np.empty((0, 3))
        case "random":
            count = max(round(8 * (scene.side / SIDE) ** 2), 1)
            return rng.random((count, 3)) * (scene.side, scene.side, HEIGHT)
        case "corners":
            edge = np.linspace(0, scene.side, tiles + 1)
            return np.array([(x, y, z) for z in (0, HEIGHT) for y in edge for x in edge])
        case "roof":  # each tile's corners and the middles of its edges
            ticks = list(enumerate(np.linspace(0, scene.side, 2 * tiles + 1)))
            return np.array([(x, y, HEIGHT) for j, y in ticks for i, x in ticks if i * j % 2 == 0])
