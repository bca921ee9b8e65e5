"""Checks on each sheet's own rows. What is left out is counted by cause."""

from collections.abc import Collection

import numpy as np
from numpy.typing import NDArray

from .._errors import InputError
from .antennas import Owners, as_vehicles
from .echoes import echoes
from .limits import MAX_ARM
from .order import repeats, sort_rows
from .sheet import GEODETIC, LOCAL, Ids, Sheet, counted, listed, warn
from .spec import SPECS, TEXT
from .survey import set_aside


def _refuse(sheet: Sheet, rows: NDArray[np.bool_], problem: str) -> None:
    if rows.any():
        raise InputError(f"{sheet.where(np.argmax(rows))}: {problem}")


def lacking(sheet: Sheet, column: str) -> NDArray[np.bool_]:
    values = sheet[column]
    return np.asarray(values.index_in([""]) == 0 if column in TEXT else ~np.isfinite(values))


def _lack(column: str) -> str:
    return f"'{column}' has no {'value' if column in TEXT else 'finite value'}"


def warn_lacking(place: str, column: str, count: int) -> str:
    """Warn of measurements without a time or an id, and give the cause to count them under."""
    warn(f"{place}: {_lack(column)}; {counted(count, 'such row')} left out.")
    return "no time" if column == "time" else "no id"


def _require(sheet: Sheet, column: str) -> None:
    """A few measurements without a time or an id are left out. Elsewhere that is an error."""
    absent = lacking(sheet, column)
    if not absent.any():
        return
    if "time" not in sheet.columns or absent.all():
        _refuse(sheet, absent, f"{_lack(column)}. Fill it in, or remove the row.")
    sheet.drop(absent, warn_lacking(sheet.where(np.argmax(absent)), column, int(absent.sum())))


def lay_level(sheet: Sheet) -> bool:
    """Put stations that have no heights at z = 0, and say whether these were such."""
    if sheet.kind != "stations" or sheet.columns.keys() & {"z", "height"}:
        return False
    if sheet.geodetic:
        raise InputError(
            f"{sheet.name}: no column 'height'. On the globe, stations need their metres above the "
            "ellipsoid, or above sea level as height_msl."
        )
    sheet.columns["z"] = np.zeros(len(sheet))
    return bool(len(sheet))


def check_rows(sheet: Sheet) -> None:
    """What can be checked while the rows still have their own order."""
    if sheet.lines is None:
        sheet.lines, sheet.unit = np.arange(len(sheet), dtype=np.int32), "row"
    spec = SPECS[sheet.kind]
    for column in ("time", *spec.ids):
        if column in sheet.columns:
            _require(sheet, column)
    if spec.role == "setup":
        for column in filter(sheet.columns.__contains__, GEODETIC if sheet.geodetic else LOCAL):
            if sheet.kind != "stations":  # whose empty coordinates are for a survey to find
                _require(sheet, column)
            _refuse(sheet, abs(sheet[column]) > 1e9, f"'{column}' is beyond 1e9. Correct it.")
    if sheet.kind == "radios":
        _refuse(sheet, ~(abs(sheet["offset"]) < 1e6), "'offset' must be metres. Correct it.")
    if sheet.kind in ("stations", "radios"):
        for column in sheet.columns.keys() & {"sigma", "sigma_relative"}:
            wrong = (sheet[column] < 0) | (sheet[column] > 1e6)
            _refuse(sheet, wrong, f"'{column}' must be from 0 to 1e6 metres. Correct it.")
    if sheet.kind == "antennas":
        far = abs(sheet.stack(LOCAL)).max(axis=1) > MAX_ARM
        _refuse(sheet, far, f"it is over {MAX_ARM} m from the vehicle. Give metres on the body.")
    if sheet.kind == "starts":
        _refuse(sheet, ~(sheet["sigma"] >= 0), "'sigma' must be 0 or more metres. Correct it.")
    if sheet.geodetic:
        _check_angles(sheet)


def _check_angles(sheet: Sheet) -> None:
    lat, lon = sheet["lat"], sheet["lon"]
    outside = (abs(lat) > 90) | (lon < -180) | (lon > 360)
    if "time" not in sheet.columns or 2 * outside.sum() > len(sheet):
        _refuse(
            sheet,
            outside,
            "lat,lon lie outside ±90 and ±180. Give decimal degrees, "
            "and see that the two columns are not swapped.",
        )
    if "time" in sheet.columns:
        sheet.drop(outside, "not on the globe")
        # Receivers and their drivers write 0,0 while they have no fix.
        null = (sheet["lat"] == 0) & (sheet["lon"] == 0)
        at_sea = (abs(sheet["lat"]) < 0.1) & (abs(sheet["lon"]) < 0.1) & ~null
        if not at_sea.any():
            sheet.drop(null, "no fix")


def tidy(sheet: Sheet, stations: Collection[str] = (), until: float = np.inf) -> None:
    """Sort a checked sheet, and leave out the rows that say nothing new.

    Ranges from `until` on are not yet matched with the other end's, since more may follow.
    """
    if sheet.stored:
        return
    sort_rows(sheet)
    sheet.drop(repeats(sheet), "repeated")
    spec = SPECS[sheet.kind]
    if sheet.kind == "ranges":
        _tidy_ranges(sheet, stations, until)
    elif spec.role == "measurement":
        if fixed := sorted(sheet["vehicle"].present().intersection(stations)):
            warn(
                f"{sheet.name}: the {sheet.kind} of {listed(fixed)} are left out: "
                "a station is fixed."
            )
            sheet.drop(sheet["vehicle"].index_in(fixed) >= 0, "of a station")
        if sheet.kind == "tdoa":
            _tidy_tdoa(sheet, stations)
    elif spec.role == "setup":
        key = spec.ids[0]
        twice = repeats(sheet, [key])
        if twice.any():
            name = sheet[key].names[sheet[key].codes[np.argmax(twice)]]
            _refuse(sheet, twice, f"{name!r} is listed twice, with different values. Keep one.")


def drop_strangers(sheet: Sheet, vehicles: Collection[str], owners: Owners) -> None:
    """Leave out the rows of vehicles that nothing else could locate, and ranges within one."""
    spec = SPECS[sheet.kind]
    if sheet.kind == "ranges" and owners:
        ends = (as_vehicles(sheet[end], owners).index_in([*vehicles]) for end in spec.ids)
        sheet.drop(np.equal(*ends), "to itself")
    if spec.adds_vehicles or spec.role == "reference" or "vehicle" not in spec.ids:
        return
    named = as_vehicles(sheet["vehicle"], owners)
    if idle := sorted(named.present().difference(vehicles)):
        lack = "ranges or fixes" if spec.timed else "measurements"
        warn(f"{sheet.name}: no vehicle {listed(idle)} has {lack}.")
        sheet.drop(named.index_in(idle) >= 0, f"no {lack}")


def _tidy_tdoa(sheet: Sheet, stations: Collection[str]) -> None:
    if unknown := sorted((sheet["a"].present() | sheet["b"].present()).difference(stations)):
        warn(f"{sheet.name}: there is no station {listed(unknown)}, so those rows are left out.")
        strange = (sheet["a"].index_in(unknown) >= 0) | (sheet["b"].index_in(unknown) >= 0)
        sheet.drop(strange, "no such station")


def _tidy_ranges(sheet: Sheet, stations: Collection[str], until: float) -> None:
    radios = sorted({*sheet["from"].names, *sheet["to"].names})
    for end in ("from", "to"):
        sheet.columns[end] = Ids(tuple(radios), sheet[end].index_in(radios))
    sheet.drop(sheet["from"].codes == sheet["to"].codes, "to itself")
    set_aside(sheet, stations)
    sheet.drop(echoes(sheet, until), "logged by both ends")
