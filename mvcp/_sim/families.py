"""Families of deployments: each draws a site, its stations and its vehicles' routes.

Positions are in the frame of the site's `Area`, and lengths are in metres.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from .._tables import Floats
from .area import Area
from .routes import STEP, Gait, along_lanes, anywhere, gauss_markov, smoothed, travel

Place = Callable[[Generator, Area], Floats]  # gives (stations, 3)
Move = Callable[[Generator, Area, int, int], Floats]  # steps, vehicles -> (steps, vehicles, 3)

ROAD_WIDTH, LANE = 14.0, 3.5
SHED = 3 / 7  # of a yard's length


@dataclass(frozen=True)
class Family:
    description: str
    length: tuple[float, float]  # each pair is the least and the most that is drawn
    width: tuple[float, float]
    vehicles: tuple[int, int]
    place: Place
    move: Move
    radio_range: float
    height: tuple[float, float] | None = None  # the limits that a user would know
    gnss_share: float = 0.0  # of the vehicles
    roofed: float = 0.0  # the share of the length, from its start, with no GNSS
    barometer: bool = False
    duration: float = 40.0  # s


def _on_walls(counts: tuple[int, int], heights: tuple[float, float]) -> Place:
    """The corners, then the middles of the long walls."""

    def place(rng: Generator, area: Area) -> Floats:
        spots = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0.5, 0), (0.5, 1)])
        count = rng.integers(*counts, endpoint=True)
        return np.column_stack(
            [spots[:count] * (area.length, area.width), rng.uniform(*heights, count)]
        )

    return place


def _under_the_roof(rng: Generator, area: Area) -> Floats:
    grid = np.array(list(np.ndindex(3, 3))) / 2 * (area.length, area.width)
    return np.column_stack(
        [grid + rng.uniform(-2, 2, grid.shape), rng.uniform(5.5, 6.5, len(grid))]
    )


def _on_tripods(rng: Generator, area: Area) -> Floats:
    return rng.uniform((0, 0, 1), (area.length, area.width, 3), (rng.integers(4), 3))


def _at_crossings(rng: Generator, area: Area) -> Floats:
    crossings = np.column_stack(np.divmod(rng.choice(16, 4, replace=False), 4))
    return np.column_stack([crossings / 3 * (area.length, area.width) + 9, rng.uniform(4, 6, 4)])


def _in_the_shed(rng: Generator, area: Area) -> Floats:
    return _on_walls((4, 4), (3, 4))(rng, Area(SHED * area.length, area.width))


def _along_the_water(rng: Generator, area: Area) -> Floats:
    x = np.linspace(0, area.length, round(area.length / 50) + 1)
    return np.column_stack([x, rng.normal(0, 0.2, len(x)), rng.uniform(6, 8, len(x))])


def _on_road(area: Area, along: Floats, across: Floats, up: Floats) -> Floats:
    """Points by a road that bends as far as the area is wide, and has gentle grades."""
    bend = max(area.width - ROAD_WIDTH, 0) / 2
    y = area.width / 2 + bend * np.sin(along / 300) + across
    return np.stack([along, y, up + 0.1 * bend * (1 - np.cos(along / 400))], axis=-1)


def _by_the_road(spacing: float) -> Place:
    def place(rng: Generator, area: Area) -> Floats:
        along = np.arange(0, area.length + 1, spacing)
        across = ROAD_WIDTH / 2 * (-1.0) ** np.arange(len(along))
        return _on_road(area, along, across, rng.uniform(4, 6, len(along)))

    return place


def _terrain(area: Area, points: Floats) -> Floats:
    """The points, with z counted from two hills whose slopes reach about one in five."""
    x, y = points[..., 0] / area.length, points[..., 1] / area.width
    relief = min(area.length, area.width) / 12
    ground = relief * np.sin(2 * np.pi * x) ** 2 * np.sin(np.pi * y)
    return np.stack([points[..., 0], points[..., 1], points[..., 2] + ground], axis=-1)


def _on_masts(rng: Generator, area: Area) -> Floats:
    return _terrain(area, rng.uniform((0, 0, 4), (area.length, area.width, 8), (5, 3)))


def _roaming(gait: Gait, heights: tuple[float, float], margin: float = 0.05) -> Move:
    """Between random stops, which keep that share of each side from the edges."""

    def move(rng: Generator, area: Area, steps: int, vehicles: int) -> Floats:
        size = np.array([area.length, area.width])
        low, high = (*(margin * size), heights[0]), (*((1 - margin) * size), heights[1])
        routes = [
            travel(each, steps, anywhere(each, low, high), gait) for each in rng.spawn(vehicles)
        ]
        return np.stack(routes, axis=1)

    return move


def _on_a_grid(gait: Gait, block: float, lane: float, heights: tuple[float, float]) -> Move:
    def move(rng: Generator, area: Area, steps: int, vehicles: int) -> Floats:
        routes = []
        for each in rng.spawn(vehicles):
            stops = along_lanes(
                each, (area.length, area.width), block, lane, each.uniform(*heights)
            )
            routes.append(travel(each, steps, stops, gait))
        return np.stack(routes, axis=1)

    return move


def _in_formation(rng: Generator, area: Area, steps: int, vehicles: int) -> Floats:
    """Each drone sways about its place in a formation, which may be nearly flat."""
    leader = _roaming(Gait(6, 7, (1, 6)), (15, 40))(rng, area, steps, 1)
    radius = min(20, area.width / 2)
    places = rng.uniform(-1, 1, (vehicles, 3)) * (radius, radius, rng.uniform(1, 8))
    return leader + places + 1.5 * smoothed(gauss_markov(rng, (steps, vehicles, 3), 8 / STEP), 5)


def _in_traffic(start: float) -> Move:
    """Cars in three lanes, whose speeds rise and fall together. The first is at x = `start`."""

    def move(rng: Generator, area: Area, steps: int, vehicles: int) -> Floats:
        cruise, gaps = rng.uniform(12, 25), rng.uniform(15, 35, vehicles)
        lanes = min(LANE, area.width / 4) * rng.integers(-1, 2, vehicles)
        antennas = rng.uniform(1.4, 1.9, vehicles)
        flow = 2 * gauss_markov(rng, (steps, 1), 15 / STEP)
        own, weave = np.moveaxis(gauss_markov(rng, (steps, 2, vehicles), 8 / STEP), 1, 0)
        driven = STEP * np.cumsum(cruise + smoothed(flow + 0.7 * own, 5), axis=0)
        along = start + gaps[0] - np.cumsum(gaps) + driven
        return _on_road(area, along, lanes + 0.2 * smoothed(weave, 5), antennas)

    return move


def _over_hills(rng: Generator, area: Area, steps: int, vehicles: int) -> Floats:
    return _terrain(area, _roaming(Gait(4, 4, (2, 10)), (2, 2))(rng, area, steps, vehicles))


FAMILIES = {
    "room": Family(
        "tags carried about under 4 to 6 stations of nearly one height",
        length=(5, 15),
        width=(5, 12),
        vehicles=(1, 3),
        place=_on_walls((4, 6), (1.9, 2.6)),
        move=_roaming(Gait(1.1, 2, (1, 6)), (0.9, 1.3)),
        radio_range=50,
        height=(0, 1.8),
    ),
    "warehouse": Family(
        "robots in aisles under 9 stations, of which they hear a few",
        length=(60, 60),
        width=(60, 60),
        vehicles=(5, 15),
        place=_under_the_roof,
        move=_on_a_grid(Gait(1.5, 3, (2, 8)), block=10, lane=1, heights=(0.4, 0.4)),
        radio_range=30,
        height=(0.4, 0.4),
    ),
    "swarm": Family(
        "drones in formation with GNSS, and up to 3 stations on the ground",
        length=(150, 150),
        width=(150, 150),
        vehicles=(5, 20),
        place=_on_tripods,
        move=_in_formation,
        radio_range=80,
        gnss_share=1,
    ),
    "highway": Family(
        "cars with GNSS, nearly in a line, and a station every 300 m",
        length=(1800, 1800),
        width=(64, 64),
        vehicles=(5, 15),
        place=_by_the_road(300),
        move=_in_traffic(start=0),
        radio_range=100,
        gnss_share=1,
    ),
    "tunnel": Family(
        "cars that lose GNSS for 600 m, with a station every 50 m",
        length=(600, 600),
        width=(64, 64),
        vehicles=(5, 15),
        place=_by_the_road(50),
        move=_in_traffic(start=-100),
        radio_range=100,
        gnss_share=1,
        roofed=1,
    ),
    "city": Family(
        "cars on a street grid, most with GNSS, and 4 stations at crossings",
        length=(240, 240),
        width=(240, 240),
        vehicles=(10, 25),
        place=_at_crossings,
        move=_on_a_grid(Gait(10, 7, (2, 12)), block=80, lane=4, heights=(1.4, 1.9)),
        radio_range=90,
        height=(1, 2.5),
        gnss_share=0.85,
    ),
    "yard": Family(
        "vehicles that drive in and out of a shed, which has stations but no GNSS",
        length=(70, 70),
        width=(30, 30),
        vehicles=(2, 6),
        place=_in_the_shed,
        move=_roaming(Gait(2.5, 4, (1, 6)), (1, 1), margin=0.02),
        radio_range=45,
        height=(0.5, 1.5),
        gnss_share=1,
        roofed=SHED,
    ),
    "hills": Family(
        "machines on slopes, with GNSS, barometers and 5 masts",
        length=(250, 350),
        width=(150, 250),
        vehicles=(4, 10),
        place=_on_masts,
        move=_over_hills,
        radio_range=120,
        gnss_share=1,
        barometer=True,
    ),
    "quay": Family(
        "carriers, half with GNSS, beside stations in a line along the water",
        length=(200, 300),
        width=(30, 50),
        vehicles=(3, 8),
        place=_along_the_water,
        move=_roaming(Gait(4, 5, (3, 15)), (3, 3), margin=0.1),
        radio_range=90,
        height=(2.5, 3.5),
        gnss_share=0.5,
    ),
    "sprints": Family(
        "players who dash, turn and stand on a pitch with 6 stations",
        length=(30, 45),
        width=(18, 25),
        vehicles=(4, 10),
        place=_on_walls((6, 6), (3, 6)),
        move=_roaming(Gait(6, 1.6, (1, 5), rest_share=0.6), (1.3, 1.5)),
        radio_range=60,
        height=(0.8, 2),
    ),
    "long-rests": Family(
        "carts that stand for minutes between short moves, under 4 to 6 stations",
        length=(10, 25),
        width=(8, 15),
        vehicles=(2, 4),
        place=_on_walls((4, 6), (2.6, 3.4)),
        move=_roaming(Gait(0.8, 2, (60, 180), rest_share=1), (0.8, 0.8)),
        radio_range=50,
        height=(0, 2),
        duration=300,
    ),
}
