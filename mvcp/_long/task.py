"""What a worker does: one group of vehicles over one stretch of time."""

import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from .._replay import Plan, Window, replay
from .._tables import Floats, Tables
from .exchange import read_tables, write_outcome
from .run import HISTORY


class Entry(NamedTuple):
    """A window that has been written for the workers."""

    number: int
    after: int  # the epoch before its first
    until: int  # its last


@dataclass(frozen=True)
class Task:
    setup: Tables  # with no measurements
    kinds: list[str]  # of measurement in the log
    plan: Plan
    inputs: Path  # has a folder for each window, by its number
    windows: Sequence[Entry]
    wanted: range  # the numbers of those whose outcomes are written
    outputs: Path


class Done(NamedTuple):
    folder: Path  # has a folder for each wanted window
    offsets: Floats

    def of(self, window: Entry) -> Path:
        return self.folder / str(window.number)


def run_task(task: Task) -> Done:
    # Each attempt has its own folder, since a worker that was given up for lost may still write.
    folder, last = Path(tempfile.mkdtemp(dir=task.outputs)), task.windows[-1]
    windows = (
        Window(
            read_tables(task.inputs / str(entry.number), task.setup, task.kinds),
            None if entry is last else entry.until,
        )
        for entry in task.windows
    )
    for entry, outcome in zip(task.windows, replay(windows, task.plan, HISTORY), strict=True):
        if entry.number in task.wanted:
            write_outcome(folder / str(entry.number), outcome)
    return Done(folder, outcome.offsets)
