"""`mvcp locate`: from a log to tracks, a summary and a report."""

import argparse
import os
import re
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from .._atomic import atomic_files, check_writable
from .._errors import InputError
from .._io.log_folder import open_log
from .._io.tracks import check_format, reads_once, write_tracks, write_tracks_csv
from .._locate import locate_whole, plan_for
from .._log import Log
from .._log.folder import is_part_of
from .._log.sheet import listed
from .._long.cluster import LONGEST_WINDOW, Cluster, connected
from .._long.run import HISTORY, LongRun, is_long
from .._long.windows import Windows, in_memory
from .._options import Options, resolve
from .._replay import Progress, replay
from .._report.evidence import Evidence
from .._report.page import report_page
from .._report.text import summary_text
from .._site import site_of
from .._tracks import Tracks
from .flags import add_encoding_flag, add_estimator_flags, add_site_flag, estimator_options
from .process import stdout_was_closed
from .reading_flags import add_reading_flags, reading_options
from .report_flags import add_report_flags, report_options
from .terminal import noted_warnings, progress_bar, say, show

_ABOUT = """\
Track every vehicle of a log, and print a summary of what became of the measurements.
The defaults serve an uncalibrated UWB kit and a consumer GNSS receiver."""

_FILES = """\
a log folder holds any of these, in metres and seconds, with z up:
  stations.csv    id,x,y,z[,sigma]              fixed radios
  radios.csv      id,offset[,sigma]             known range offsets
  ranges.csv      time,from,to,range[,sigma]    either end may be a station
  fixes.csv       time,vehicle,x,y,z[,sigma_x,sigma_y,sigma_z]
  heights.csv     time,vehicle,z[,sigma]        a barometer or a downward laser
  odometry.csv    time,vehicle,x,y,z,yaw        or time,vehicle,speed,yaw_rate
  imu.csv         time,vehicle,ax,ay,az,gx,gy,gz
  tdoa.csv        time,vehicle,a,b,difference   the distance to station b less that to a
  antennas.csv    id,vehicle,x,y,z              radios' and receivers' places on the body
  starts.csv      vehicle,x,y,z,sigma           rough first positions
  truth.csv       time,vehicle,x,y,z            for scoring only
  ID.nmea, ID.ubx, ID.pos                       a vehicle's fixes, from its receiver or RTKLIB
  mvcp.toml                                     options, as the flags below
lat,lon,height may stand for any x,y,z. `mvcp import` converts other formats.

examples:
  mvcp locate log -o tracks.csv --report report.html
  mvcp locate log --height 0,2 --smooth -o tracks.csv
  mvcp locate rover.nmea -o rover.geojson"""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "locate",
        help="track the vehicles of a log",
        usage="%(prog)s LOG [-o FILE] [--report FILE] [options]",
        description=_ABOUT,
        epilog=_FILES,
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    add = parser.add_argument
    add("log", type=Path, metavar="LOG", help="a log folder, or one receiver's file")
    add(
        "-o",
        "--output",
        type=Path,
        action="append",
        default=[],
        metavar="FILE",
        help="the tracks, as .csv, .parquet, .geojson, .tum or .mcap, or the report as .html; "
        "- is standard output; may be repeated",
    )
    add("--report", type=Path, metavar="FILE", help="an HTML page of the run, which works offline")
    add(
        "--scheduler",
        metavar="ADDRESS",
        help="split the work on this Dask cluster, whose workers must see the output's folder",
    )
    add_site_flag(parser)
    add_encoding_flag(parser)
    add_estimator_flags(parser)
    add_reading_flags(parser)
    add_report_flags(parser)
    parser.set_defaults(run=run)


def _check_targets(files: list[Path], log: Path) -> None:
    for index, file in enumerate(files):
        check_writable(file)
        if is_part_of(file, log):
            raise InputError(f"{file}: that name is part of the log. Choose another.")
        if file.resolve() in map(Path.resolve, files[:index]):
            raise InputError(f"{file} is named for two outputs. Give each a file of its own.")


def _is_stdout(path: Path) -> bool:
    return str(path) in ("-", "/dev/stdout", "/dev/fd/1")


def _sources_text(sources: Sequence[str], log: Path) -> str:
    """What each file was read as, by its name within the log."""
    folder = re.compile(rf"(?:^|(?<= )){re.escape(f'{log}{os.sep}')}")
    lines = [folder.sub("", line) for line in sources]
    return "\n".join(["Files", *(f"  {line}" for line in lines)])


def _read(args: argparse.Namespace, given: Mapping[str, Any]) -> Log:
    reading, rows = reading_options(args), 0
    with progress_bar("reading", "row") as progress:

        def count(more: int) -> None:
            nonlocal rows
            rows += more
            progress(rows, 0)

        log = open_log(args.log, args.encoding, {"origin": given.get("origin"), **reading}, count)
    if args.site:
        log = site_of(args.site, {**given, **reading})._applied_to(log)
    if not log.vehicles:
        raise InputError(
            f"{args.log}: no vehicle has a measurement. Add ranges.csv or fixes.csv, and "
            "list only the fixed radios in stations.csv."
        )
    _ = log._tables  # a clash of frames is the first thing to mend
    return log


def _locate(
    log: Log, options: Options, cluster: Cluster | None, progress: Progress
) -> Tracks | LongRun:
    log, plan = plan_for(log, options)
    if cluster and plan.schedule.epochs:
        windows = Windows(log, plan.schedule, LONGEST_WINDOW)
        return LongRun(log, plan, windows, cluster.replay(windows, log._tables, plan, progress))
    if is_long(log, plan):
        windows = Windows(log, plan.schedule)
        return LongRun(log, plan, windows, replay(windows, plan, HISTORY, progress))
    return locate_whole(in_memory(log), plan, HISTORY, progress)


def _evidence(result: Tracks | LongRun, options: Options, notes: Sequence[str]) -> Evidence:
    if isinstance(result, LongRun):
        return result.evidence(options, notes)
    assert result._run is not None
    assert result.summary is not None
    return Evidence(result._run.log, result, result.summary, options, notes)


def run(args: argparse.Namespace) -> int:
    given = estimator_options(args)
    resolve(given)
    files = [path for path in args.output if not _is_stdout(path)]
    piped = len(files) < len(args.output)
    if piped and stdout_was_closed():
        raise InputError("standard output is closed. Name a file with -o.")
    reports = [args.report] * bool(args.report) + [f for f in files if f.suffix.lower() == ".html"]
    files = [file for file in files if file.suffix.lower() != ".html"]
    _check_targets(files + reports, args.log)
    for file in files:
        check_format(file)
    drawn = report_options(args)
    with noted_warnings() as notes, atomic_files() as create, ExitStack() as stack:
        cluster = None
        if args.scheduler is not None:
            shared = [*(file.absolute().parent for file in files + reports), Path.cwd()][0]
            cluster = stack.enter_context(connected(args.scheduler, shared))
        log = _read(args, given)
        for file in files:
            check_format(file, has_origin=log.origin is not None)
        options = resolve(log.options, given)
        progress = stack.enter_context(progress_bar("locating", "row"))
        result = _locate(log, options, cluster, progress)
        pieces = result if isinstance(result, LongRun) else [result]
        # Standard output comes last, so that a reader who stops early loses no file.
        piped_last = piped and bool(files or reports)
        if isinstance(result, LongRun) and (
            piped_last or files[1:] or not all(map(reads_once, files))
        ):
            result.keep()
        written = [path for file in files for path in write_tracks(pieces, file, create)]
        if piped and not piped_last:
            write_tracks_csv(pieces, sys.stdout.buffer)
        evidence = _evidence(result, options, notes)
        for report in reports:
            with create(report) as stream:
                stream.write(report_page(args.log.resolve().name, evidence, **drawn))
    if piped_last:
        write_tracks_csv(pieces, sys.stdout.buffer)
    text = f"{summary_text(evidence)}\n\n{_sources_text(log._sources, args.log)}"
    if reports or written:
        text += f"\n\nWrote {listed(reports + written)}."
    elif not piped:
        text += "\n\nNothing was saved: add -o tracks.csv, or --report report.html."
    (say if piped else show)(text)
    return 0
