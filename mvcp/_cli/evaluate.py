"""`mvcp evaluate`: score tracks against the truth."""

import argparse
import json
import math
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._evaluate import Score, evaluate
from .._io.log_folder import read_truth
from .._io.text import check_encoding
from .._io.tracks_reader import read_tracks
from .._report.text import score_text
from .flags import add_encoding_flag
from .terminal import show

_ABOUT = """Score tracks against the truth, overall and by vehicle. The truth is interpolated to the
rows' times, but not across its gaps. NEES/3 compares the errors with the covariances: it is near 1
where they are honest, and above 1 where they claim too much."""


def add_parser(subparsers: Any) -> None:
    parser = subparsers.add_parser(
        "evaluate", help="score tracks against the truth", description=_ABOUT
    )
    add = parser.add_argument
    add("tracks", type=Path, metavar="TRACKS", help="CSV, as `mvcp locate` writes it")
    add("truth", type=Path, metavar="TRUTH", help="CSV of time,vehicle,x,y,z, or a log folder")
    add("--after", type=float, default=0.0, metavar="S", help="leave out the first S seconds")
    add("--json", action="store_true", help="print all scores as JSON, in metres")
    add_encoding_flag(parser)
    parser.set_defaults(run=run)


def _plain(score: Score) -> dict[str, Any]:
    figures = {name: value for name, value in vars(score).items() if name != "vehicles"}
    return {name: value if math.isfinite(value) else None for name, value in figures.items()}


def run(args: argparse.Namespace) -> int:
    encoding = check_encoding(args.encoding)
    tracks = read_tracks(args.tracks, encoding=encoding)
    if not len(tracks):
        raise InputError(f"{args.tracks}: there are no rows to score.")
    score = evaluate(tracks, read_truth(args.truth, encoding), after=args.after)
    if not score.rows:
        span = tracks.time[-1] - tracks.time[0]
        raise InputError(f"--after {args.after:g} leaves no rows: the tracks last {span:g} s.")
    if args.json:
        vehicles = {name: _plain(own) for name, own in score.vehicles.items()}
        print(json.dumps({**_plain(score), "vehicles": vehicles}, indent=2))
    else:
        show(score_text(score))
    return 0
