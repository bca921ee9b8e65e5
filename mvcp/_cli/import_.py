"""mvcp import: other tools' logs as a log folder."""

import argparse
import math
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._io.account import Account
from .._io.fields import Fields
from .._io.hints import Hints
from .._io.log_folder import assemble
from .._io.names import keys_of_file
from .._io.parsers import compile_pattern
from .._io.sources import read_sources, rename, yield_of
from .._io.text import check_encoding
from .._log import Log, cells
from .._log.reading import Reading
from .._log.save import add_to_folder
from .._log.sheet import counted, listed, warn
from .._log.spec import TABLES
from .flags import add_encoding_flag, numbers
from .reading_flags import add_reading_flags, assignment, reading_options
from .terminal import show

_DESCRIPTION = """\
Turn other tools' logs into one log folder, and say what each file and topic was read as.
Sources may be tables (CSV, xlsx, Parquet), JSON, ROS 1 and ROS 2 bags, the CSV of
`rostopic echo -p`, NMEA, UBX, RTKLIB solutions, and the lines of DWM1001 (les, lec),
Decawave (mc) and Arduino DW1000 kits. Ids come from topics and file names."""

_EXAMPLES = r"""examples:
  mvcp import flight.bag anchors.csv -o log
  mvcp import tag.txt --rate 10 -o log
  mvcp import tag.jsonl --fields 'time=stamp,to=links[].A,range=links[].R' -o log
  mvcp import tag.txt --pattern 'peer (?P<to>\w+): (?P<range_mm>\d+)' -o log"""


def _time(text: str) -> float:
    try:
        return cells.seconds(text)
    except ValueError as error:
        raise argparse.ArgumentTypeError(f"{text!r} {error}") from None


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "import",
        help="turn bags and the logs of kits and receivers into a log folder",
        description=_DESCRIPTION,
        epilog=_EXAMPLES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("sources", nargs="+", type=Path, metavar="SOURCE", help="a file, or a ROS 2 bag's folder")
    add("-o", "--output", required=True, type=Path, metavar="LOG", help="the folder to write")
    add("--vehicle", metavar="ID", help="the vehicle that made these logs, where they do not say")
    add(
        "--fields",
        action="append",
        default=[],
        metavar="COLUMN=FIELD,...",
        help="which column, key or field is which; a.b is nested, a[] is each item of a list, and "
        "range=d* is a column for each station; may be repeated",
    )
    add("--pattern", metavar="REGEX", help="for lines of text, with a named group for each column")
    pairs: dict[str, Any] = {"action": "append", "default": [], "type": assignment}
    add(
        "--ids",
        metavar="TOPIC=ID[,ID]",
        help="the vehicle, or the two radios, of a topic or a file; TOPIC= leaves it out",
        **pairs,
    )
    add(
        "--as",
        dest="tables",
        metavar="TOPIC=TABLE",
        help="read a topic or a file as this table, such as truth, fixes or heights",
        **pairs,
    )
    add("--rename", metavar="OLD=NEW", help="change an id, as to match poses to radios", **pairs)
    add("--rate", type=float, metavar="HZ", help="lines a second, where they have no time stamps")
    add("--start", type=_time, metavar="TIME", help="the time of the first line of text or JSON")
    add("--origin", type=numbers, metavar="LAT,LON,HEIGHT", help="of the frame of any x,y,z")
    add("--force", action="store_true", help="replace files that the folder already has")
    add_encoding_flag(parser)
    add_reading_flags(parser)
    parser.set_defaults(run=run)


def _hints(args: argparse.Namespace) -> Hints:
    if args.rate is not None and not 0 < args.rate < math.inf:
        raise InputError(f"--rate must be above 0, not {args.rate:g}")
    if strange := [table for _, table in args.tables if table not in TABLES]:
        raise InputError(f"--as takes one of {', '.join(TABLES)}, not {strange[0]!r}")
    return Hints(
        vehicle=args.vehicle,
        ids={name: [part for part in value.split(",") if part] for name, value in args.ids},
        tables=dict(args.tables),
        fields=[Fields.parse(text) for text in args.fields],
        pattern=compile_pattern(args.pattern) if args.pattern else None,
        rate=args.rate,
        start=args.start,
        encoding=check_encoding(args.encoding),
    )


def _read(args: argparse.Namespace) -> Log:
    hints, reading, account = _hints(args), Reading.of(reading_options(args)), Account()
    sheets = read_sources(args.sources, hints, account)
    wanted = [path for path in args.sources if hints.ids_of(keys_of_file(path)) != []]
    kinds = {path: yield_of(path, sheets, account) for path in wanted}
    rename(sheets, dict(args.rename))
    reading.shift_times(sheets)
    log = assemble(sheets, reading, account, args.origin)
    for path, own in kinds.items():
        if not any(map(log._count, own)):
            raise InputError(f"{path}: there is nothing to import{_left_out(log, min(own))}.")
    if not wanted:
        raise InputError("--ids leaves every source out.")
    return log


def _left_out(log: Log, kind: str) -> str:
    causes = ", ".join(f"{n:,} {cause}" for cause, n in log._dropped.get(kind, {}).items())
    return f" (left out: {causes})" if causes else ""


def run(args: argparse.Namespace) -> int:
    log = _read(args)
    add_to_folder(args.output, log._sheets, log.origin, log.options, replace=args.force)
    show("\n".join(log._sources))
    for kind in TABLES:
        rows = counted(log._count(kind), "row") + _left_out(log, kind)
        if log._count(kind):
            show(f"Wrote {args.output / f'{kind}.csv'}: {rows}")
        elif log._dropped.get(kind):
            show(f"No {kind}.csv: {rows}")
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
