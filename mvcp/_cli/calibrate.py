"""`mvcp calibrate`: from a log to its site."""

import argparse
from pathlib import Path
from typing import Any

import numpy as np

from .._calibrate import calibrate
from .._errors import InputError
from .._io.csv_reader import read_csv
from .._io.log_folder import read_log
from .._io.text import check_encoding
from .._log import Log
from .._log.reading import Reading
from .._log.sheet import LOCAL
from .._options import SPECS, resolve
from .._report.words import aligned, figure, short, wrapped
from .._site import Site, check_folder
from .._summary import Table
from .flags import add_encoding_flag, add_estimator_flags, estimator_options
from .reading_flags import add_reading_flags, reading_options
from .terminal import progress_bar, show

OPTIONS = {"range_bias", "range_scale", "gnss_correlation", "gnss_shared", "height", "origin"}
MOST_ROWS = 30

_ABOUT = """\
Survey the stations, and calibrate the radios, clocks and frames, by one fit of a log.
No truth is needed. `mvcp locate --site` applies the result, to this log or a later one."""

_STATIONS = """\
in stations.csv (id,x,y,z,sigma), a station is
  A1,0,0,2.5,       exact, and held unless the ranges contradict it
  A2,12,0,2.5,0.5   rough, and refined
  A3,,,2.5,         unknown but for its height, and found
With no stations.csv, the radios that stand are found too.

example:
  mvcp calibrate log --height 0,2 -o site
  mvcp locate log --site site -o tracks.csv"""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "calibrate",
        help="survey and calibrate a site from its own log",
        usage="%(prog)s LOG [-o SITE] [options]",
        description=_ABOUT,
        epilog=_STATIONS,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("log", type=Path, metavar="LOG", help="a log folder")
    add("-o", "--output", type=Path, metavar="SITE", help="the folder to write the site to")
    add("--stations", type=Path, metavar="FILE", help="stations that take the place of the log's")
    add_encoding_flag(parser)
    add_estimator_flags(parser, without=SPECS.keys() - OPTIONS)
    add_reading_flags(parser)
    parser.set_defaults(run=run)


def _table(title: str, table: Table, columns: tuple[str, ...]) -> list[str]:
    count = len(table["id"])
    if not count:
        return []
    shown = np.sort(np.argsort(-np.nan_to_num(table["sigma"], nan=np.inf))[:MOST_ROWS])
    rows = [
        [f"  {short(str(table['id'][row]))}", *(figure(table[c][row], decimals=3) for c in columns)]
        for row in shown
    ]
    title += f" (least sure of {count:,})" * (count > MOST_ROWS)
    return [*aligned([[title, *(f"{column} (m)" for column in columns)], *rows]), ""]


def site_text(site: Site) -> str:
    lines = _table("Stations", site.stations, (*LOCAL, "sigma"))
    lines += _table("Radios", site.radios, ("offset", "sigma"))
    options = ", ".join(f"{k} {v}".replace(" ", "\xa0") for k, v in site.options.items())
    lines += [*wrapped("Options  ", options), ""]
    return "\n".join(lines + [line for note in site.notes for line in wrapped("- ", note)])


def run(args: argparse.Namespace) -> int:
    given, reading, stations = estimator_options(args), reading_options(args), None
    resolve(given)
    if args.output:
        if args.output.resolve() == args.log.resolve():
            raise InputError(f"{args.output} is the log's own folder. Choose another.")
        check_folder(args.output)
    log = read_log(args.log, origin=given.get("origin"), encoding=args.encoding, **reading)
    if args.stations:
        sheet = read_csv(args.stations, "stations", check_encoding(args.encoding))
        Reading.of({"crs": args.crs, "geoid": args.geoid if sheet.above_sea else None}).place(
            [sheet]
        )
        stations = Log._from_sheets([sheet])
    with progress_bar("calibrating") as progress:
        site = calibrate(log, stations=stations, progress=progress, **given)
    ending = "Nothing was saved: add -o site."
    if args.output:
        site.save(args.output)
        ending = f"Wrote {args.output}. Apply it with: mvcp locate {args.log} --site {args.output}"
    show(f"{site_text(site)}\n\n{ending}")
    return 0
