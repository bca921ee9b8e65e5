"""Checks that a log's time stamps come from one clock."""

from collections.abc import Sequence
from datetime import UTC, datetime

import numpy as np

from .._errors import InputError
from .._tables import Floats
from .cells import DAY
from .limits import MAX_SPAN, MAX_TIME
from .restarts import mend_restarts
from .sheet import Sheet, counted, warn
from .spec import MEASUREMENTS, SPECS

# Between the end of one file and the start of the next, in seconds.
SUSPECT_GAP = 5.0
REFUSED_GAP = 600.0
LONG_GAP = 3600.0  # within a file
TIME_ZONE, MOST_ZONES = 1800.0, 28  # clocks in different zones are apart by a multiple


def _is_unix(time: float) -> bool:
    return 3e8 < time < 4e9


def shown(time: float) -> str:
    if _is_unix(time):
        return f"{datetime.fromtimestamp(time, UTC):%Y-%m-%d %H:%M:%S} UTC"
    return f"{time:.10g} s"


def _period(sheet: Sheet) -> str:
    return f"from {shown(sheet['time'].min())} to {shown(sheet['time'].max())}"


def _gap(a: Floats, b: Floats) -> float:
    return float(max(a.min() - b.max(), b.min() - a.max()))


def _check_strays(sheet: Sheet) -> None:
    time = sheet["time"]
    sample = np.sort(time[:: max(1, len(time) // 10_000)])
    low, middle, high = (float(sample[round(q * (len(sample) - 1))]) for q in (0.1, 0.5, 0.9))
    first, last = float(time.min()), float(time.max())
    row = np.argmin(time) if middle - first > last - middle else np.argmax(time)
    stray = f"{sheet.where(row)}: the time {time[row]:.15g}"
    if last - first > MAX_SPAN:
        raise InputError(
            f"{stray} is far from the others, which lie around {middle:.15g}, and a log may span "
            f"at most {MAX_SPAN:g} s. Correct or remove that row, or if these are not seconds, "
            "name the unit in the header, as in time_us."
        )
    if abs(time[row]) > MAX_TIME:
        raise InputError(
            f"{stray} is over {MAX_TIME:g} s. Name the unit in the header, as in time_us."
        )
    reach = max(3600.0, 100 * (high - low))
    if len(time) >= 10 and abs(time[row] - middle) > reach:
        count = np.count_nonzero(abs(time - middle) > reach)
        warn(
            f"{stray} is {abs(time[row] - middle) / 3600:,.1f} hours from most others "
            f"({counted(int(count), 'such row')}). If it is a stray, remove it: the tracks "
            "have to span the gap."
        )
    elif last - first > LONG_GAP:
        _check_gaps(sheet)


def _check_gaps(sheet: Sheet) -> None:
    time = np.sort(sheet["time"])
    at = int(np.argmax(np.diff(time)))
    if (gap := time[at + 1] - time[at]) > LONG_GAP:
        length = f"{gap / DAY:,.1f} days" if gap > 2 * DAY else f"{gap / 3600:.1f} hours"
        warn(
            f"{sheet.where(np.argmax(sheet['time'] == time[at + 1]))}: a gap of {length} "
            f"({gap:.0f} s) ends here, from {shown(time[at])} to {shown(time[at + 1])}. The "
            "tracks have a row at every epoch of it: split the log there, or lower --rate."
        )


def zones_apart(a: Floats, b: Floats) -> float:
    """The time zones, in seconds, by which `b` is later than `a`, if that makes them overlap."""
    zones = round((b.min() + b.max() - a.min() - a.max()) / 2 / TIME_ZONE)
    overlap = abs(zones) <= MOST_ZONES and _gap(a, b - zones * TIME_ZONE) < 0
    return zones * TIME_ZONE if overlap else 0.0


def _check_unit(sheet: Sheet) -> None:
    """Going by the steps between one link's or one vehicle's measurements."""
    head = slice(100_000)
    ids = [sheet[name].codes[head] for name in SPECS[sheet.kind].ids]
    time = np.unique(sheet["time"][head][np.all([codes == codes[0] for codes in ids], axis=0)])
    if "time" in sheet.stated or len(time) < 3:
        return
    step = np.median(np.diff(time))
    # Days from 1900 to the years 2000 and 2100.
    if time[0] > 36526 and time[-1] < 73050 and step < 5e-4:
        raise InputError(
            f"{sheet.where(0)}: the time {sheet['time'][0]:.12g} looks like a spreadsheet's count "
            "of days. Save times as seconds or like 2024-01-31 09:30:00.25. If these are "
            "seconds, name the column time_s."
        )
    if sheet.kind == "ranges" and step >= 20 and len(time) >= 10 and not (time % 1).any():
        warn(
            f"{sheet.name}: a link's ranges are {step:g} s apart. If the times are in "
            "milliseconds, name the column time_ms."
        )


def _give_dates(sheets: Sequence[Sheet]) -> None:
    """Move times of day to the day of the other files."""
    dated = min(sheets, key=lambda sheet: sheet.undated)
    reference = dated["time"][[0, -1]] if dated.stored else dated["time"]  # an outline is uneven
    middle = float(np.median(reference))
    for sheet in sheets:
        if sheet.undated:
            moved = sheet["time"] + DAY * round((middle - np.median(sheet["time"])) / DAY)
            if _is_unix(middle) or _gap(moved, reference) <= 0:
                sheet.columns["time"] = moved


def _check_overlap(sheets: Sequence[Sheet]) -> None:
    linked = any(sheet.kind == "ranges" for sheet in sheets)
    first, *others = sorted(sheets, key=lambda sheet: sheet["time"].min())
    latest = first
    for sheet in others:
        gap = _gap(latest["time"], sheet["time"])
        too_long = sheet["time"].max() - first["time"].min() > MAX_SPAN
        if gap > SUSPECT_GAP or too_long:
            message = (
                f"the clocks of {latest.name} and {sheet.name} do not overlap: one runs "
                f"{_period(latest)}, the other {_period(sheet)}. Put all files on one clock, "
                "as with --shift FILE=SECONDS; "
                "fixes from receivers are in Unix time, UTC."
            )
            if apart := zones_apart(latest["time"], sheet["time"]):
                message += f" They may be {apart / 3600:g} h apart, as in two time zones."
            if too_long or (linked and gap > REFUSED_GAP and not apart):
                raise InputError(message)
            warn(message)
        latest = max(latest, sheet, key=lambda sheet: sheet["time"].max())


def check_clocks(sheets: Sequence[Sheet]) -> None:
    timed = [sheet for sheet in sheets if "time" in sheet.columns and len(sheet)]
    measured = [sheet for sheet in timed if sheet.kind in MEASUREMENTS]
    mend_restarts(timed)
    for sheet in measured:
        _check_strays(sheet)
        _check_unit(sheet)
    if any(sheet.undated for sheet in timed):
        _give_dates(sorted(timed, key=lambda sheet: sheet.kind == "truth"))
    if measured:
        _check_overlap(measured)
