"""Options that say how to read a log's numbers: their clock, projection and height datum.

They are applied once, on reading. A saved log holds the corrected numbers, and not the options.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields
from functools import partial
from typing import Any, Self

import numpy as np

from .._errors import InputError
from .limits import MAX_TIME
from .projection import unproject
from .sheet import Sheet, listed, warn
from .spec import SPECS

MAX_SEPARATION = 120.0  # metres; the geoid lies from 106 m below the ellipsoid to 86 m above


def _number(name: str, value: Any, limit: float) -> float:
    if (
        isinstance(value, bool)
        or not isinstance(value, int | float | np.integer | np.floating)
        or not -limit <= value <= limit
    ):
        raise InputError(f"{name} must be a number from {-limit:g} to {limit:g}, not {value!r}")
    return float(value)


def _shifts(table: Any, above: str = "") -> dict[str, float]:
    if not isinstance(table, Mapping):
        raise InputError(f'shift takes seconds by file, like {{"rover.nmea" = -18}}, not {table!r}')
    shifts: dict[str, float] = {}
    for key, value in table.items():
        if isinstance(value, Mapping) and above.count(".") < 4:  # TOML splits rover.nmea
            shifts |= _shifts(value, f"{above}{key}.")
        else:
            shifts[f"{above}{key}"] = _number(f"the shift of {key}", value, MAX_TIME)
    return shifts


def _lift(metres: float, sheet: Sheet) -> None:
    sheet.columns["height"], sheet.above_sea = sheet["height"] + metres, False


@dataclass(frozen=True)
class Reading:
    crs: str | None = None
    geoid: float | None = None
    shift: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, *layers: Mapping[str, Any]) -> Self:
        """Check and merge those among some options. Later ones win, and None is "not given"."""
        crs, geoid, shift = None, None, dict[str, float]()
        for layer in layers:
            if (given := layer.get("crs")) is not None:
                if isinstance(given, bool) or not isinstance(given, str | int):
                    raise InputError(f'crs must be a code such as "EPSG:32632", not {given!r}')
                crs = f"EPSG:{given}" if str(given).isdigit() else str(given)
            if layer.get("geoid") is not None:
                geoid = _number("geoid", layer["geoid"], MAX_SEPARATION)
            if layer.get("shift") is not None:
                shift |= _shifts(layer["shift"])
        return cls(crs, geoid, shift)

    @staticmethod
    def without(options: Mapping[str, Any]) -> dict[str, Any]:
        """The other options, which are the estimator's."""
        return {name: value for name, value in options.items() if name not in READING_OPTIONS}

    def shift_times(self, sheets: Sequence[Sheet]) -> None:
        timed = [sheet for sheet in sheets if SPECS[sheet.kind].timed]
        if strange := [key for key in self.shift if not any(key in s.keys for s in timed)]:
            names = dict.fromkeys(sheet.name for sheet in timed)
            raise InputError(
                f"shift names {listed(strange)}, but times are in {listed(names, 12) or 'no file'}."
            )
        for sheet in timed:
            if seconds := self._shift_of(sheet):
                sheet.add_seconds(seconds)
                sheet.shifted = seconds
                sheet.remarks += (f"times shifted by {seconds:+g} s",)

    def _shift_of(self, sheet: Sheet) -> float:
        return next((self.shift[key] for key in reversed([*self.shift]) if key in sheet.keys), 0.0)

    def place(self, sheets: Sequence[Sheet]) -> None:
        """Bring projected coordinates to lat,lon, and heights above sea level to the ellipsoid."""
        if self.crs:
            flat = [s for s in sheets if SPECS[s.kind].in_world and not s.geodetic and len(s)]
            unproject(flat, self.crs)
        stated = [sheet for sheet in sheets if sheet.separation]
        separation = self.geoid if self.geoid is not None or not stated else stated[0].separation
        lifted = [sheet for sheet in sheets if sheet.above_sea and "height" in sheet.columns]
        for sheet in lifted:
            if separation is not None:
                sheet.change(partial(_lift, separation))
                source = "--geoid" if self.geoid is not None else stated[0].name
                sheet.remarks += (f"heights raised by {separation:g} m, the geoid's in {source}",)
            elif not math.isnan(np.fmax.reduce(sheet["height"], initial=np.nan)):
                warn(
                    f"{sheet.name}: heights are above sea level, and with no geoid separation "
                    "they are taken as ellipsoidal. Give the geoid's height above the ellipsoid "
                    "at the site with --geoid METRES."
                )
        if self.geoid is not None and not lifted:
            warn(
                "geoid is given, but no heights are marked as above sea level. "
                "Name such a column height_msl, beside lat,lon or with --crs."
            )


READING_OPTIONS = tuple(option.name for option in fields(Reading))
