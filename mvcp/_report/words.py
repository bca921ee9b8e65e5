"""Figures and tables as people read them."""

import math
import textwrap
from collections.abc import Sequence

WIDTH = 100  # of a terminal


def figure(value: float, *, signed: bool = False, decimals: int = 2) -> str:
    """A length without its unit, or a dash for NaN."""
    if math.isnan(value):
        return "-"
    sign = "+" if signed else ""
    if abs(value) >= 1e7:
        return f"{value:{sign}.1e}"
    return f"{value:{sign}z,.{decimals if abs(value) < 1000 else 0}f}"


def metres(value: float) -> str:
    """A length in a sentence, to about two digits."""
    size = abs(value)
    return f"{figure(size, decimals=3 if size < 0.1 else 2 if size < 1 else 1)} m"


def seconds(value: float) -> str:
    return f"{value:z,.{1 if abs(value) < 100 else 0}f} s"


def percent(part: float, whole: float) -> str:
    """A share that is 0% or 100% only when it is exactly that."""
    share = 100 * part / whole if whole else 0
    if 0 < share < 0.1:
        return "<0.1%"
    if 99.9 < share < 100:
        return ">99.9%"
    return f"{share:.{1 if 0 < share < 10 or 99 < share < 100 else 0}f}%"


def short(name: str, most: int = 40) -> str:
    """An id on one line."""
    name = name.replace("\n", "\\n")
    return name if len(name) <= most else f"{name[: most // 2]}...{name[4 - most // 2 :]}"


def aligned(rows: Sequence[Sequence[str]]) -> list[str]:
    """Lines of a table: names to the left, and the figures after them to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return [
        "  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows
    ]


def wrapped(label: str, text: str) -> list[str]:
    # Within an item of a list, spaces are hard until the lines are made.
    lines = textwrap.wrap(
        text,
        WIDTH,
        initial_indent=label,
        subsequent_indent=" " * len(label),
        break_long_words=False,
        break_on_hyphens=False,
    )
    return [line.replace("\xa0", " ") for line in lines]
