"""A table on its way into a Log, which still knows where each of its rows came from."""

import warnings
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from .._tables import Floats, Indices

LOCAL = ("x", "y", "z")
GEODETIC = ("lat", "lon", "height")


class InputWarning(UserWarning):
    """Input that was used, but that its owner should look at."""


def warn(message: str) -> None:
    warnings.warn(message, InputWarning, stacklevel=2)


def listed(names: Iterable[object], most: int = 5) -> str:
    """Names for a message: "a, b and c", or "a, b and 7 more"."""
    words = [str(name) for name in names]
    if len(words) > most:
        words[most - 1 :] = [f"{len(words) - most + 1:,} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def counted(count: int, noun: str) -> str:
    plural = "es" if noun.endswith("x") else "s"
    return f"{count:,} {noun}{'' if count == 1 else plural}"


@dataclass(frozen=True)
class Ids:
    """A column of text, as each row's index into its distinct values."""

    names: tuple[str, ...]
    codes: Indices

    @classmethod
    def repeat(cls, name: str, count: int) -> Self:
        return cls((name,), np.zeros(count, np.int32))

    @classmethod
    def of(cls, texts: Iterable[str]) -> Self:
        seen: dict[str, int] = {}
        codes = np.fromiter((seen.setdefault(text, len(seen)) for text in texts), np.int32)
        return cls(tuple(seen), codes)

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Any) -> "Ids":
        return Ids(self.names, self.codes[rows])

    def present(self) -> set[str]:
        seen = np.zeros(len(self.names), bool)
        seen[self.codes] = True
        return {self.names[code] for code in np.flatnonzero(seen)}

    def index_in(self, names: Sequence[str]) -> Indices:
        """Each row's place among `names`, or -1."""
        place = {name: index for index, name in enumerate(names)}
        return np.array([place.get(name, -1) for name in self.names], np.int32)[self.codes]

    def text(self) -> NDArray[np.str_]:
        return np.array(self.names, dtype=np.str_)[self.codes]


@dataclass(frozen=True)
class Stored:
    """The rows of a long table, which are on disk as tidy sheets in order of time."""

    parts: Iterable["Sheet"]
    rows: int  # that were read, before any was left out
    dropped: Counter[str]
    changes: tuple[Callable[["Sheet"], None], ...] = ()  # to make in each part as it is read


@dataclass
class Sheet:
    """Columns under their standard names, in metres, seconds and degrees.

    The columns of one that is `stored` hold only an outline: see outline.py. Code that alters
    measurements goes through `change`, so that it reaches the other rows too.
    """

    kind: str  # the name of its specification
    name: str  # for messages: the file, or the argument
    columns: dict[str, Any]
    lines: NDArray[np.integer[Any]] | None = None
    unit: str = "line"  # what `lines` counts
    stated: frozenset[str] = frozenset()  # columns whose unit the source gave
    dropped: Counter[str] = field(default_factory=Counter)
    doubted: frozenset[str] = frozenset()  # those of them whose values suggest another unit
    undated: bool = False  # times count from an unknown midnight
    above_sea: bool = False  # heights are above the geoid, and not the ellipsoid
    separation: float | None = None  # of the geoid above the ellipsoid, as a receiver states it
    keys: tuple[str, ...] = ()  # the names by which an option may refer to its source
    form: str = "table"  # the format it was read as
    remarks: tuple[str, ...] = ()  # on how it was read
    shifted: float = 0.0  # seconds that an option has added to its times
    aside: "Sheet | None" = None  # the ranges between stations, which only a survey uses
    stored: Stored | None = None

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, column: str) -> Any:
        return self.columns[column]

    @property
    def geodetic(self) -> bool:
        return "lat" in self.columns

    def stack(self, names: Sequence[str]) -> Floats:
        """Columns side by side, with NaN for any that is absent."""
        stacked = np.full((len(self), len(names)), np.nan)
        for index, name in enumerate(names):
            if name in self.columns:
                stacked[:, index] = self.columns[name]
        return stacked

    def coordinates(self) -> Floats:
        return self.stack(GEODETIC if self.geodetic else LOCAL)

    def where(self, row: Any) -> str:
        if self.lines is None:
            return self.name  # its rows have been merged or sorted since
        return f"{self.name}, {self.unit} {self.lines[row]}"

    def change(self, alter: Callable[["Sheet"], None]) -> None:
        """Apply a function that treats each row on its own."""
        alter(self)
        if self.stored:
            self.stored = replace(self.stored, changes=(*self.stored.changes, alter))

    def parts(self) -> Iterator["Sheet"]:
        """All rows, a part at a time. A stored part's `dropped` is what the changes left out."""
        if not self.stored:
            yield self
            return
        for part in self.stored.parts:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", InputWarning)  # the outline has given them
                for alter in self.stored.changes:
                    alter(part)
            yield part

    def add_seconds(self, seconds: float) -> None:
        def add(sheet: Sheet) -> None:
            sheet.columns["time"] = sheet["time"] + seconds

        self.change(add)

    def take(self, rows: Any) -> "Sheet":
        """A sheet of these rows alone, with no counts of what was left out."""
        part = replace(self, columns=dict(self.columns), dropped=Counter(), aside=None, stored=None)
        part.keep(rows)
        return part

    def keep(self, rows: NDArray[Any]) -> None:
        """Keep these rows, a column at a time so that no second copy of the table is held."""
        for name in self.columns:
            self.columns[name] = self.columns[name][rows]
        if self.lines is not None:
            self.lines = self.lines[rows]

    def drop(self, rows: NDArray[np.bool_], cause: str) -> None:
        if rows.any():
            self.dropped[cause] += int(rows.sum())
            self.keep(~rows)


def join(columns: Sequence[Any]) -> Any:
    """Columns of one type, end to end."""
    if not isinstance(columns[0], Ids):
        return np.concatenate(columns)
    names = tuple(dict.fromkeys(name for column in columns for name in column.names))
    return Ids(names, np.concatenate([column.index_in(names) for column in columns]))


def merge(sheets: Sequence[Sheet]) -> Sheet:
    """Sheets of one kind and frame, as one."""
    if len(sheets) == 1:
        return sheets[0]
    names = dict.fromkeys(name for sheet in sheets for name in sheet.columns)
    return replace(
        sheets[0],
        name=listed(dict.fromkeys(sheet.name for sheet in sheets)),
        columns={
            name: join([sheet.columns.get(name, np.full(len(sheet), np.nan)) for sheet in sheets])
            for name in names
        },
        lines=None,
        above_sea=all(sheet.above_sea for sheet in sheets),
        dropped=sum((sheet.dropped for sheet in sheets), Counter()),
    )


def end_to_end(parts: Sequence[Sheet]) -> Sheet:
    """Parts of one file as one, with their lines."""
    lines = [part.lines for part in parts if part.lines is not None]
    return replace(merge(parts), lines=np.concatenate(lines) if len(lines) == len(parts) else None)
