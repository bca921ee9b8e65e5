"""Files of any supported format, told apart by their content."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from .._errors import InputError
from .._log.sheet import Ids, Sheet, listed
from . import names, receivers, ros
from .account import Account, describe
from .hints import Hints
from .line_files import is_json, read_json, read_lines
from .parsers import PatternLines
from .presets import preset_for
from .ros_files import is_bag, is_rostopic, read_bag, read_rostopic
from .ros_topics import Topic
from .sites import prefer_listed
from .table_files import finder_for, keys_of, kind_of, name_of, name_unnamed, read_table
from .text import TextFile, first_block, head_of
from .workbook import is_workbook, worksheets

_UNKNOWN = (
    "the format is not known. Supported are tables with a header such as time,from,to,range, JSON, "
    "ROS bags, NMEA, UBX, RTKLIB solutions and the lines of some UWB kits. Name other columns "
    "with --fields, and describe other lines with --pattern"
)


def _table_kind(file: TextFile, hints: Hints, most_lacking: int = 2) -> str | None:
    keys = keys_of(file)
    finder = finder_for(keys, hints)
    told = hints.table_of(keys)
    return told or kind_of(first_block(file), name_of(file), finder, most_lacking=most_lacking)


def _read_table(file: TextFile, kind: str | None, hints: Hints, account: Account) -> list[Sheet]:
    if hints.ids_of(keys_of(file)) == []:
        account.leave_out(file, "as --ids says")
        return []
    found = read_table(file, kind, hints) if kind else "its header fits no table"
    if isinstance(found, str):
        account.leave_out(file, found)
        return []
    for sheet in found:
        sheet.keys += keys_of(file)
    return found


def _read_workbook(path: Path, hints: Hints, account: Account) -> list[Sheet]:
    parts = worksheets(path)
    account.topics += [part.title for part in parts]
    kinds = {part: _table_kind(part, hints, 2 if len(parts) == 1 else 1) for part in parts}
    sheets: list[Sheet] = []
    for part in sorted(parts, key=lambda part: kinds[part] != "stations"):
        hints = _knowing(hints, sheets)
        kind = kinds[part] or _table_kind(part, hints, 0)
        sheets += _read_table(part, kind, hints, account)
    return sheets


def _read_receiver(
    path: Path, read: receivers.Reader, vehicle: str, hints: Hints, account: Account
) -> list[Sheet]:
    keys = names.keys_of_file(path)
    kind = hints.table_of(keys)
    if not (kind or hints.ids_of(keys)) and (why := receivers.why_no_fixes(path)):
        account.leave_out(path, f"{why}. To take it, name it in --ids")
        return []
    if kind not in (None, "fixes", "truth"):
        raise InputError(f"{path}: a receiver's log is fixes or truth, and not {kind}.")
    sheet = read(path, vehicle)
    return [receivers.as_truth(sheet) if kind == "truth" else sheet]


def _read_text(path: Path, paths: Sequence[Path], hints: Hints, account: Account) -> list[Sheet]:
    head, keys, place = head_of(path), names.keys_of_file(path), str(path)
    given, finder, kind = hints.ends_of(keys), finder_for(keys, hints), hints.table_of(keys)
    ends, pattern = given or (names.stem(path),), hints.pattern
    by_header = cache(lambda: _table_kind(path, replace(hints, tables={}), 0))
    # A loose pattern could match a list of stations too.
    if pattern and any(map(pattern.search, head.splitlines())) and by_header() in (None, "ranges"):
        account.pattern_used = True
        parser = partial(PatternLines, pattern, finder, place, kind)
        return read_lines(path, parser, ends, hints.rate, hints.start)
    preset, read = preset_for(head), receivers.reader_for(path)
    sheets = []
    if read:
        vehicle = given[0] if given else receivers.vehicle_of(path, paths, ())
        sheets = _read_receiver(path, read, vehicle, hints, account)
    if preset:  # one serial port may carry both
        sheets += read_lines(path, partial(preset, *given[:1]), ends, hints.rate, hints.start)
    if read or preset:
        return sheets
    if is_json(head):
        if not kind and names.says_truth(names.stem(path)):
            kind = "truth"
        return read_json(path, finder, ends, kind, hints.rate, hints.start)
    if not (kind := _table_kind(path, hints)):
        raise InputError(f"{path}: {_UNKNOWN if head.strip() else 'the file is empty'}.")
    return _read_table(path, kind, hints, account)


def _knowing(hints: Hints, sheets: Sequence[Sheet]) -> Hints:
    ids = (sheet["id"].present() for sheet in sheets if sheet.kind == "stations")
    return replace(hints, stations=hints.stations.union(*ids))


def _lists_stations(path: Path) -> bool:
    return bool(re.search(r"(?i)station|anchor|beacon", path.name))


def _check_hints(hints: Hints, paths: Sequence[Path], account: Account) -> None:
    known = {*account.topics, *(key for path in paths for key in names.keys_of_file(path))}
    for flag, given in (("--ids", hints.ids), ("--as", hints.tables)):
        if strange := [name for name in given if name not in known]:
            there = listed(dict.fromkeys([*account.topics, *map(names.stem, paths)]), 12)
            raise InputError(f"{flag} names {listed(strange)}, but there are only {there}.")
    if unseen := [path for fields in hints.fields for path in fields.unseen]:
        raise InputError(f"--fields names {listed(unseen)}, and no source has all of its fields.")
    if hints.pattern and not account.pattern_used:
        raise InputError(f"--pattern matches none of the first lines of {listed(paths)}.")


def read_sources(paths: Sequence[Path], hints: Hints, account: Account) -> list[Sheet]:
    """The sheets of these files, each of which has the names of its file among its keys."""
    sheets: list[Sheet] = []
    topics: list[Topic] = []
    # Stations come first, since their ids may head the columns of other files.
    for path in sorted(paths, key=lambda path: not _lists_stations(path)):
        hints, keys = _knowing(hints, sheets), names.keys_of_file(path)
        if not path.exists():
            raise InputError(f"{path}: there is no such file or folder. Check the path.")
        if hints.ids_of(keys) == []:
            account.leave_out(path, "as --ids says")
        elif is_bag(path):
            topics += read_bag(path, hints, account)
        elif path.is_dir():
            raise InputError(f"{path}: this folder is not a ROS 2 bag. Name the files in it.")
        elif is_workbook(path):
            sheets += _read_workbook(path, hints, account)
        elif is_rostopic(head_of(path)):
            topics += read_rostopic(path, hints, account)
        else:
            for sheet in _read_text(path, paths, hints, account):
                sheet.keys += keys
                sheets.append(sheet)
    sheets += ros.to_sheets(topics, _knowing(hints, sheets), account)
    _check_hints(hints, paths, account)
    name_unnamed(sheets)
    return sheets


def yield_of(path: Path, sheets: Sequence[Sheet], account: Account) -> set[str]:
    """The tables that a file gave rows to. One that the user named must give some."""
    source = str(path.parent if path.name == "metadata.yaml" else path)
    own = [sheet for sheet in sheets if source in sheet.keys]
    if not any(map(len, own)):
        reasons = "".join(f". {line}" for line in describe(own) + account.left_out(source))
        raise InputError(f"{path}: there is nothing to import{reasons}.")
    return {sheet.kind for sheet in own if len(sheet)}


def settle(sheets: Sequence[Sheet]) -> None:
    """Where two sources give the same, keep the better."""
    prefer_listed(sheets)
    receivers.drop_overlaps(sheets)


def rename(sheets: Sequence[Sheet], new: Mapping[str, str]) -> None:
    seen: set[str] = set()
    for sheet in sheets:
        for column, ids in sheet.columns.items():
            if isinstance(ids, Ids):
                seen |= ids.present()
                sheet.columns[column] = Ids.of(new.get(n, n) for n in ids.names)[ids.codes]
    if strange := [name for name in new if name not in seen]:
        raise InputError(
            f"--rename names {listed(strange)}, but the ids are {listed(sorted(seen), 12)}."
        )
