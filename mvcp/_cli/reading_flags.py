"""Flags that say how to read a log's numbers."""

import argparse
from typing import Any

from .._log.reading import READING_OPTIONS


def assignment(text: str) -> tuple[str, str]:
    name, sign, value = text.partition("=")
    if not (name and sign):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form NAME=VALUE")
    return name, value


def _shift(text: str) -> tuple[str, float]:
    name, seconds = assignment(text)
    try:
        return name, float(seconds)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form FILE=SECONDS") from None


def add_reading_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("clocks and coordinates").add_argument
    add(
        "--shift",
        type=_shift,
        action="append",
        metavar="FILE=SECONDS",
        help="add this to the times of a file or a topic; may be repeated",
    )
    add("--crs", metavar="EPSG", help="x,y are in this projection, such as 32632 for UTM zone 32N")
    add(
        "--geoid",
        type=float,
        metavar="METRES",
        help="the geoid's height above the ellipsoid, for heights that are above sea level",
    )


def reading_options(args: argparse.Namespace) -> dict[str, Any]:
    """Keywords for `read_log`."""
    return {name: getattr(args, name) for name in READING_OPTIONS} | {
        "shift": dict(args.shift or ())
    }
