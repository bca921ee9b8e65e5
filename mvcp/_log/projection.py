"""Projected coordinates, such as UTM, by PROJ."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._errors import InputError, require
from .sheet import Sheet, warn
from .spec import AS_GEODETIC

MARGIN = 1.0  # degrees beyond a projection's area of use


def _check_area(sheet: Sheet, system: Any, code: str) -> None:
    lat, lon = sheet["lat"], sheet["lon"]
    if not (area := system.area_of_use):
        return
    width = (area.east - area.west) % 360 or 360
    outside = (lon - area.west + MARGIN) % 360 > width + 2 * MARGIN
    outside |= (lat < area.south - MARGIN) | (lat > area.north + MARGIN)
    if 2 * outside.sum() > len(sheet):
        row = np.argmax(outside)
        warn(
            f"{sheet.where(row)}: x,y lie at {lat[row]:.3f},{lon[row]:.3f}, outside the area of "
            f"{code}. See that the code is right, and that x is the easting."
        )


def unproject(sheets: Sequence[Sheet], code: str) -> None:
    """Replace each sheet's x,y,z by lat,lon,height."""
    pyproj = require("pyproj", "crs")
    try:
        system = pyproj.CRS.from_user_input(code)
        if not system.is_projected:
            raise InputError(
                f"crs {code} is not a projection. For degrees, name the columns lat,lon,height."
            )
        to_degrees = pyproj.Transformer.from_crs(system.to_2d(), "EPSG:4326", always_xy=True)
    except pyproj.exceptions.ProjError:
        raise InputError(f"crs {code} is not known. UTM zone 32 north is EPSG:32632.") from None
    unit = system.axis_info[0].unit_conversion_factor

    def convert(sheet: Sheet) -> None:
        # A column that states its unit is in metres by now, and others are in the projection's.
        x, y = (sheet[axis] / (unit if axis in sheet.stated else 1) for axis in "xy")
        # Lists, since pyproj takes an array of one for a scalar.
        lon, lat = map(np.array, to_degrees.transform(x.tolist(), y.tolist()))
        if (lost := np.isfinite(x + y) & ~np.isfinite(lat + lon)).any():
            raise InputError(
                f"{sheet.where(np.argmax(lost))}: x,y lie outside {code}. "
                "See that the code is right, and that x is the easting."
            )
        sheet.columns = {AS_GEODETIC.get(name, name): c for name, c in sheet.columns.items()}
        sheet.columns |= {"lat": lat, "lon": lon}
        sheet.above_sea |= system.is_compound

    for sheet in sheets:
        sheet.change(convert)
        sheet.remarks += (f"x,y in {system.name}",)
        _check_area(sheet, system, code)
