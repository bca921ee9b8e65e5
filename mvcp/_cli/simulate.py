"""`mvcp simulate`: write a simulated log."""

import argparse
from typing import Any

from .._log.sheet import counted
from .._sim import FAMILIES, simulate
from .._sim.scenes import DESCRIPTIONS
from .terminal import say

_ABOUT = "Write a log folder for a simulated fleet, with the truth in truth.csv."

_PAPER = """\
the paper's scenes: 100 vehicles at about 15 m/s in a box of 200 x 200 x 40 m with 8 stations.
At 10 Hz they measure ranges out to 60 m (sigma 0.1 m) and GNSS fixes (sigma 1 m an axis).
mvcp.toml holds the true noise settings."""

_DEPLOYMENTS = """\
deployments: stop-and-go motion, radios that take turns, range offsets, blocked links and
correlated GNSS error. The seed also draws the site. mvcp.toml holds only the height limits."""


def _scenes() -> str:
    families = {name: family.description for name, family in FAMILIES.items()}
    return "\n\n".join(
        "\n".join([title, *(f"  {name:13}{text}" for name, text in scenes.items())])
        for title, scenes in ((_PAPER, DESCRIPTIONS), (_DEPLOYMENTS, families))
    )


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "simulate",
        help="write a simulated log, with truth",
        description=_ABOUT,
        epilog=_scenes(),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("scene", metavar="SCENE", help="one of the scenes below")
    add("-o", "--output", metavar="LOG", required=True, help="the folder to write")
    add("--seed", metavar="N", type=int, default=0, help="default: 0")
    add(
        "--duration",
        metavar="S",
        type=float,
        help="default: 8; 40 in a deployment, 300 in long-rests",
    )
    add("--vehicles", metavar="N", type=int, help="default: the scene's own number")
    add(
        "--stations",
        metavar="FILE",
        help="your own layout, as id,x,y,z; the vehicles move over its area",
    )
    add(
        "--sensors",
        metavar="LIST",
        default=(),
        help="for a deployment: any of odometry,imu,antennas,tdoa",
    )
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    log = simulate(
        args.scene,
        args.seed,
        args.duration,
        args.vehicles,
        stations=args.stations,
        sensors=args.sensors,
    )
    log.save(args.output)
    ranges, fixes = counted(log._count("ranges"), "range"), counted(log._count("fixes"), "fix")
    say(f"Wrote {args.output}: {counted(len(log.vehicles), 'vehicle')}, {ranges} and {fixes}.")
    return 0
