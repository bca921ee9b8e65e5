"""Stations whose positions come beside their ranges."""

import math

from .._io.rows import Row
from .._log.sheet import GEODETIC, LOCAL

SIGHTINGS = 3
MOST_CANDIDATES = 10_000

Place = tuple[tuple[str, float], ...]


class ImpliedStations:
    """Such coordinates may as well be the tag's own solution. They are a station's if they differ
    among the ranges of one line, or else if they stay the same and are no other station's."""

    def __init__(self) -> None:
        self._seen: dict[str, tuple[Place, int]] = {}  # and the sightings that it still needs

    def split(self, rows: list[Row]) -> list[Row]:
        """One line's rows, without those coordinates and after any new stations."""
        places = {}
        for row in rows:
            values = row.values
            if row.kind == "ranges" and ("x" in values or "lat" in values):
                place = tuple((n, values.pop(n)) for n in (*LOCAL, *GEODETIC) if n in values)
                if all(math.isfinite(value) for _, value in place):
                    places[values["to"]] = place
        if not places:
            return rows
        distinct = len({*places.values()}) == len(places) > 1
        new = [name for name, place in places.items() if self._settles(name, place, distinct)]
        return [Row("stations", {"id": name, **dict(places[name])}) for name in new] + rows

    def _settles(self, name: str, place: Place, distinct: bool) -> bool:
        if name not in self._seen and len(self._seen) < MOST_CANDIDATES:
            self._seen[name] = place, SIGHTINGS
        first, wanted = self._seen.get(name, (place, 0))
        if not wanted:
            return False
        wanted = 0 if distinct or place != first else wanted - 1
        self._seen[name] = first, wanted
        if wanted or place != first:
            return False
        return distinct or sum(other == place for other, _ in self._seen.values()) == 1
