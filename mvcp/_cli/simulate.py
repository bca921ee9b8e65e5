"""`mvcp simulate`: write a simulated log."""

import argparse
from typing import Any

from .._sim import simulate
from .._sim.scenes import DESCRIPTIONS
from .terminal import say

_ABOUT = """\
Write a log folder for a simulated fleet, with the truth in truth.csv and the true
noise settings in mvcp.toml.

Unless the scene says otherwise, 100 vehicles move at about 15 m/s in a box of
200 x 200 x 40 m with 8 stations. At 10 Hz they measure ranges out to 60 m (sigma
0.1 m) and GNSS fixes (sigma 1 m an axis)."""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "simulate",
        help="write a simulated log, with truth",
        description=_ABOUT,
        epilog="scenes:\n" + "\n".join(f"  {name:13}{text}" for name, text in DESCRIPTIONS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("scene", metavar="SCENE", help="one of the scenes below")
    parser.add_argument("-o", "--output", metavar="LOG", required=True, help="the folder to write")
    parser.add_argument("--seed", metavar="N", type=int, default=0, help="default: 0")
    parser.add_argument("--duration", metavar="S", type=float, default=8.0, help="default: 8")
    parser.add_argument("--vehicles", metavar="N", type=int, help="how many share the box")
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    log = simulate(args.scene, args.seed, args.duration, args.vehicles)
    log.save(args.output)
    say(
        f"Wrote {args.output}: {len(log.vehicles):,} vehicles, {log._count('ranges'):,} ranges "
        f"and {log._count('fixes'):,} fixes."
    )
    return 0
