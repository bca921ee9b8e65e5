"""What a log says of its site: stations that are rough or unknown, and the radios' offsets."""

from collections import Counter
from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from .._tables import Floats
from .sheet import Ids, Sheet, merge
from .spec import MEASUREMENTS

SHORTEST = 1e-3  # metres; a range that its offsets would take below this stays valid


def copied(sheet: Sheet) -> Sheet:
    """A sheet whose rows can be changed without harm to this one."""
    return replace(sheet, columns=dict(sheet.columns), dropped=Counter(sheet.dropped))


def unsurveyed(sheets: Sequence[Sheet]) -> list[str]:
    """The stations that lack a coordinate."""
    return sorted(
        name
        for sheet in sheets
        if sheet.kind == "stations"
        for name in sheet["id"][~np.isfinite(sheet.coordinates()).all(axis=1)].present()
    )


def naming(ranges: Sheet, radios: Sequence[str]) -> NDArray[np.bool_]:
    """Which ranges have one of these radios at an end."""
    return np.asarray(
        np.maximum(ranges["from"].index_in(radios), ranges["to"].index_in(radios)) >= 0
    )


def dropped_from(sheets: Sequence[Sheet]) -> dict[str, Counter[str]]:
    """The rows that no estimator sees, by kind of measurement and by cause."""
    dropped = {
        kind: sum((sheet.dropped for sheet in sheets if sheet.kind == kind), Counter[str]())
        for kind in MEASUREMENTS
    }
    if unknown := unsurveyed(sheets):
        lost = sum(int(naming(s, unknown).sum()) for s in sheets if s.kind == "ranges")
        dropped["ranges"] += Counter({"station not surveyed": lost})
    return dropped


def set_aside(ranges: Sheet, stations: Collection[str]) -> None:
    """Take out the ranges between stations, which only a survey can use."""
    fixed = sorted(stations)
    between = (ranges["from"].index_in(fixed) >= 0) & (ranges["to"].index_in(fixed) >= 0)
    if between.any():
        aside = replace(copied(ranges), aside=None)
        aside.keep(between)
        ranges.aside = merge([aside, ranges.aside] if ranges.aside else [aside])
        ranges.drop(between, "between stations")


def with_aside(sheets: Sequence[Sheet]) -> list[Sheet]:
    return [*sheets, *(sheet.aside for sheet in sheets if sheet.aside)]


def offsets_of(sheets: Sequence[Sheet]) -> dict[str, float]:
    return {
        name: offset
        for sheet in sheets
        if sheet.kind == "radios"
        for name, offset in zip(sheet["id"].text().tolist(), sheet["offset"].tolist(), strict=True)
    }


def less_offsets(length: Floats, ends: Sequence[Ids], offsets: Mapping[str, float]) -> Floats:
    """Ranges less their radios' offsets. Those that are invalid stay so."""
    shares = (np.array([offsets.get(name, 0.0) for name in end.names])[end.codes] for end in ends)
    return np.where(length >= SHORTEST, np.maximum(length - sum(shares), SHORTEST), length)


def for_estimator(sheets: Sequence[Sheet]) -> list[Sheet]:
    """Without unsurveyed stations and their ranges, and with known offsets taken off."""
    unknown, offsets = unsurveyed(sheets), offsets_of(sheets)
    ready = [copied(sheet) for sheet in sheets]
    for sheet in ready:
        if sheet.kind == "stations" and unknown:
            sheet.keep(sheet["id"].index_in(unknown) < 0)
        if sheet.kind == "ranges" and unknown:
            sheet.keep(~naming(sheet, unknown))
        if sheet.kind == "ranges" and offsets:
            ends = sheet["from"], sheet["to"]
            sheet.columns["range"] = less_offsets(sheet["range"], ends, offsets)
    return ready
