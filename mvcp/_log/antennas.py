"""Radios and receivers that sit on a vehicle, and that other tables name in its stead."""

from collections.abc import Collection, Sequence

from .._errors import InputError
from .sheet import Ids, Sheet, listed

Owners = dict[str, str]  # each antenna's vehicle


def owners_of(sheets: Sequence[Sheet]) -> Owners:
    owners: Owners = {}
    for sheet in sheets:
        if sheet.kind == "antennas":
            ids, vehicles = (sheet[name].text().tolist() for name in ("id", "vehicle"))
            owners.update(zip(ids, vehicles, strict=True))
    return owners


def check_owners(owners: Owners, stations: Collection[str]) -> None:
    if fixed := sorted({*owners, *owners.values()}.intersection(stations)):
        raise InputError(
            f"antennas: {listed(map(repr, fixed))} is among the stations too. An antenna is on a "
            "vehicle, so list it in one of the two."
        )
    if nested := sorted({name for name in owners.values() if owners.get(name, name) != name}):
        raise InputError(
            f"antennas: {listed(map(repr, nested))} is both a vehicle and another's antenna. "
            "Give each its own id."
        )


def as_vehicles(ids: Ids, owners: Owners) -> Ids:
    """The same rows, with each antenna's vehicle in its place."""
    return Ids.of(owners.get(name, name) for name in ids.names)[ids.codes] if owners else ids
