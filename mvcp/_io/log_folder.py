"""Reads a log folder, or a single file, as a Log."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._log import Log
from .._log.folder import OPTIONS, OTHER, contents, is_part_of
from .._log.reading import Reading
from .._log.sheet import Sheet, listed
from . import folder_files, names, receivers
from .account import Account
from .csv_reader import read_csv
from .finder import Finder
from .folder_files import Roles, only
from .hints import Hints
from .line_files import opens_json, read_json
from .long_table import OnRows
from .options_file import read_options
from .ros_files import is_bag
from .sources import read_sources, settle
from .table_files import name_unnamed
from .text import TextFile, check_encoding, head_of

__all__ = ["assemble", "is_part_of", "open_log", "read_log", "read_truth"]


def _open_folder(folder: Path) -> tuple[Roles, dict[str, Any]]:
    """The files by role, and the options."""
    roles = contents(folder)
    roles[OTHER] = [file for file in roles.get(OTHER, []) if not file.name.startswith(".")]
    return roles, read_options(only(roles.pop(OPTIONS))) if OPTIONS in roles else {}


def _read_folder(
    folder: Path,
    encoding: str | None,
    given: Mapping[str, Any],
    account: Account,
    in_parts: OnRows | None,
) -> tuple[list[Sheet], dict[str, Any]]:
    roles, options = _open_folder(folder)
    files = [file.name for each in roles.values() for file in each]
    tables = folder_files.read_tables(roles, encoding, account, in_parts)
    named, come_upon = folder_files.read_receivers(roles, tables, account)
    sheets = tables + named
    if not sheets and not come_upon:
        raise InputError(
            f"{folder}: this is not a log folder: it has no ranges.csv, fixes.csv, *.nmea or "
            f"*.pos{', only ' if files else ''}{listed(files)}. "
            "Rename your files, or convert them with `mvcp import`."
        )
    if (folder / OPTIONS).exists():
        account.note_other(folder / OPTIONS, f"options: {listed(options, 20) or 'none'}")
    reading = Reading.of(options, given)
    reading.shift_times(sheets + come_upon)
    has_origin = bool(reading.crs or "origin" in options or given["origin"] is not None)
    for sheet in come_upon:
        if why := folder_files.why_unfit(sheet, tables + named, has_origin=has_origin):
            account.leave_out(sheet.name, why, likely_wanted=not why.endswith("already"))
        else:
            sheets.append(sheet)
    folder_files.account_for_others(roles[OTHER], {sheet.kind for sheet in sheets}, account)
    name_unnamed(sheets)
    return sheets, options


def assemble(
    sheets: list[Sheet],
    reading: Reading,
    account: Account,
    origin: Sequence[float] | None,
    options: Mapping[str, Any] | None = None,
) -> Log:
    """The log of sheets whose times are already shifted, with the account of its sources."""
    settle(sheets)
    reading.place(sheets)
    account.note(sheets)
    log = Log._from_sheets(sheets, origin=origin, options=options)
    log._sources = account.lines()
    return log


def read_log(
    path: str | PathLike[str],
    *,
    origin: Sequence[float] | None = None,
    encoding: str | None = None,
    crs: str | int | None = None,
    geoid: float | None = None,
    shift: Mapping[str, float] | None = None,
) -> Log:
    """Read a log folder, or a single file such as a receiver's log.

    What is doubtful gives a warning, and what cannot be used raises `InputError`. The folder's
    `mvcp.toml` may hold `origin`, `crs`, `geoid` and `shift`; the keywords win.

    Args:
        path: The folder or file.
        origin: Latitude, longitude and height of the east-north-up frame's origin. By default it
            comes from geodetic data.
        encoding: The code page of CSV files that are not Unicode; by default Windows-1252.
        crs: The projection that all `x`, `y` are in, such as "EPSG:32632".
        geoid: Metres of the geoid above the ellipsoid, for heights that are above sea level.
        shift: Seconds to add to a file's times, by the file's name.
    """
    given = {"origin": origin, "crs": crs, "geoid": geoid, "shift": shift}
    return open_log(Path(path), encoding, given)


def open_log(
    source: Path, encoding: str | None, given: Mapping[str, Any], in_parts: OnRows | None = None
) -> Log:
    """As `read_log`. With `in_parts`, a folder's long tables stay on disk: see mvcp/_long."""
    encoding, account = check_encoding(encoding), Account()
    if source.is_dir() and not is_bag(source):
        sheets, options = _read_folder(source, encoding, given, account, in_parts)
    else:
        sheets, options = read_sources([source], Hints(encoding=encoding), account), {}
        if not sheets:
            raise InputError(". ".join([f"{source}: there is nothing to read", *account.lines()]))
        Reading.of(given).shift_times(sheets)
    reading, options = Reading.of(options, given), Reading.without(options)
    return assemble(sheets, reading, account, given["origin"], options)


def read_truth(
    path: str | PathLike[str], encoding: str | None = None, given: Mapping[str, Any] | None = None
) -> Sheet:
    """A truth file, or that of a log folder. A receiver's log serves as its vehicle's truth."""
    source, options = Path(path), dict[str, Any]()
    file: TextFile = source
    if source.is_dir():
        roles, options = _open_folder(source)
        file = folder_files.table_file("truth", roles, Finder(), Account()) or source / "truth.csv"
    source = file if isinstance(file, Path) else file.path
    if source.is_file() and (read := receivers.reader_for(source)):
        sheet = receivers.as_truth(read(source, names.stem(source)))
    elif source.is_file() and opens_json(head_of(file)):
        sheet = read_json(source, Finder(), [names.stem(source)], "truth")[0]
    else:
        sheet = read_csv(file, "truth", encoding)
    sheet.keys = ("truth", *names.keys_of_file(source))
    # The folder's options speak of its other files too.
    stored = Reading.of(options)
    own = {key: seconds for key, seconds in stored.shift.items() if key in sheet.keys}
    reading = Reading.of({**options, "shift": own}, given or {})
    reading.shift_times([sheet])
    (reading if sheet.above_sea else replace(reading, geoid=None)).place([sheet])
    return sheet
