"""Reads a log folder."""

import re
import tomllib
from collections.abc import Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._log import Log
from .._log.cells import plain
from .._log.folder import OPTIONS, OTHER, contents, is_part_of, role_of
from .._log.sheet import Sheet, listed, warn
from .._log.spec import TABLES
from .._options import resolve
from .csv_header import locate_header
from .csv_reader import read_csv
from .nmea import read_nmea
from .rtklib import read_pos
from .sources import Hints, is_bag, read_sources, stem
from .text import blocks, check_encoding, decoded

__all__ = ["is_part_of", "read_log", "read_truth"]


def _only(files: list[Path]) -> Path:
    if len(files) > 1:
        raise InputError(f"{listed(files)} are the same table. Keep one in the folder.")
    return files[0]


def _read_options(path: Path) -> dict[str, Any]:
    lines = [plain(line) for line in decoded(b"".join(blocks(path))).splitlines()]
    try:
        table = tomllib.loads("\n".join(lines))
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f'{path}: {error}. Write one option a line, like height = [0, 1.8] or method = "joint".'
        ) from None
    for name, value in table.items():
        try:
            resolve({name.replace("-", "_"): value})
        except InputError as error:
            line = next((n for n, text in enumerate(lines, 1) if name in text.split("#")[0]), 1)
            raise InputError(f"{path}, line {line}: {error}.") from None
    return {name.replace("-", "_"): value for name, value in table.items()}


def _read_receivers(roles: dict[str, list[Path]]) -> list[Sheet]:
    solved = {stem(file): read_pos(file, stem(file)) for file in roles.get("pos", [])}
    sheets = list(solved.values())
    for file in roles.get("nmea", []):
        sheet = read_nmea(file, stem(file))
        if twin := solved.get(stem(file)):
            # Two solutions from one antenna would count its errors twice.
            covered = (sheet["time"] >= twin["time"].min()) & (sheet["time"] <= twin["time"].max())
            sheet.drop(covered, "also in the .pos file")
        sheets.append(sheet)
    return sheets


def _fits(file: Path, kind: str) -> bool:
    """Whether a file that has the name of a newer table has its columns too. If not, warn."""
    try:
        block = next(blocks(file), b"")
    except InputError:
        block = b""
    if block and not locate_header(block, kind)[2]:
        return True
    forms = " or ".join(",".join(form.required) for form in TABLES[kind].forms)
    warn(f"{file} is skipped, since it does not have the columns of {kind}: {forms}.")
    return False


def _read_folder(folder: Path, encoding: str | None) -> tuple[list[Sheet], dict[str, Any]]:
    roles = contents(folder)
    others = [file for file in roles.pop(OTHER, []) if not file.name.startswith(".")]
    for kind in [kind for kind in roles if kind in TABLES and TABLES[kind].skip_unfit]:
        if fitting := [file for file in roles.pop(kind) if _fits(file, kind)]:
            roles[kind] = fitting
    if not roles.keys() - {OPTIONS}:
        raise InputError(
            f"{folder}: this is not a log folder: it has no ranges.csv, fixes.csv, *.nmea or "
            f"*.pos{', only ' if others else ''}{listed(file.name for file in others)}. "
            "Rename your files, or convert them with `mvcp import`."
        )
    for kind, spec in TABLES.items():
        if not spec.file_words:
            continue
        pattern = re.compile(rf"({spec.file_words}).*\.(csv|tsv|txt|xlsx?|ods)", re.IGNORECASE)
        if kind not in roles and (alike := [f for f in others if pattern.fullmatch(f.name)]):
            warn(f"{alike[0]} is not read. If it holds the {kind}, save it as {kind}.csv.")
    options = _read_options(_only(roles[OPTIONS])) if OPTIONS in roles else {}
    tables = [read_csv(_only(roles[kind]), kind, encoding) for kind in TABLES if kind in roles]
    return tables + _read_receivers(roles), options


def read_log(
    path: str | PathLike[str],
    *,
    origin: Sequence[float] | None = None,
    encoding: str | None = None,
) -> Log:
    """Read a log folder, or a single file such as a receiver's log.

    What is doubtful gives a warning, and what cannot be used raises `InputError`.

    Args:
        path: The folder or file.
        origin: Latitude, longitude and height of the east-north-up frame's origin. By default it
            comes from `mvcp.toml`, or else from geodetic data.
        encoding: The code page of CSV files that are not Unicode; by default Windows-1252.
    """
    source, encoding = Path(path), check_encoding(encoding)
    if source.is_dir() and not is_bag(source):
        sheets, options = _read_folder(source, encoding)
    else:
        sheets, options = read_sources([source], Hints(encoding=encoding)), {}
    return Log._from_sheets(sheets, origin=origin, options=options)


def read_truth(path: str | PathLike[str], encoding: str | None = None) -> Sheet:
    """A truth file, or that of a log folder. A receiver's log serves as its vehicle's truth."""
    file = Path(path)
    if file.is_dir():
        file = _only(contents(file).get("truth", [file / "truth.csv"]))
    if (role := role_of(file)) in ("nmea", "pos"):
        return (read_pos if role == "pos" else read_nmea)(file, stem(file))
    return read_csv(file, "truth", encoding)
