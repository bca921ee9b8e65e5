"""Which of a log folder's files are read, and as what."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from .._errors import InputError, MissingExtraError
from .._log.folder import OTHER, stand_ins
from .._log.sheet import Sheet, listed, warn
from .._log.spec import MEASUREMENTS, TABLES
from . import names, receivers
from .account import Account
from .csv_header import locate_header
from .csv_reader import read_csv
from .finder import Finder
from .line_files import is_json
from .long_table import OnRows, read_long
from .nmea import read_nmea
from .presets import preset_for
from .ros_files import is_bag
from .rtklib import read_pos
from .text import TextFile, first_block, head_of
from .workbook import is_workbook, worksheets

Roles = dict[str, list[Path]]
_RECEIVER_SUFFIXES = (".ubx", ".llh", ".xyz", ".log", ".txt", ".nma", ".gps", ".dat", ".cap")
# The longest gap between a receiver's log that was come upon and the rest of the folder.
_SAME_RUN = 600.0


def only(files: Sequence[Path]) -> Path:
    if len(files) > 1:
        raise InputError(f"{listed(files)} are the same table. Keep one in the folder.")
    return files[0]


def _fitting(file: Path, kind: str, finder: Finder, account: Account) -> TextFile | None:
    """The file, or the first of its worksheets, that has this table's columns."""
    try:
        parts: Sequence[TextFile] = worksheets(file) if is_workbook(file) else [file]
        blocks = {part: first_block(part) for part in parts}
    except InputError:
        blocks = {}
    fits = [p for p, block in blocks.items() if block and not locate_header(block, kind, finder)[2]]
    if not fits:
        forms = " or ".join(",".join(form.required) for form in TABLES[kind].forms)
        warn(f"{file} is skipped, since it does not have the columns of {kind}: {forms}.")
        return None
    for part in blocks:
        if part != fits[0]:
            account.leave_out(part, f"only {fits[0]} is read", likely_wanted=part in fits)
    return fits[0]


def table_file(kind: str, roles: Roles, finder: Finder, account: Account) -> TextFile | None:
    """The file that holds a table. Those that are looked at leave `roles`.

    A name that release 0.1 did not read counts only if its header fits, and for want of others.
    """
    files = roles.pop(kind, [])
    if files and not TABLES[kind].skip_unfit:
        return only(files)
    if fitting := [file for file in files if _fitting(file, kind, finder, account)]:
        return only(fitting)
    for name in stand_ins(kind):
        for file in [file for file in roles[OTHER] if file.name.casefold() == name]:
            roles[OTHER].remove(file)
            if found := _fitting(file, kind, finder, account):
                return found
    return None


def read_tables(
    roles: Roles, encoding: str | None, account: Account, in_parts: OnRows | None = None
) -> list[Sheet]:
    sheets, finder = [], Finder()
    for kind in TABLES:
        if file := table_file(kind, roles, finder, account):
            if in_parts:
                sheet = read_long(file, kind, encoding, finder, in_parts)
            else:
                sheet = read_csv(file, kind, encoding, finder=finder)
            sheet.keys = (kind, *names.keys_of_file(file if isinstance(file, Path) else file.path))
            sheets.append(sheet)
            if kind == "stations":
                finder = Finder(stations=sheet["id"].present())
    return sheets


def read_receivers(
    roles: Roles, tables: Sequence[Sheet], account: Account
) -> tuple[list[Sheet], list[Sheet]]:
    """The fixes of files named .nmea or .pos, and of those that are known by content alone."""
    named = {file: read_pos for file in roles.pop("pos", [])}
    readers: dict[Path, receivers.Reader] = named | dict.fromkeys(roles.pop("nmea", []), read_nmea)
    certain = set(readers)
    for file in [file for file in roles[OTHER] if names.suffix(file) in _RECEIVER_SUFFIXES]:
        try:
            if file.is_file() and (read := receivers.reader_for(file)):
                readers[file] = read
                roles[OTHER].remove(file)
        except (InputError, MissingExtraError, OSError):
            continue  # it is listed among the unread
    known = {n for s in tables for column in TABLES[s.kind].ids for n in s[column].present()}
    sheets: tuple[list[Sheet], list[Sheet]] = [], []
    for file, read in readers.items():
        if names.stem(file) not in known and (why := receivers.why_no_fixes(file)):
            account.leave_out(file, f"{why}. To take it, rename it")
            continue
        try:
            sheet = read(file, receivers.vehicle_of(file, list(readers), known))
        except (InputError, MissingExtraError) as error:
            if file in certain or not (tables or len(readers) > 1):
                raise
            why = str(error).removeprefix(f"{file}: ").rstrip(".")
            account.leave_out(file, why, likely_wanted=True)
            continue
        sheet.keys = names.keys_of_file(file)
        sheets[file not in certain].append(sheet)
    return sheets


def why_unfit(sheet: Sheet, others: Sequence[Sheet], *, has_origin: bool) -> str | None:
    """Why a receiver's log that was come upon cannot join the rest of its folder, if it cannot."""
    placed = [s for s in others if TABLES[s.kind].in_world and s.kind != "truth" and len(s)]
    if not has_origin and any(not other.geodetic for other in placed):
        return "it is in lat,lon, and the log is in x,y,z. To use it, give --origin or --crs"
    for other in placed:
        if other.kind == "fixes" and other.geodetic and len(sheet):
            mine, shared = sheet["lat"] + 1j * sheet["lon"], np.zeros(len(sheet), bool)
            for part in other.parts():
                shared |= np.isin(mine, part["lat"] + 1j * part["lon"])
            if other.form not in receivers.FORMS and 2 * shared.sum() > len(sheet):
                return f"its fixes are in {other.name} already"
    times = [s["time"] for s in others if s.kind in MEASUREMENTS and len(s) and not s.undated]
    if times and len(sheet) and not sheet.undated:
        first, last = min(map(np.fmin.reduce, times)), max(map(np.fmax.reduce, times))
        if max(first - sheet["time"].max(), sheet["time"].min() - last) > _SAME_RUN:
            return "its times are far from those of the other files. To use it, give --shift"
    return None


def _is_importable(file: Path) -> bool:
    if is_bag(file):
        return True
    if not file.is_file() or names.suffix(file) not in (
        ".txt",
        ".log",
        ".json",
        ".jsonl",
        ".ndjson",
    ):
        return False
    try:
        return bool(preset_for(head_of(file))) or is_json(head_of(file))
    except (InputError, MissingExtraError, OSError):
        return False


def account_for_others(files: Sequence[Path], present: set[str], account: Account) -> None:
    """Say why each file is not read. One that may hold a table which the log lacks is warned of."""
    for file in files:
        table = re.fullmatch(r"(?i)(.*)\.(csv|tsv|txt|xlsx?|ods|parquet)(\.gz)?", file.name)
        alike = [
            kind
            for kind, spec in TABLES.items()
            if table and re.match(spec.file_words or kind, table[1], re.IGNORECASE)
        ]
        if _is_importable(file):
            wanted = "ranges" not in present
            account.leave_out(file, "`mvcp import` can convert it", likely_wanted=wanted)
        elif alike and alike[0] not in present:
            why = f"it is not read under that name. If it holds the {alike[0]}, save it as "
            account.leave_out(file, f"{why}{alike[0]}.csv", likely_wanted=True)
        else:
            account.leave_out(file, "another file has its table" if alike else "not a log's file")
