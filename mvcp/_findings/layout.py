"""Findings from fixes made afresh: other units, and stations' ids or coordinates swapped."""

from itertools import combinations

import numpy as np

from .._fit.snapshots import Snapshots
from .._log import Log
from .._log.frame import to_geodetic, to_local
from .._multilaterate import multilaterate
from .._report.words import figure, metres
from .._tables import Floats, Tables
from .finding import Finding, who

UNITS = {1 / 0.3048: "ft", 10.0: "dm", 1 / 0.0254: "in", 100.0: "cm", 1000.0: "mm"}  # to a metre
WORDS = {"ft": "feet", "dm": "decimetres", "in": "inches", "cm": "centimetres", "mm": "millimetres"}
MISFIT = 0.15  # metres; below it there is nothing to explain
GAIN = 3.0  # how many times better a hypothesis must fit
SUSPECTS, FEWEST = 8, 10  # stations that may be swapped; snapshots
FAR = 1e4  # metres between stations and fixes that no radio spans


def _residuals(sites: Floats, ranges: Floats) -> Floats:
    """About each snapshot's own fix. So wide a sigma excludes no outlier."""
    sigma = 0.02 * np.nanmedian(ranges) + 1
    position = multilaterate(sites, ranges, sigma).position
    residuals: Floats = ranges - np.linalg.norm(position[:, None] - sites, axis=2)
    return residuals


def _misfit(sites: Floats, ranges: Floats) -> float:
    """The typical snapshot's RMS residual."""
    residuals = _residuals(sites, ranges)
    count = np.isfinite(residuals).sum(axis=1)
    rms = np.sqrt(np.nansum(residuals**2, axis=1) / count.clip(min=1))
    return float(np.median(np.where(count > 0, rms, np.inf)))


def _all_in_one_unit(tables: Tables, seen: Snapshots) -> Finding | None:
    """Ranges and stations that agree, but with the noise and the reach of no radio in metres."""
    typical, stated = float(np.nanmedian(seen.range)), tables.ranges.sigma[:1000]
    if seen.noise < 1 or typical < 100 or len(tables.fixes.time) or np.isfinite(stated).any():
        return None
    unit = "mm" if seen.noise > 20 or typical > 3000 else "cm"
    return Finding(
        "units",
        f"Ranges of about {typical:,.0f} with a noise of {figure(seen.noise, decimals=1)} look "
        f"like {WORDS[unit]}, and so do the stations. Name the columns range_{unit} and x_{unit},"
        f"y_{unit},z_{unit}. If they are metres, name it range_m and give --range-sigma.",
        value=1.0,
    )


def _other_unit(factor: float) -> Finding:
    if factor > 1:
        unit = UNITS[factor]
        cause = f"they look like {WORDS[unit]}. Name their column range_{unit}"
    else:
        unit = UNITS[min(UNITS, key=lambda each: abs(each * factor - 1))]
        cause = f"those look like {WORDS[unit]}. Name their columns x_{unit},y_{unit},z_{unit}"
    size = f"{factor:.4g} times too long" if factor > 1 else f"{1 / factor:.4g} times too short"
    return Finding("units", f"The ranges are {size} for the stations: {cause}.", value=factor)


def _lat_lon_swapped(log: Log, tables: Tables) -> Floats | None:
    """Where the stations would be, if they are geodetic and can be swapped."""
    if log.origin is None or not any(s.kind == "stations" and s.geodetic for s in log._sheets):
        return None
    swapped = to_geodetic(tables.station_positions, log.origin)[:, [1, 0, 2]]
    return swapped if len(swapped) and (abs(swapped[:, 0]) <= 90).all() else None


def _swapped_columns(cause: str) -> Finding:
    return Finding(
        "swap",
        f"The stations' latitude and longitude may be swapped: {cause}. Swap the names of the two "
        "columns in stations.csv.",
    )


def far_apart(log: Log, tables: Tables) -> Finding | None:
    """Stations that lie beyond any radio's reach from the fixes."""
    fixes = tables.fixes.position[:100_000]
    fixes = np.nan_to_num(fixes[(abs(fixes[:, :2]) < 1e9).all(axis=1)]).clip(-1e9, 1e9)
    ranges = tables.ranges
    heard = np.maximum(ranges.source, ranges.target)[:100_000] >= len(tables.vehicles)
    if not len(fixes) or not heard.any():
        return None
    middle, sites = np.median(fixes, axis=0), tables.station_positions
    reach = FAR + 10 * np.median(np.nan_to_num(ranges.range[:100_000][heard]).clip(0, 1e9))
    gap = middle - sites[np.argmin(np.linalg.norm(sites - middle, axis=1))]
    if (distance := np.linalg.norm(gap)) < reach + np.linalg.norm(np.ptp(fixes, axis=0)):
        return None
    apart = f"{distance / 1e3:,.0f} km from the fixes"
    if (swapped := _lat_lon_swapped(log, tables)) is not None and log.origin:
        nearest = np.linalg.norm(to_local(swapped, log.origin) - middle, axis=1).min()
        if nearest < reach:
            return _swapped_columns(f"they lie {apart}, and would then lie among them")
    return Finding(
        "shift",
        f"The stations lie {apart}. Check that both are in one frame: the signs and the order "
        "of their coordinates, --origin and --crs.",
        value=tuple(gap.tolist()),
    )


def _swapped_ids(tables: Tables, seen: Snapshots, misfit: float) -> Finding | None:
    sites, misfits = tables.station_positions[seen.stations], {}
    worst = np.nansum(abs(_residuals(sites, seen.range)), axis=0)
    for pair in combinations(sorted(np.argsort(-worst)[:SUSPECTS].tolist()), 2):
        swapped = sites.copy()
        swapped[[*pair]] = sites[[*pair[::-1]]]
        misfits[pair] = _misfit(swapped, seen.range)
    best = min(misfits.values())
    if not GAIN * best < misfit:
        return None
    # In a symmetric layout, several swaps fit alike.
    first, *others = (
        tuple(tables.stations[seen.stations[column]] for column in pair)
        for pair in sorted(misfits, key=misfits.__getitem__)
        if misfits[pair] <= 1.2 * best
    )
    alike = f" Swapping {', or '.join(map(who, others[:3]))} would fit as well." if others else ""
    return Finding(
        "swap",
        f"The ids of stations {who(first)} look swapped: the ranges miss by {metres(misfit)}, and "
        f"would then miss by {metres(best)}. Check stations.csv.{alike}",
        first,
    )


def misread(log: Log, tables: Tables, seen: Snapshots) -> Finding | None:
    """The one change of unit, of columns or of ids under which the ranges fit the stations."""
    if len(seen.time) < FEWEST:
        return None
    sites, typical = tables.station_positions[seen.stations], np.nanmedian(seen.range)
    stated = any(sheet.kind == "ranges" and "range" in sheet.stated for sheet in log._sheets)
    misfit = _misfit(sites, seen.range)
    if misfit < max(MISFIT, 2 * seen.noise):
        return None if stated else _all_in_one_unit(tables, seen)
    factors = [*UNITS, *(1 / factor for factor in UNITS)]
    # Each misfit is a share of the ranges, so that shrinking them gains nothing.
    shares = {f: _misfit(sites, seen.range / f) / (typical / f) for f in factors}
    factor = min(shares, key=shares.__getitem__)
    if shares[factor] < min(0.05, misfit / typical / GAIN**2):
        return _other_unit(factor)
    if (swapped := _lat_lon_swapped(log, tables)) is not None:
        local = to_local(swapped, tuple(swapped[0]))[seen.stations]
        if GAIN * _misfit(local, seen.range) < misfit:
            return _swapped_columns("the ranges would then fit them")
    return _swapped_ids(tables, seen, misfit) if misfit < np.inf else None
