"""A u-blox receiver's binary log: NAV-PVT, with the finer digits of NAV-HPPOSLLH."""

import math
import re
from collections import Counter
from collections.abc import Iterator
from datetime import date
from pathlib import Path
from typing import Any

from .._errors import InputError, require
from .._log.cells import unix
from .._log.sheet import Sheet, counted, warn
from .archive import raw_blocks
from .fixes import geodetic_fixes

# The two sync bytes, the class and id, and the length of the payload.
_WANTED = re.compile(rb"\xb5\x62\x01(?:\x07[\x54\x5c]|\x14\x24)\x00")
_FRAME_BYTES = 8  # beside the payload
# By fixType: dead reckoning alone, and a receiver that is told its position for timing.
_NO_MEASUREMENT = (1, 5)
_TWO_D = 2


def has_solutions(head: bytes) -> bool:
    return bool(_WANTED.search(head))


def _frames(path: Path) -> Iterator[bytes]:
    """Those of the two messages. Raw observations, which are most of a log, are never parsed."""
    rest = b""
    for block in raw_blocks(path):
        text, end = rest + block, 0
        for found in _WANTED.finditer(text):
            size = text[found.start() + 4] + _FRAME_BYTES
            if found.start() + size <= len(text):
                end = found.end()
                yield text[found.start() : found.start() + size]
        rest = text[max(end, len(text) - 100) :]


def _messages(path: Path, dropped: Counter[str]) -> Iterator[Any]:
    pyubx2 = require("pyubx2", "ubx")
    for frame in _frames(path):
        try:
            yield pyubx2.UBXReader.parse(frame)
        except (pyubx2.UBXParseError, pyubx2.UBXMessageError, pyubx2.UBXTypeError):
            dropped["bad checksum"] += 1


def _fix(solution: Any, fine: Any) -> list[float] | str:
    """Time, latitude, longitude, height and three sigmas, or why there are none."""
    if solution.fixType in _NO_MEASUREMENT:
        return "not from satellites"
    if not solution.fixType or not solution.gnssFixOk or getattr(solution, "invalidLlh", False):
        return "no fix"
    if not (solution.validDate and solution.validTime):
        return "no time"
    try:
        midnight = unix(date(solution.year, solution.month, solution.day))
    except ValueError:
        return "malformed"
    seconds = solution.hour * 3600 + solution.min * 60 + solution.second + solution.nano / 1e9
    best = fine if fine and not getattr(fine, "invalidLlh", False) else solution
    level, upright = (accuracy / 1000 or math.nan for accuracy in (best.hAcc, best.vAcc))
    height = math.nan if solution.fixType == _TWO_D else best.height / 1000
    # To the millisecond, since the rest is the offset of the receiver's clock from the epoch.
    return [midnight + round(seconds, 3), best.lat, best.lon, height, level, level, upright]


def _epochs(path: Path, dropped: Counter[str]) -> Iterator[dict[str, Any]]:
    epoch: dict[str, Any] = {}
    for message in _messages(path, dropped):
        if epoch and next(iter(epoch.values())).iTOW != message.iTOW:
            yield epoch
            epoch = {}
        epoch[message.identity] = message
    yield epoch


def read_ubx(path: Path, vehicle: str) -> Sheet:
    dropped: Counter[str] = Counter()
    rows, separation = [], None
    for epoch in _epochs(path, dropped):
        if solution := epoch.get("NAV-PVT"):
            fix = _fix(solution, epoch.get("NAV-HPPOSLLH"))
            if isinstance(fix, str):
                dropped[fix] += 1
            else:
                rows.append(fix)
                separation = separation or (solution.height - solution.hMSL) / 1000
    if not rows and not dropped:
        raise InputError(
            f"{path}: there is no NAV-PVT message and no GGA sentence. Have the receiver send "
            "either, or make a .pos file of its raw observations with RTKLIB."
        )
    if bad := dropped["bad checksum"]:
        warn(f"{path}: {counted(bad, 'message')} with a bad checksum left out.")
    if not rows:
        warn(f"{path}: the receiver never had a fix.")
    sheet = geodetic_fixes(str(path), vehicle, rows, None, dropped)
    sheet.form, sheet.separation = "UBX", separation
    return sheet
