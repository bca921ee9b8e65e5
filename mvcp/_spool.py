"""A list that is kept on disk."""

import os
import pickle
import tempfile
import weakref
from collections.abc import Iterator
from typing import Generic, TypeVar

Item = TypeVar("Item")


class Spool(Generic[Item]):
    """Items in a temporary file that has no name, and so goes however the process ends.

    It may be read any number of times, also side by side. Each reading gives new copies.
    """

    def __init__(self) -> None:
        self._file, self._count = tempfile.TemporaryFile(), 0  # noqa: SIM115
        weakref.finalize(self, self._file.close)

    def append(self, item: Item) -> None:
        try:
            self._file.seek(0, os.SEEK_END)
            pickle.dump(item, self._file, pickle.HIGHEST_PROTOCOL)
            self._file.flush()
        except OSError as error:
            error.filename = f"a temporary file in {tempfile.gettempdir()} (TMPDIR moves it)"
            raise
        self._count += 1

    def __iter__(self) -> Iterator[Item]:
        place = 0
        for _ in range(self._count):
            self._file.seek(place)
            item, place = pickle.load(self._file), self._file.tell()
            yield item
