"""`--fields`: the user's word on which of a source's columns or keys is which."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Self

from .._errors import InputError
from .._log.cells import plain
from .._log.schema import is_header_of
from .._log.spec import TABLES

_COLUMNS = [column for spec in TABLES.values() for column in spec.by_name.values()]


@lru_cache(256)
def _wildcard(path: str) -> re.Pattern[str]:
    before, star, after = path.removeprefix("field.").partition("*")
    middle = "(.+)" if star else ""
    return re.compile(rf"(?:field\.)?{re.escape(before)}{middle}{re.escape(after)}", re.IGNORECASE)


def find(path: str, names: Sequence[str]) -> dict[int, str]:
    """The places of the names that a path fits, each with the text that its * stands for."""
    if path in names:
        return {names.index(path): ""}
    fits = {index: _wildcard(path).fullmatch(plain(name)) for index, name in enumerate(names)}
    return {index: "".join(fit.groups()) for index, fit in fits.items() if fit and path}


@dataclass(frozen=True, eq=False)
class Fields:
    paths: dict[str, str]  # by standard column, which may bear a unit; empty for "there is none"
    seen: set[str] = field(default_factory=set)  # paths that some source had, with all it needs

    @classmethod
    def parse(cls, text: str) -> Self:
        paths = {}
        for part in text.split(","):
            key, sign, path = map(plain, part.partition("="))
            if not sign or not any(is_header_of(key, column) for column in _COLUMNS):
                known = ", ".join(dict.fromkeys(column.name for column in _COLUMNS))
                raise InputError(
                    f"--fields: {part!r} is not COLUMN=FIELD. The columns are {known}, and may "
                    "bear a unit, as in range_mm=dist."
                )
            if path.count("*") > is_header_of(key, TABLES["ranges"].by_name["range"]):
                raise InputError(f"--fields: in {part!r}, only the range may have a *, and one.")
            paths[key] = path
        return cls(paths)

    def fit(self, names: Sequence[str]) -> bool:
        """Whether a source has these fields. A record may lack a sigma that others have."""
        found = {path for path in self.paths.values() if find(path, names)}
        needed = {path for key, path in self.paths.items() if path and "sigma" not in key}
        if not needed <= found:
            return False
        self.seen.update(found)
        return True

    @property
    def unseen(self) -> list[str]:
        return [path for path in self.paths.values() if path and path not in self.seen]
