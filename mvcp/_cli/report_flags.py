"""Flags for what is drawn under a map."""

import argparse
from pathlib import Path
from typing import Any

from .._export import check_extras
from .._report.floor_plan import read_floor_plan
from .flags import numbers


def add_report_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("floor plan").add_argument
    add(
        "--floor-plan",
        type=Path,
        metavar="IMAGE",
        help="a PNG, JPEG, WebP or SVG to draw under the map, with x to the right and y up",
    )
    add(
        "--floor-extent",
        type=numbers,
        metavar="XMIN,XMAX,YMIN,YMAX",
        help="where the image's left, right, bottom and top edges lie, in metres",
    )


def report_options(args: argparse.Namespace) -> dict[str, Any]:
    """Keywords for `report_page`, which serves both `--report FILE` and `-o FILE.html`.

    It reads the image and checks the outputs' extras, so call it before a long run.
    """
    check_extras(args.output)
    return {"floor_plan": read_floor_plan(args.floor_plan, args.floor_extent)}
