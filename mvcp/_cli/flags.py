"""The estimator's options as flags."""

import argparse
from collections.abc import Collection
from dataclasses import fields
from typing import Any

from .._options import METHODS, Options


def numbers(text: str) -> tuple[float, ...]:
    try:
        return tuple(float(part) for part in text.split(","))
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not numbers with commas between") from None


_FLAGS: dict[str, tuple[Any, str, str]] = {
    "method": (str, "|".join(METHODS), "decentralised; the paper as printed; exact central filter"),
    "rate": (float, "HZ", "epochs a second"),
    "rounds": (int, "L", "exchanges between neighbours in an epoch (default: the method's own)"),
    "accel": (numbers, "H,V", "white acceleration, horizontal and vertical, in m/s^2/sqrt(Hz)"),
    "range_sigma": (float, "M", "range noise where a row gives none"),
    "range_bias": (float, "M", "prior sigma of the radios' range offsets; 0 if calibrated"),
    "gnss_correlation": (float, "S", "correlation time of GNSS error; 0 for white"),
    "height": (numbers, "MIN,MAX", "z stays within these; equal values mean a plane"),
    "origin": (numbers, "LAT,LON,HEIGHT", "of the east-north-up frame (default: from the data)"),
    "smooth": (bool, "", "use later measurements too"),
    "threads": (int, "N", "threads to use (default: as many as pay)"),
}


def add_estimator_flags(parser: argparse.ArgumentParser, without: Collection[str] = ()) -> None:
    """Add a flag for each option but those named. A flag that is not given is None."""
    group = parser.add_argument_group("estimator", "Flags win over the log's mvcp.toml.")
    for option in fields(Options):
        if option.name in without:
            continue
        kind, metavar, text = _FLAGS[option.name]
        flag = "--" + option.name.replace("_", "-")
        if kind is bool:
            group.add_argument(flag, action=argparse.BooleanOptionalAction, help=text)
            continue
        if option.default is not None:
            parts = option.default if isinstance(option.default, tuple) else [option.default]
            text += f" (default: {','.join(str(part).removesuffix('.0') for part in parts)})"
        group.add_argument(flag, type=kind, metavar=metavar, help=text)


def estimator_options(args: argparse.Namespace) -> dict[str, Any]:
    """The options that were given, by their names in Python."""
    given = {option.name: getattr(args, option.name, None) for option in fields(Options)}
    return {name: value for name, value in given.items() if value is not None}


def add_encoding_flag(parser: argparse.ArgumentParser) -> None:
    text = "code page of CSV files that are not Unicode (default: cp1252)"
    parser.add_argument("--encoding", metavar="NAME", help=text)
