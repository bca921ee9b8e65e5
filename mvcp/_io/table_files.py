"""Which table a file with a header holds, when its name need not say."""

import re
from collections.abc import Sequence
from dataclasses import replace

from .._errors import InputError
from .._log.schema import missing
from .._log.sheet import Ids, Sheet
from .._log.spec import SPECS, TABLES
from . import names
from .csv_header import headers_of, locate_header
from .csv_reader import UNNAMED, read_csv
from .finder import Finder
from .hints import Hints
from .sites import split_sites
from .text import TextFile, first_block
from .workbook import Worksheet

# Columns that a receiver does not write, and an estimator does.
_OF_AN_ESTIMATE = re.compile(r"(?i)cov_xx|q_?w|.*(orientation|quat\w*)[._]?w")
ESTIMATE = "it looks like another program's estimate. To take it, say --as {}=fixes or =truth"


def _candidates(name: str) -> list[str]:
    """The tables that a file of this name may hold, the likeliest first."""
    kinds = ["ranges", "fixes", "starts", "stations"]
    for spec in TABLES.values():
        # A newer table's few columns would fit much else, so its file must be named for it.
        if spec.skip_unfit and re.search(spec.file_words, name, re.IGNORECASE):
            kinds.insert(2, spec.name)
    if names.says_truth(name):
        kinds.insert(0, "truth")
    if re.search(r"station|anchor", name, re.IGNORECASE):
        kinds.insert(0, "stations")
    return [name.casefold(), *kinds] if name.casefold() in TABLES else kinds


def kind_of(block: bytes, name: str, finder: Finder, *, most_lacking: int = 2) -> str | None:
    """The table that the header comes nearest to."""
    if not block.strip():
        return None
    kinds = _candidates(name)
    owned = replace(finder, supplied={*finder.supplied, "owner"})
    timed = {kind: not locate_header(block, kind, owned)[2] for kind in kinds if TABLES[kind].timed}
    # Ranges often come with positions: their stations', or the tag's own solution.
    if timed["ranges"] and not timed.get(kinds[0]):
        return "ranges"
    if timed.get(kinds[0]):
        return kinds[0]
    strict = replace(finder, supplied=())
    lacks = {kind: locate_header(block, kind, strict)[2] for kind in kinds}
    best = min(lacks, key=lacks.__getitem__)
    if best == "stations" != kinds[0]:
        absent = missing("ranges", headers_of(block, best, strict))
        if "to" not in absent and "range" not in absent:
            return "ranges"  # to be refused for want of times
    return best if locate_header(block, best, finder)[2] <= most_lacking else None


def name_of(file: TextFile) -> str:
    """What may say whose rows these are, or which table."""
    if isinstance(file, Worksheet):
        plain = re.fullmatch(r"(?i)(sheet|tabelle|feuil|hoja|foglio|blad|лист) ?\d*", file.title)
        return names.stem(file.path) if plain else file.title
    return names.stem(file)


def keys_of(file: TextFile) -> tuple[str, ...]:
    if isinstance(file, Worksheet):
        return file.title, *names.keys_of_file(file.path)
    return names.keys_of_file(file)


def finder_for(keys: Sequence[str], hints: Hints) -> Finder:
    ends = hints.ends_of(keys)
    return Finder(hints.fields, hints.stations, ("owner", "to")[: len(ends)], bool(ends), True)


def read_table(file: TextFile, kind: str, hints: Hints) -> list[Sheet] | str:
    """The sheets of a CSV file, a worksheet or a Parquet file; or why it is left out."""
    keys, name, block = keys_of(file), name_of(file), first_block(file)
    finder, ends = finder_for(keys, hints), hints.ends_of(keys)
    headers = headers_of(block, kind, finder)
    asked = hints.table_of(keys) or hints.ids_of(keys) or finder.fields_for(headers)
    if kind == "fixes" and not asked and name.casefold() != "fixes":
        solved = any(map(_OF_AN_ESTIMATE.fullmatch, headers))
        if solved or names.says_filtered(name) or names.says_pose(name):
            return ESTIMATE.format(name)
    try:
        sheet = read_csv(file, kind, hints.encoding, ends, finder)
    except InputError:
        if kind != "ranges":
            raise
        # The fault may lie in coordinates beside the ranges, which can be done without.
        sheet = read_csv(file, kind, hints.encoding, ends, replace(finder, with_sites=False))
    if kind == "ranges" and not ends and not names.is_generic(name):
        name_unnamed([sheet], name)
    sheets = split_sites(sheet)
    owner = sorted(sheet["from"].present()) if kind == "ranges" else []
    if len(owner) == len(sheets) == 1 and _has_own_fixes(headers, finder):
        fixes = read_csv(file, "fixes", hints.encoding, owner, replace(finder, supplied=["owner"]))
        sheet.remarks, fixes.remarks = (), ()
        sheets.append(fixes)
    return sheets


def _has_own_fixes(headers: Sequence[str], finder: Finder) -> bool:
    """Whether a table of ranges has latitudes too, which no UWB kit works out by itself."""
    try:
        return "lat" in replace(finder, supplied=["owner"]).match("fixes", headers, "", quiet=True)
    except InputError:
        return False


def name_unnamed(sheets: Sequence[Sheet], name: str | None = None) -> None:
    """Say whose a table of a column for each station is: by default the log's only vehicle's."""
    owners = {
        owner
        for sheet in sheets
        if sheet.kind not in ("stations", "ranges")
        for owner in sheet[SPECS[sheet.kind].ids[0]].present() - {UNNAMED}
    }
    name = name or (owners.pop() if len(owners) == 1 else "tag")

    def give_name(sheet: Sheet) -> None:
        for column, ids in sheet.columns.items():
            if isinstance(ids, Ids) and UNNAMED in ids.names:
                named = Ids.of(name if each == UNNAMED else each for each in ids.names)
                sheet.columns[column] = named[ids.codes]

    for sheet in sheets:
        sheet.change(give_name)
