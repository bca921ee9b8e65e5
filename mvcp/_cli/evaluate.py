"""`mvcp evaluate`: score tracks against the truth."""

import argparse
import json
import math
from pathlib import Path
from typing import Any

from .._atomic import atomic_write
from .._errors import InputError
from .._evaluate import Score, evaluate
from .._io.log_folder import read_log, read_truth
from .._io.text import check_encoding
from .._io.tracks_reader import read_tracks
from .._log import Log
from .._log.folder import is_part_of
from .._log.sheet import Sheet, listed
from .._report.evidence import Evidence, evidence_of
from .._report.page import report_page
from .._report.text import score_text
from .._tracks import Tracks
from .flags import add_encoding_flag
from .reading_flags import add_reading_flags, reading_options
from .report_flags import add_report_flags, report_options
from .terminal import show

_ABOUT = """Score tracks against the truth, overall and by vehicle. The truth is interpolated to the
rows' times, but not across its gaps. NEES/3 compares the errors with the covariances: it is near 1
where they are honest, and above 1 where they claim too much."""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "evaluate", help="score tracks against the truth", description=_ABOUT
    )
    add = parser.add_argument
    add(
        "tracks",
        type=Path,
        nargs="+",
        metavar="TRACKS",
        help="as `mvcp locate` writes them, or the output of each `mvcp node`",
    )
    add("truth", type=Path, metavar="TRUTH", help="CSV of time,vehicle,x,y,z, or a log folder")
    add("--after", type=float, default=0.0, metavar="S", help="leave out the first S seconds")
    add("--json", action="store_true", help="print all scores as JSON, in metres")
    add("--report", type=Path, metavar="FILE", help="an HTML page of the tracks and their errors")
    add_encoding_flag(parser)
    add_reading_flags(parser)
    add_report_flags(parser)
    parser.set_defaults(run=run, output=[])


def _plain(score: Score) -> dict[str, Any]:
    figures = {name: value for name, value in vars(score).items() if name != "vehicles"}
    return {name: value if math.isfinite(value) else None for name, value in figures.items()}


def _report(args: argparse.Namespace, tracks: Tracks, truth: Sheet, drawn: dict[str, Any]) -> bytes:
    """The page of tracks that come without their measurements."""
    sheets = [truth]
    if args.truth.is_dir():
        reading = reading_options(args)
        log = read_log(args.truth, origin=tracks.origin, encoding=args.encoding, **reading)
        sheets += [sheet for sheet in log._sheets if sheet.kind == "stations"]
    site, bare = Log._from_sheets(sheets, origin=tracks.origin), evidence_of(tracks)
    evidence = Evidence(site, tracks, bare.summary, bare.options)
    return report_page(args.report.stem, evidence, **drawn)


def run(args: argparse.Namespace) -> int:
    encoding, drawn = check_encoding(args.encoding), report_options(args)
    if args.report and any(is_part_of(args.report, path) for path in (*args.tracks, args.truth)):
        raise InputError(f"{args.report}: that name is part of the input. Choose another.")
    tracks = read_tracks(*args.tracks, encoding=encoding)
    if not len(tracks):
        raise InputError(f"{listed(args.tracks)}: there are no rows to score.")
    truth = read_truth(args.truth, encoding, reading_options(args))
    score = evaluate(tracks, truth, after=args.after)
    if not score.rows:
        span = tracks.time[-1] - tracks.time[0]
        raise InputError(f"--after {args.after:g} leaves no rows: the tracks last {span:g} s.")
    if args.report:
        with atomic_write(args.report) as stream:
            stream.write(_report(args, tracks, truth, drawn))
    if args.json:
        vehicles = {name: _plain(own) for name, own in score.vehicles.items()}
        print(json.dumps({**_plain(score), "vehicles": vehicles}, indent=2))
    else:
        show(score_text(score))
    return 0
