"""A sentence about what looks wrong, which knows where to look."""

from collections.abc import Iterable
from typing import Self


class Finding(str):
    """`ids` are the radios that it concerns, and `time` is a moment of the log that shows it."""

    ids: tuple[str, ...]
    time: float | None

    def __new__(cls, text: str, ids: Iterable[str] = (), time: float | None = None) -> Self:
        finding = super().__new__(cls, text)
        finding.ids, finding.time = tuple(map(str, ids)), time
        return finding
