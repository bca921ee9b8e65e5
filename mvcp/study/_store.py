"""Finished trials, kept on disk so that a study resumes."""

import json
import sqlite3
from collections.abc import Iterator, Mapping
from contextlib import closing, contextmanager
from pathlib import Path

from .._errors import InputError
from ._trial import Result


class Store:
    """Results by seed and by a key that stands for the case, the method and the code."""

    def __init__(self, database: sqlite3.Connection) -> None:
        self._database = database
        database.execute(
            "CREATE TABLE IF NOT EXISTS trials (key TEXT, seed INTEGER, result TEXT, "
            "PRIMARY KEY (key, seed))"
        )

    def seeds(self, key: str) -> set[int]:
        rows = self._database.execute("SELECT seed FROM trials WHERE key = ?", [key])
        return {seed for (seed,) in rows}

    def add(self, seed: int, results: Mapping[str, Result]) -> None:
        rows = [(key, seed, json.dumps(result)) for key, result in results.items()]
        with self._database:
            self._database.executemany("INSERT OR REPLACE INTO trials VALUES (?, ?, ?)", rows)

    def results(self, key: str, trials: int) -> list[Result]:
        query = "SELECT result FROM trials WHERE key = ? AND seed < ? ORDER BY seed"
        return [json.loads(text) for (text,) in self._database.execute(query, [key, trials])]


@contextmanager
def open_store(path: Path) -> Iterator[Store]:
    try:
        with closing(sqlite3.connect(path, timeout=60)) as database:
            yield Store(database)
    except sqlite3.Error as error:
        raise InputError(
            f"{path}: {error}. Use a folder that can be written, or remove the file to start anew."
        ) from None
