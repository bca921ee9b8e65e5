"""Receivers' logs: their format, whose they are, and which to believe where two overlap."""

import re
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from pathlib import Path

from .._log.cells import DAY
from .._log.sheet import Sheet
from . import nmea, rtklib, ubx
from .archive import raw_blocks
from .names import says_filtered, says_reference, stem, suffix
from .text import head_of

Reader = Callable[[Path, str], Sheet]
# From the best to the worst.
FORMS = ("RTKLIB", "UBX", "NMEA")
# What RTKLIB, Emlid's receivers and people add to the name of a further file of one antenna.
_TAIL = re.compile(
    r"(.+?)(?:[_\-. ](?:solution|sol|raw|ppk|ppp|rtk|spp|single|kinematic|fwd|bwd|forward|backward"
    r"|combined|copy|old|bak)(?:[_\-]?\d+)*)+",
    re.IGNORECASE,
)


def reader_for(path: Path) -> Reader | None:
    """The reader of a receiver's log, going by its content and then its extension."""
    head = head_of(path)
    if "GGA," not in head and ubx.has_solutions(next(raw_blocks(path), b"")):
        return ubx.read_ubx
    if nmea.SENTENCE.search(head):
        return nmea.read_nmea
    if rtklib.HEADER.search(head) or rtklib.SOLUTION.search(head):
        return rtklib.read_pos
    by_name = {".nmea": nmea.read_nmea, ".pos": rtklib.read_pos, ".ubx": ubx.read_ubx}
    return (by_name | {".llh": rtklib.read_pos}).get(suffix(path))


def why_no_fixes(path: Path) -> str | None:
    """The reason, if the name shows a file to be no log of raw fixes."""
    if re.search(r"(?i)[_\-.]events$", stem(path)):
        return "it holds the events of a solution, and no further fixes"
    if says_reference(stem(path)):
        return "going by its name, it is the truth, which `mvcp evaluate` takes as it is"
    return "going by its name, it is another estimate" if says_filtered(stem(path)) else None


def vehicle_of(path: Path, files: Sequence[Path], known: Collection[str]) -> str:
    """The file's name, less a tail such as _ppk if a vehicle or another file has what is left."""

    def base(file: Path) -> str:
        found = _TAIL.fullmatch(stem(file))
        return found[1] if found else stem(file)

    if stem(path) in known:
        return stem(path)
    shared = any(base(file) == base(path) and stem(file) != stem(path) for file in files)
    return base(path) if shared or base(path) in known else stem(path)


def as_truth(fixes: Sheet) -> Sheet:
    columns = {name: column for name, column in fixes.columns.items() if "sigma" not in name}
    return replace(fixes, kind="truth", columns=columns)


def drop_overlaps(sheets: Sequence[Sheet]) -> None:
    """Two solutions from one antenna would count its errors twice, so the better one stays."""
    logs = [s for s in sheets if s.kind == "fixes" and s.form in FORMS and len(s)]
    spans: dict[str, list[tuple[Sheet, float, float]]] = {}
    for sheet in sorted(logs, key=lambda sheet: (FORMS.index(sheet.form), -len(sheet))):
        earlier = spans.setdefault(sheet["vehicle"].names[0], [])
        for better, first, last in earlier:
            time = sheet["time"]
            if sheet.undated != better.undated and len(sheet):
                time = time + DAY * round((first - time.min()) / DAY)
            covered = (time >= first - 0.005) & (time <= last + 0.005)
            sheet.drop(covered, f"also in the {suffix(Path(better.name))} file")
        if len(sheet):
            earlier.append((sheet, sheet["time"].min(), sheet["time"].max()))
