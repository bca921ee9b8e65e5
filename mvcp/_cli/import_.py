"""mvcp import: other tools' logs as a log folder."""

import argparse
import math
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._io.sources import Hints, read_sources, rename
from .._io.text import check_encoding
from .._log import Log, cells
from .._log.save import add_to_folder
from .._log.sheet import listed, warn
from .._log.spec import TABLES
from .flags import add_encoding_flag, numbers
from .terminal import show

_DESCRIPTION = """Turn other tools' logs into one log folder. Sources may be ROS 1 and ROS 2 bags
(Range, NavSatFix, and poses as truth), the CSV of `rostopic echo -p`, DWM1001 `les` output, NMEA,
RTKLIB .pos, and plain CSV such as a list of stations. Ids come from topics and file names."""


def _assignment(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not (name and sign):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    return name, value


def _time(text: str) -> float:
    try:
        return cells.seconds(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"{text!r} {error}") from None


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "import", help="turn bags and receivers' logs into a log folder", description=_DESCRIPTION
    )
    add = parser.add_argument
    add("sources", nargs="+", type=Path, metavar="SOURCE", help="a file, or a ROS 2 bag's folder")
    add("-o", "--output", required=True, type=Path, metavar="LOG", help="the folder to write")
    add("--vehicle", metavar="ID", help="the vehicle that made these logs, where they do not say")
    pairs: dict[str, Any] = {"action": "append", "default": [], "type": _assignment}
    add(
        "--ids",
        metavar="TOPIC=ID[,ID]",
        help="the vehicle, or the two radios, of a topic or of a file (named without its "
        "extension); TOPIC= leaves a topic out",
        **pairs,
    )
    add("--rename", metavar="OLD=NEW", help="change an id, as to match poses to radios", **pairs)
    add("--rate", type=float, metavar="HZ", help="lines a second of `les` output")
    add("--start", type=_time, default=0.0, metavar="TIME", help="of the first `les` line (0)")
    add("--origin", type=numbers, metavar="LAT,LON,HEIGHT", help="of the frame of any x,y,z")
    add("--force", action="store_true", help="replace files that the folder already has")
    add_encoding_flag(parser)
    parser.set_defaults(run=run)


def run(args: argparse.Namespace) -> int:
    if args.rate is not None and not 0 < args.rate < math.inf:
        raise InputError(f"--rate must be above 0, not {args.rate:g}")
    ids = {name: [part for part in value.split(",") if part] for name, value in args.ids}
    hints = Hints(args.vehicle, ids, args.rate, args.start, check_encoding(args.encoding))
    sheets = read_sources(args.sources, hints)
    rename(sheets, dict(args.rename))
    log = Log._from_sheets(sheets, origin=args.origin)
    if not any(map(log._count, TABLES)):
        raise InputError(f"{listed(args.sources)}: there is nothing to import.")
    add_to_folder(args.output, log._sheets, log.origin, log.options, replace=args.force)
    for kind in filter(log._count, TABLES):
        causes = ", ".join(f"{n:,} {cause}" for cause, n in log._dropped.get(kind, {}).items())
        left_out = f" (left out: {causes})" if causes else ""
        show(f"{args.output / f'{kind}.csv'}: {log._count(kind):,} rows{left_out}")
    if log.vehicles:
        show(f"vehicles: {listed(log.vehicles, 10)}")
    posed = {name for s in log._sheets if s.kind == "truth" for name in s["vehicle"].present()}
    if posed and log.vehicles and posed.isdisjoint(log.vehicles):
        warn(
            f"the truth is of {listed(sorted(posed))}, which have no measurements. "
            "To score against it, match the ids with --rename OLD=NEW."
        )
    placed = log._count("stations") or log._count("fixes")
    if log.vehicles and not placed and not (args.output / "stations.csv").exists():
        show(f"Next, list the fixed radios in {args.output / 'stations.csv'} as id,x,y,z.")
    return 0
