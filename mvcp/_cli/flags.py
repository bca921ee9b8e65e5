"""The estimator's options as flags."""

import argparse
from collections.abc import Collection
from pathlib import Path
from typing import Any

from .._options import SPECS, options_in


def numbers(text: str) -> tuple[float, ...]:
    try:
        return tuple(float(part) for part in text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not numbers with commas between") from None


def add_estimator_flags(parser: argparse.ArgumentParser, without: Collection[str] = ()) -> None:
    """Add a flag for each option but those named. A flag that is not given is None."""
    group = parser.add_argument_group("estimator", "Flags win over the log's mvcp.toml.")
    for name, spec in SPECS.items():
        if name in without:
            continue
        flag, text = "--" + name.replace("_", "-"), spec.help.replace("%", "%%")
        if spec.kind.type is bool:
            group.add_argument(flag, action=argparse.BooleanOptionalAction, help=text)
        else:
            parse = numbers if spec.kind.type is tuple else spec.kind.type
            group.add_argument(flag, type=parse, metavar=spec.metavar, help=text)


def estimator_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options that were given, by their names in Python."""
    return options_in(vars(args))


def add_site_flag(parser: argparse.ArgumentParser) -> None:
    text = "stations, radios and options from `mvcp calibrate`; they win over the log's"
    parser.add_argument("--site", type=Path, metavar="DIR", help=text)


def add_encoding_flag(parser: argparse.ArgumentParser) -> None:
    text = "code page of CSV files that are not Unicode (default: cp1252)"
    parser.add_argument("--encoding", metavar="NAME", help=text)
