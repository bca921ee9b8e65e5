"""Tables that arrive an epoch at a time: checked, but not searched for mistakes as a Log's are."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError
from ._log.columns import as_ids
from ._log.frame import Origin, to_local
from ._log.sheet import GEODETIC, LOCAL, Ids, join
from ._log.spec import TABLES, TEXT, Spec
from ._sensors import FATES
from ._tables import Floats, Indices

Mask = NDArray[np.bool_]


def _array(key: str, values: Any) -> NDArray[Any]:
    if isinstance(values, np.ma.MaskedArray):
        values = values.tolist()  # None where masked
    # In a list of ids, a NaN must not become the text "nan".
    return np.asarray(values, object if key in TEXT and isinstance(values, list) else None)


class Columns:
    """A DataFrame or a mapping of arrays, in which a single value stands for a whole column."""

    def __init__(self, name: str, table: Any, known: Iterable[str]) -> None:
        if not hasattr(table, "keys"):
            raise InputError(
                f"{name} must be a DataFrame or a mapping of column names to arrays, "
                f"not a {type(table).__name__}"
            )
        self.name = name
        self.arrays: dict[str, NDArray[Any]] = {}
        for key in known:
            try:
                if key in table:
                    self.arrays[key] = _array(key, table[key])
            except ValueError:
                raise InputError(f"{name}: column '{key}' must hold one value a row") from None
        self.count = next((len(array) for array in self.arrays.values() if array.ndim), 1)
        for key, array in self.arrays.items():
            if array.shape not in ((), (self.count,)):
                raise InputError(
                    f"{name}: column '{key}' has shape {array.shape}, not ({self.count},)"
                )

    def _column(self, key: str) -> NDArray[Any]:
        if key not in self.arrays:
            raise InputError(f"{self.name} has no column '{key}'")
        array = self.arrays[key]
        return array if array.ndim else array.repeat(self.count)

    def ids(self, key: str) -> Ids:
        try:
            return as_ids(self._column(key))
        except TypeError:
            raise InputError(f"{self.name}: column '{key}' must hold one id a row") from None

    def numbers(self, key: str, absent: float | None = None) -> Floats:
        if absent is not None and key not in self.arrays:
            return np.full(self.count, absent, np.float64)
        column = self._column(key)
        try:
            if column.dtype.kind in "iufO":
                return column.astype(np.float64)
        except (TypeError, ValueError, OverflowError):
            pass
        raise InputError(f"{self.name}: column '{key}' must hold numbers")

    def require_form(self, spec: Spec) -> None:
        if not any({*form.required} <= {"time", *self.arrays} for form in spec.forms):
            forms = " or ".join(",".join(form.required) for form in spec.forms)
            raise InputError(f"{self.name} needs the columns {forms}")

    def stacked(self, columns: Sequence[Sequence[str]]) -> Floats:
        """Numbers side by side, each under the first of its names that is given, or NaN."""
        stacked = np.empty((self.count, len(columns)))
        for index, names in enumerate(columns):
            given = next((self.numbers(name) for name in names if name in self.arrays), np.nan)
            stacked[:, index] = given
        return stacked

    @property
    def geodetic(self) -> bool:
        return "lat" in self.arrays and "x" not in self.arrays

    def positions(self, origin: Origin | None) -> Floats:
        first, second, up = GEODETIC if self.geodetic else LOCAL
        points = np.empty((self.count, 3))
        points[:, 0], points[:, 1] = self.numbers(first), self.numbers(second)
        points[:, 2] = self.numbers(up, np.nan)
        if not self.geodetic or not self.count:
            return points
        if origin is None:
            raise InputError(f"{self.name} is in lat,lon: give the Fleet an origin")
        points[self.off_the_globe()] = np.nan
        return to_local(points, origin)

    def off_the_globe(self) -> Mask:
        lon = self.numbers("lon")
        return (abs(self.numbers("lat")) > 90) | (lon < -180) | (lon > 360)


def _pruned(ids: Ids) -> Ids:
    used, codes = np.unique(ids.codes, return_inverse=True)
    return Ids(tuple(ids.names[code] for code in used.tolist()), codes.astype(np.int32))


def _not_fixes(given: Columns, origin: Origin) -> tuple[tuple[str, Mask], ...]:
    """Geodetic rows that are no positions, by cause."""
    faults = [("not on the globe", given.off_the_globe())]
    # Receivers write 0,0 while they have no fix. Only a site near there may mean it.
    if max(abs(origin[0]), abs(origin[1])) >= 0.1:
        faults.append(("no fix", (given.numbers("lat") == 0) & (given.numbers("lon") == 0)))
    return tuple(faults)


@cache
def _parts(spec: Spec) -> tuple[list[list[str]], list[list[str]]]:
    """The columns of a Batch's value and of its sigma, each with those that may stand for it."""
    numeric = [c.name for c in spec.columns if c.array and not c.is_text and c.name != "time"]
    names = [[n, *(c.name for c in spec.columns if n in c.stands_for)] for n in numeric]
    sigmas = [column for column in names if column[0].startswith("sigma")]
    return [column for column in names if column not in sigmas], sigmas


@dataclass(frozen=True)
class Batch:
    """Measurements whose radios are still names. Ranges have two ends, and others one."""

    time: Floats
    ends: tuple[Ids, ...]
    value: Floats  # (n,) if the table has one column of values, else (n, columns); so is sigma
    sigma: Floats
    faults: tuple[tuple[str, Mask], ...] = ()  # rows to drop on arrival, by cause

    @classmethod
    def of(cls, kind: str, table: Any, now: float, origin: Origin | None = None) -> Self:
        """A caller's table of one kind of measurement. Rows with no time are of `now`."""
        spec = TABLES[kind]
        given = Columns(kind, table, spec.by_name)
        ends = tuple(map(given.ids, spec.ids))
        values, sigmas = _parts(spec)
        faults: tuple[tuple[str, Mask], ...] = ()
        if spec.in_world:
            value = given.positions(origin)
            if given.geodetic and given.count and origin is not None:
                faults = _not_fixes(given, origin)
        elif len(values) == 1:
            value = given.numbers(values[0][0])
        else:
            given.require_form(spec)
            value = given.stacked(values)
        sigma = given.stacked(sigmas) if len(sigmas) != 1 else given.numbers(sigmas[0][0], np.nan)
        return cls(given.numbers("time", now), ends, value, sigma, faults)

    @classmethod
    def empty(cls, kind: str) -> Self:
        return cls.of(kind, dict.fromkeys(TABLES[kind].forms[0].required, ()), 0)

    def record(self, kind: str, radios: Sequence[Indices]) -> Any:
        """The estimator's arrays, such as `Ranges`, given the radio of each end of each row."""
        spec = TABLES[kind]
        assert spec.record is not None
        arrays: dict[str, Any] = {"time": self.time}
        arrays |= zip((str(spec.by_name[name].array) for name in spec.ids), radios, strict=True)
        for numbers, columns in zip((self.value, self.sigma), _parts(spec), strict=True):
            fields = [str(spec.by_name[names[0]].array) for names in columns]
            for field in dict.fromkeys(fields):
                first, count = fields.index(field), fields.count(field)
                part = first if count == 1 else slice(first, first + count)
                arrays[field] = numbers if count == len(fields) else numbers[:, part].copy()
        return spec.record(**arrays)

    def __len__(self) -> int:
        return len(self.time)

    def __getitem__(self, rows: Any) -> "Batch":
        ends = tuple(end[rows] for end in self.ends)
        return Batch(self.time[rows], ends, self.value[rows], self.sigma[rows])

    def followed_by(self, later: "Batch") -> "Batch":
        if not len(self) or not len(later):
            return self if len(self) else later
        # Without the names that no waiting row bears, which would pile up.
        pairs = zip(self.ends, later.ends, strict=True)
        ends = tuple(join([_pruned(mine), theirs]) for mine, theirs in pairs)
        return Batch(
            np.concatenate([self.time, later.time]),
            ends,
            np.concatenate([self.value, later.value]),
            np.concatenate([self.sigma, later.sigma]),
        )


@dataclass(frozen=True)
class Inbox:
    """Holds measurements of one kind until their epoch, and counts what becomes of them."""

    MAX_DELAY = 0.5  # seconds before the last epoch; over longer, velocity is not constant
    MAX_LEAD = 60.0  # seconds after this epoch; beyond that, a clock is wrong
    TICK = 5e-7  # C counts whole microseconds

    nothing: Batch
    waiting: Batch
    counts: dict[str, int]

    @classmethod
    def empty(cls, nothing: Batch) -> Self:
        return cls(nothing, nothing, {"used": 0, "downweighted": 0})

    def due(self, new: Batch | None, previous: float | None, now: float) -> tuple[Batch, Self]:
        """What belongs to the epoch at `now`, in order of time; and the inbox after that."""
        counts, batch = dict(self.counts), self.waiting
        if new is not None and len(new):
            oldest = (now if previous is None else previous) - self.MAX_DELAY
            batch = batch.followed_by(self._screened(new, oldest, now + self.MAX_LEAD, counts))
        if not len(batch):
            return self.nothing, replace(self, counts=counts)
        if (batch.time[1:] < batch.time[:-1]).any():
            batch = batch[np.argsort(batch.time, kind="stable")]
        if batch.time[-1] - now < self.TICK:
            return batch, type(self)(self.nothing, self.nothing, counts)
        ready = batch.time - now < self.TICK
        return batch[ready], replace(self, waiting=batch[~ready], counts=counts)

    @staticmethod
    def _screened(batch: Batch, oldest: float, newest: float, counts: dict[str, int]) -> Batch:
        """The rows that can have an epoch. The others are added to `counts`."""
        time = batch.time
        unnamed = [("no id", e.codes == e.names.index("")) for e in batch.ends if "" in e.names]
        if not (unnamed or batch.faults) and oldest <= time.min() and time.max() <= newest:
            return batch
        keep = np.ones(len(time), bool)
        untimely = ("late", time < oldest), ("early", time > newest)
        for cause, rows in (("no time", ~np.isfinite(time)), *unnamed, *batch.faults, *untimely):
            if count := int(np.count_nonzero(rows & keep)):
                counts[cause] = counts.get(cause, 0) + count
                keep &= ~rows
        return batch[keep]

    def count(self, fates: NDArray[np.uint8]) -> None:
        for fate, count in zip(FATES, np.bincount(fates).tolist(), strict=False):
            if count:
                self.counts[fate] = self.counts.get(fate, 0) + count
