"""Mistakes of unit and of spelling that show only in the values.

A unit in a column's header, such as `x_m` or `range_m`, turns the check of that column off.
"""

import re
from collections.abc import Sequence

import numpy as np

from .._errors import InputError
from .._tables import Floats, Indices, Tables
from .frame import Origin, to_local
from .sheet import Sheet, listed, warn

SAMPLE = slice(50_000)
NEAR_SECONDS = 2.0
FAR_METRES = 1e5
_TOTAL = re.compile(r"(?i)((grand |sub)?totals?|sum|summe|gesamt|mean|average):?")


def _typical(values: Floats) -> float:
    """The median of the positive values, or NaN, which fails every comparison."""
    values = values[(values > 0) & (values < 1e300)]
    return float(np.median(values)) if len(values) else np.nan


def _settled(sheet: Sheet, column: str) -> bool:
    """Whether the source stated the unit of this doubtful column."""
    sheet.doubted |= sheet.stated & {column}
    return column in sheet.stated


def _are_degrees(sheet: Sheet, typical_range: float) -> bool:
    points = sheet.coordinates()[SAMPLE]
    rows = np.flatnonzero(np.isfinite(points[:, :2]).all(axis=1) & points[:, :2].any(axis=1))
    if len(rows) < 2:
        return False
    plan = points[rows, :2]
    size = abs(plan).max(axis=0)
    if size.max() > 360 or size.min() > 90:
        return False
    extent = np.ptp(plan, axis=0).max()
    if not 0 < extent < 0.02 * size.max():
        return False
    if sheet.kind == "stations":
        # A degree is 111 km, so the ranges dwarf the layout. Tape measures stop at millimetres.
        fine = abs(plan - plan.round(3)).max() > 1e-9
        return bool(typical_range > 2000 * extent and (fine or typical_range > 50))
    # A vehicle's fixes move by less than half a millimetre, unlike its height and its sigma.
    rows = rows[np.argsort(sheet["vehicle"].codes[rows], kind="stable")]
    steps = abs(np.diff(points[rows], axis=0))[np.diff(sheet["vehicle"].codes[rows]) == 0]
    step = _typical(steps[:, :2].max(axis=1))
    sigma = sheet.columns.get("sigma_x", np.full(1, np.nan))[SAMPLE]
    return step < 5e-4 and not (_typical(steps[:, 2]) < 20 * step or (sigma < 20 * step).all())


def check_degrees(sheets: Sequence[Sheet]) -> None:
    ranges = [sheet["range"][SAMPLE] for sheet in sheets if sheet.kind == "ranges"]
    typical_range = _typical(ranges[0]) if ranges else np.nan
    for sheet in sheets:
        if sheet.kind not in ("stations", "fixes") or sheet.geodetic:
            continue
        if _are_degrees(sheet, typical_range) and not _settled(sheet, "x"):
            raise InputError(
                f"{sheet.where(0)}: x,y = {sheet['x'][0]:.10g},{sheet['y'][0]:.10g} look like "
                "degrees, since they barely differ from row to row. Name the columns "
                "lat,lon,height. If they are metres, name them x_m,y_m."
            )


def check_projected(
    local: Sequence[Sheet], geodetic: Sequence[Sheet], origin: Origin | None
) -> None:
    """Eastings and northings beside lat,lon would put the two thousands of kilometres apart."""
    for sheet in local if geodetic else ():
        with np.errstate(all="ignore"):
            size = _typical(np.hypot(sheet["x"][SAMPLE], sheet["y"][SAMPLE]))
            others = [to_local(s.coordinates()[SAMPLE], origin) for s in geodetic if origin]
        near = any(_typical(np.hypot(*points[:, :2].T)) > size / 2 for points in others)
        if size > FAR_METRES and not near and not (origin and _settled(sheet, "x")):
            raise InputError(
                f"{sheet.where(0)}: x,y = {sheet['x'][0]:.10g},{sheet['y'][0]:.10g} look like map "
                f"coordinates, and {geodetic[0].name} is in lat,lon. Give their projection, as in "
                "--crs 32632 for UTM zone 32N. If they are metres from --origin, name them x_m,y_m."
            )


def _station_pairs(tables: Tables) -> tuple[Floats, Floats, Floats]:
    """A vehicle's successive ranges to two stations, and the distance between those."""
    ranges, count = tables.ranges, len(tables.vehicles)
    ends = np.sort([ranges.source[SAMPLE], ranges.target[SAMPLE]], axis=0)
    length = ranges.range[SAMPLE]
    rows = np.flatnonzero((ends[1] >= count) & (length > 0) & (length < 1e12))
    rows = rows[np.argsort(ends[0, rows], kind="stable")]
    a, b = rows[:-1], rows[1:]
    sites = tables.station_positions
    apart = np.linalg.norm(sites[ends[1, a] - count] - sites[ends[1, b] - count], axis=1)
    paired = (ends[0, a] == ends[0, b]) & (ranges.time[b] - ranges.time[a] <= NEAR_SECONDS)
    paired &= apart > 0
    return length[a[paired]], length[b[paired]], apart[paired]


def _places(tables: Tables, radio: Indices, time: Floats) -> Floats:
    """Where each radio stands, or where a fix of about that time puts it; else NaN."""
    count, fixes = len(tables.vehicles), tables.fixes
    places = np.full((len(radio), 3), np.nan)
    places[radio >= count] = tables.station_positions[radio[radio >= count] - count]
    rows = np.arange(*np.searchsorted(fixes.time, [time[0] - 1, time[-1] + 1]))[:1_000_000]
    if len(rows):
        # One axis, on which the vehicles' periods lie end to end.
        period = time[-1] - time[0] + 10 * NEAR_SECONDS
        keys = fixes.vehicle[rows] * period + (fixes.time[rows] - time[0])
        order = np.argsort(keys)
        wanted = radio * period + (time - time[0])
        found = order[
            np.searchsorted(keys[order], wanted - NEAR_SECONDS / 2).clip(0, len(rows) - 1)
        ]
        near = abs(keys[found] - wanted) <= NEAR_SECONDS
        places[near] = fixes.position[rows[found[near]]]
    return places


def _excess_over_fixes(tables: Tables) -> float:
    """How many times longer than the distance between their ends nearly all ranges are."""
    ranges = tables.ranges
    time, length = ranges.time[SAMPLE], ranges.range[SAMPLE]
    with np.errstate(all="ignore"):
        a, b = (_places(tables, end[SAMPLE], time) for end in (ranges.source, ranges.target))
        apart = np.sqrt((a - b)[:, 0] ** 2 + (a - b)[:, 1] ** 2 + np.nan_to_num(a - b)[:, 2] ** 2)
        known = (apart > 0) & (length > 0) & np.isfinite(length)
        if known.sum() < 3 or np.quantile(length[known] - apart[known], 0.1) < 100:
            return 1.0
        return float(np.median(length[known] / apart[known]))


def check_range_unit(tables: Tables, sheet: Sheet) -> None:
    if not len(tables.ranges.time):
        return
    excess = _excess_over_fixes(tables)
    a, b, apart = _station_pairs(tables)
    if len(a) and excess < 30:
        # Two ranges cannot differ by more than their stations are apart.
        difference = abs(a - b)
        all_long = np.quantile(np.minimum(a, b) / apart, 0.1) > 10
        if all_long and np.median(difference - 3 * apart) > 10:
            excess = 3 * max(10.0, float(np.quantile(difference / apart, 0.9)))
        elif np.quantile((a + b) / apart, 0.9) < 0.1:
            warn(
                f"{sheet.name}: the ranges are far too short to reach between the stations. If "
                "the stations are in millimetres or centimetres, name their columns like x_mm."
            )
    length = sheet["range"][SAMPLE]
    typical = _typical(length)
    if excess >= 30 and not _settled(sheet, "range"):
        word, unit = ("millimetres", "mm") if excess > 330 else ("centimetres", "cm")
        raise InputError(
            f"{sheet.where(np.argmax(length >= typical))}: ranges of about {typical:,.0f} are far "
            f"too long for the positions given, and look like {word}. Name the column "
            f"range_{unit}. If they are metres, name it range_m."
        )
    sites = tables.station_positions
    whole = len(length) >= 20 and not (length[np.isfinite(length)] % 1).any()
    dwarfed = len(sites) > 1 and typical > 200 * np.ptp(sites, axis=0).max()
    if typical > 1000 and (whole or dwarfed) and not _settled(sheet, "range"):
        warn(
            f"{sheet.name}: ranges of about {typical:,.0f} are read as metres. If they are "
            "millimetres, name the column range_mm; range_m silences this."
        )


def drop_totals(sheets: Sequence[Sheet]) -> None:
    """Leave out a spreadsheet's row of sums or means among the stations, if no range names it."""
    ends = [sheet[end] for sheet in sheets if sheet.kind == "ranges" for end in ("from", "to")]
    for sheet in (sheet for sheet in sheets if sheet.kind == "stations"):
        names = [name for name in sheet["id"].present() if _TOTAL.fullmatch(name)]
        if totals := sorted(n for n in names if not any(n in end.names for end in ends)):
            rows = sheet["id"].index_in(totals) >= 0
            warn(f"{sheet.where(np.argmax(rows))}: {totals[0]!r} is no station, and is left out.")
            sheet.drop(rows, "a total")


def loosely(name: str) -> str:
    """What the spellings of one id have in common."""
    name = re.sub(r"^0x|\.0$|[\s_\-]", "", name.casefold())
    return re.sub(r"(?<!\d)0+(?=\d)", "", name)


def check_spelling(tables: Tables) -> None:
    """Point out a station whose id the ranges spell another way, which makes it a vehicle."""
    count = len(tables.vehicles)
    ranged = np.zeros(count + len(tables.stations), bool)
    ranged[tables.ranges.source] = ranged[tables.ranges.target] = True
    ranged[tables.tdoa.a] = ranged[tables.tdoa.b] = True
    silent = [name for name, seen in zip(tables.stations, ranged[count:], strict=True) if not seen]
    if not silent or not ranged.any():
        return
    loose = {loosely(name): name for name in silent}
    if twins := [name for name in tables.vehicles if loosely(name) in loose]:
        warn(
            f"{listed(map(repr, twins))} in the ranges will be taken for vehicles, though the "
            f"stations have {listed(repr(loose[loosely(name)]) for name in twins)}. "
            "Ids are text: spell them alike in both."
        )
    elif len(silent) == len(tables.stations):
        warn(
            f"no range names a station: the stations are {listed(silent)}, and the ranges "
            f"have {listed(tables.vehicles)}. Use the same ids in both."
        )
