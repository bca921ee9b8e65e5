"""Finds a CSV file's header, its delimiter and its decimal mark."""

import csv
import re
from dataclasses import dataclass, replace
from itertools import islice

from .._errors import InputError
from .._log import cells
from .._log.schema import Match, missing
from .finder import Finder
from .text import decoded

SEARCHED_LINES = 100
SAMPLED_LINES = 500
LONGEST_HEADER = 20_000


@dataclass(frozen=True)
class Header:
    delimiter: str
    point: str
    width: int
    matches: dict[str, Match]
    lines: int  # before the data
    size: int  # of those lines, in bytes
    unused: list[str]


def split(line: str, delimiter: str) -> list[str]:
    line = line.rstrip("\r\n").replace("\0", "")
    if delimiter == " ":
        line = line.replace("\t", " ").strip()
    try:
        fields = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []
    return [field.strip() for field in fields]


def _headers(line: str, delimiter: str) -> list[str]:
    # numpy.savetxt and MATLAB write the header as a comment.
    return split(re.sub(r"^[#%] *(?![,;\t])", "", line), delimiter)


def _first_lines(block: bytes, count: int) -> list[bytes]:
    return [line[0] for line in islice(re.finditer(rb"[^\r\n]*(?:\r\n?|\n)|.+", block), count)]


def locate_header(block: bytes, kind: str, finder: Finder) -> tuple[int, str, int]:
    """The line that looks most like a header, its delimiter, and how many columns it lacks."""
    lines = [decoded(line[:LONGEST_HEADER]) for line in _first_lines(block, SEARCHED_LINES)] or [""]
    first = next((index for index, line in enumerate(lines) if line.strip()), 0)
    best = first, max(",;\t", key=lines[first].count), len(missing(kind, []))
    # A line with none of the columns is no header, however many of them the caller supplies.
    nothing = len(finder.missing(kind, []))
    # Spaces come last, so that a sentence about the columns is not taken for them.
    for delimiters in (",;\t|", " "):
        for index, line in enumerate(lines):
            for delimiter in delimiters:
                if delimiter in line:
                    lacks = len(finder.missing(kind, _headers(line, delimiter)))
                    if lacks == 0:
                        return index, delimiter, 0
                    if lacks < min(best[2], nothing):
                        best = index, delimiter, lacks
    return best


def headers_of(block: bytes, kind: str, finder: Finder) -> list[str]:
    index, delimiter, _ = locate_header(block, kind, finder)
    return _headers(decoded(b"".join(_first_lines(block, index + 1)[index:])), delimiter)


def _units(fields: list[str], matches: dict[str, Match]) -> dict[str, Match] | None:
    """The matches with their units, if this is a row of units."""
    given = {
        column: cells.plain(fields[match.index]).strip("[]()").casefold()
        for column, match in matches.items()
        if not match.column.is_text and match.index < len(fields)
    }
    units = {
        column: unit
        for column, unit in given.items()
        if unit in (matches[column].column.units or ())
    }
    rest = [unit for column, unit in given.items() if column not in units]
    if not any(given.values()) or any(re.search(r"\d", unit) for unit in rest):
        return None
    if not units and set(rest) - {"", "-"}:
        return None
    # A word that is no known unit is passed on too, to be refused by name.
    return {
        column: replace(match, unit=given[column]) if given.get(column, "").strip("-") else match
        for column, match in matches.items()
    }


def _point(rows: list[list[str]], matches: dict[str, Match], delimiter: str) -> str:
    numeric = [match.index for match in matches.values() if not match.column.is_text]
    sample = [row[index] for row in rows for index in numeric if index < len(row)]
    marks = [cells.decimal_mark(cell) for cell in sample]
    if marks.count(",") != marks.count("."):
        return max(",.", key=marks.count)
    return "," if delimiter == ";" and any("," in cell for cell in sample) else "."


def read_header(block: bytes, kind: str, name: str, finder: Finder) -> Header:
    if block.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        raise InputError(
            f"{name}: this is a workbook or an archive, not text. Save it as CSV or xlsx."
        )
    index, delimiter, lacks = locate_header(block, kind, finder)
    raw = _first_lines(block, index + SAMPLED_LINES)
    headers = _headers(decoded(raw[index]), delimiter)
    if lacks and any(header.startswith("field.") for header in headers):
        raise InputError(f"{name}: this is the output of rostopic. Convert it with `mvcp import`.")
    matches = finder.match(kind, headers, f"{name}, line {index + 1}")
    rows = [split(decoded(line), delimiter) for line in raw[index + 1 :]]
    lines = index + 1
    if rows and (with_units := _units(rows[0], matches)):
        matches, lines = with_units, lines + 1
    point = _point(rows, matches, delimiter)
    used = {match.index for match in matches.values()}
    unused = [header for at, header in enumerate(headers) if header and at not in used]
    return Header(
        delimiter, point, len(headers), matches, lines, sum(map(len, raw[:lines])), unused
    )
