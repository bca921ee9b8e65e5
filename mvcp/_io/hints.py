"""What the user says about sources, where the files themselves do not."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from .fields import Fields


@dataclass(frozen=True)
class Hints:
    vehicle: str | None = None
    ids: Mapping[str, Sequence[str]] = field(default_factory=dict)  # by topic or file
    tables: Mapping[str, str] = field(default_factory=dict)  # the kind of a topic or file
    fields: Sequence[Fields] = ()
    pattern: re.Pattern[str] | None = None
    rate: float | None = None
    start: float | None = None
    encoding: str | None = None
    stations: frozenset[str] = frozenset()  # those that other files list

    def ids_of(self, keys: Iterable[str]) -> Sequence[str] | None:
        """The ids given for a source of these names. No ids at all leave it out."""
        return next((self.ids[key] for key in keys if key in self.ids), None)

    def table_of(self, keys: Iterable[str]) -> str | None:
        return next((self.tables[key] for key in keys if key in self.tables), None)

    def ends_of(self, keys: Iterable[str]) -> tuple[str, ...]:
        """The source's vehicle, and the radio that it ranges to, as far as they are given."""
        return tuple(self.ids_of(keys) or filter(None, [self.vehicle]))
