"""`mvcp plan`: the error to expect from a layout of stations."""

import argparse
import math
import sys
from pathlib import Path
from typing import Any

import numpy as np

from .._atomic import atomic_files, check_writable
from .._errors import InputError
from .._io.csv_reader import read_csv
from .._io.log_folder import read_log
from .._io.text import check_encoding
from .._log import Log
from .._log.folder import is_part_of
from .._log.sheet import LOCAL, listed, warn
from .._options import resolve
from .._plan.layout import Layout
from .._plan.page import plan_page
from .._plan.picture import write_picture
from .._plan.site_plan import SitePlan, plan_site
from .._plan.table import write_table
from .._report.floor_plan import checked_extent, read_floor_plan
from .._report.words import aligned, wrapped
from .flags import add_encoding_flag, numbers
from .report_flags import add_report_flags
from .terminal import say, show

FORMATS = (".html", ".png", ".csv")

_ABOUT = """\
Map the error of one fix, from one range to each station, over the area that the stations
cover. Say what is weak, and where one more station helps most. Walls are not modelled."""

_EXAMPLES = """\
examples:
  mvcp plan stations.csv --height 1 -o plan.html
  mvcp plan stations.csv --height 0,2 --radio-range 25 -o plan.png -o plan.csv"""


def _positive(text: str) -> float:
    values = numbers(text)
    if len(values) != 1 or not 1e-4 <= values[0] <= 1e7:
        raise argparse.ArgumentTypeError(f"{text!r} is not a length from 0.0001 to 1e7 m")
    return values[0]


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "plan",
        help="map the error to expect from a layout of stations",
        usage="%(prog)s STATIONS [--height Z] [-o FILE] [options]",
        description=_ABOUT,
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("stations", type=Path, metavar="STATIONS", help="a CSV of id,x,y,z, or a log folder")
    add(
        "-o",
        "--output",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="the map, as .html, .png or .csv; - is CSV on standard output; may be repeated",
    )
    add(
        "--height",
        type=numbers,
        default=(1.0,),
        metavar="Z|MIN,MAX",
        help="the tag's z (default: 1); or limits as locate takes them, with the tag midway",
    )
    add("--range-sigma", type=_positive, default=0.1, metavar="M", help="noise (default: 0.1)")
    add(
        "--radio-range",
        type=_positive,
        default=math.inf,
        metavar="M",
        help="the longest range that the radios measure (default: no limit)",
    )
    add(
        "--area",
        type=numbers,
        metavar="XMIN,XMAX,YMIN,YMAX",
        help="what to map (default: the floor plan, or else the stations and a margin)",
    )
    add("--step", type=_positive, metavar="M", help="the side of a cell (default: by the area)")
    add(
        "--origin",
        type=numbers,
        metavar="LAT,LON,HEIGHT",
        help="of x,y,z, for stations in lat,lon (default: the first station)",
    )
    add_encoding_flag(parser)
    add_report_flags(parser)
    parser.set_defaults(run=run)


def _read_stations(args: argparse.Namespace) -> Log:
    if args.stations.is_dir():
        return read_log(args.stations, origin=args.origin, encoding=args.encoding)
    sheet = read_csv(args.stations, "stations", check_encoding(args.encoding))
    return Log._from_sheets([sheet], origin=args.origin)


def _layout(args: argparse.Namespace, log: Log) -> Layout:
    if len(args.height) > 2 or not all(abs(value) < 1e7 for value in args.height):
        raise InputError("--height is the tag's z, or two finite limits MIN,MAX")
    limits = resolve({"height": args.height}).height if len(args.height) == 2 else None
    table = log.stations
    places = np.column_stack([table[axis] for axis in LOCAL])
    known = np.isfinite(places).all(axis=1)
    if not known.any():
        raise InputError(f"{args.stations}: no station has a position. Give rows of id,x,y,z.")
    if not known.all():
        warn(f"stations with no position are left out: {listed(table['id'][~known])}.")
    ids, z = tuple(table["id"][known].tolist()), sum(args.height) / len(args.height)
    return Layout(ids, places[known], z, limits, args.range_sigma, args.radio_range, log.origin)


def _check_target(file: Path, args: argparse.Namespace) -> None:
    if file.suffix.lower() not in FORMATS:
        raise InputError(f"{file}: a plan is written as .html, .png or .csv. Use one of those.")
    check_writable(file)
    if any(is_part_of(file, source) for source in (args.stations, args.floor_plan) if source):
        raise InputError(f"{file}: that name is an input. Choose another.")


def _text(plan: SitePlan) -> str:
    lines = [*wrapped("", plan.overview()), "", *aligned(plan.figures()), ""]
    weaknesses = plan.weaknesses()
    lines.append("What is weak" if weaknesses else "Nothing is weak.")
    lines += [line for sentence in weaknesses for line in wrapped("  - ", sentence)]
    return "\n".join([*lines, "", *wrapped("", plan.advice())])


def run(args: argparse.Namespace) -> int:
    files = list(dict.fromkeys(path for path in args.output if str(path) != "-"))
    for file in files:
        _check_target(file, args)
    floor_plan = read_floor_plan(args.floor_plan, args.floor_extent)
    area = floor_plan.extent if floor_plan else None
    if args.area:
        area = checked_extent("--area", args.area)
    log = _read_stations(args)
    plan = plan_site(_layout(args, log), area, args.step)
    with atomic_files() as create:
        for file in files:
            with create(file) as stream:
                match file.suffix.lower():
                    case ".html":
                        stream.write(plan_page(args.stations.resolve().name, plan, floor_plan))
                    case ".png":
                        write_picture(plan, stream, floor_plan)
                    case _:
                        write_table(plan, stream)
    piped = Path("-") in args.output
    if piped:
        write_table(plan, sys.stdout.buffer)
    text = _text(plan)
    if files:
        text += f"\n\nWrote {listed(files)}."
    (say if piped else show)(text)
    return 0
