"""A log's windows through a Dask cluster, and their outcomes back in order."""

import os
import shutil
import tempfile
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from .._dask import check_workers, client_of
from .._errors import InputError, require
from .._replay import Estimates, Outcome, Plan, Progress, Window
from .._tables import TIMED, Starts, Tables, joined, taken
from .exchange import kinds_in, read_estimates, read_fates, write_tables
from .seams import blend, knows_less, starts_from
from .split import Stretch, group_of_rows, groups_of, stretches_of
from .task import Done, Entry, Task, run_task

LONGEST_WINDOW = 120.0  # seconds, since overlaps are whole windows
TASKS_A_THREAD = 2  # that are under way, which bounds the files on disk


class _Finished(NamedTuple):
    stretch: Stretch
    done: list[Done]  # by group


def _estimates(done: Done, windows: Sequence[Entry]) -> Estimates:
    return joined([read_estimates(done.of(window)) for window in windows])


class _Job:
    def __init__(self, cluster: "Cluster", outline: Tables, plan: Plan) -> None:
        self.client, self.folder, self.kinds = cluster.client, cluster.folder, kinds_in(outline)
        self.plan = replace(plan, options=replace(plan.options, threads=plan.options.threads or 1))
        self.setup = replace(outline, **{k: taken(getattr(outline, k), slice(0)) for k in TIMED})
        self.groups = groups_of(outline, self.threads())
        self.count = int(self.groups.max()) + 1
        self.offsets = np.full((len(self.groups), 2), np.nan)

    def threads(self) -> int:
        return max(sum(self.client.nthreads().values()), 1)

    def inputs(self, group: int) -> Path:
        return self.folder / f"group-{group}"

    def write(self, windows: Iterable[Window]) -> Iterator[Entry]:
        epochs = self.plan.schedule.epochs
        after = epochs.start - 1
        for number, (tables, until) in enumerate(windows):
            of_rows = {kind: group_of_rows(tables, kind, self.groups) for kind in self.kinds}
            for group in range(self.count):
                own = {k: taken(getattr(tables, k), of_rows[k] == group) for k in self.kinds}
                write_tables(self.inputs(group) / str(number), replace(tables, **own), self.kinds)
            entry = Entry(number, after, epochs[-1] if until is None else until)
            after = entry.until
            yield entry

    def submit(self, stretch: Stretch, group: int, handed_over: Starts | None = None) -> Any:
        windows = [*stretch.warm_up, *stretch.core, *stretch.look_ahead]
        whole, starts = self.plan.schedule, self.setup.starts
        schedule = whole.within(windows[0].after, windows[-1].until, self.groups == group)
        is_new = whole.first > windows[0].after
        starts = taken(starts, is_new[starts.vehicle])
        if handed_over is not None:
            starts = joined([starts, taken(handed_over, ~is_new[handed_over.vehicle])])
        task = Task(
            replace(self.setup, starts=starts),
            self.kinds,
            replace(self.plan, schedule=schedule),
            self.inputs(group),
            windows,
            range((stretch.blend or stretch.core)[0].number, stretch.core[-1].number + 1),
            self.folder,
        )
        return self.client.submit(run_task, task, pure=False)

    def finish(self, stretch: Stretch, futures: list[Any], before: _Finished | None) -> _Finished:
        """A task that knows less than the one before is run again, from that one's positions."""
        done: list[Done] = [future.result() for future in futures]
        again = {
            group: self.submit(stretch, group, starts_from(_estimates(old, stretch.warm_up[:1])))
            for group, old in enumerate(before.done if before else [])
            if knows_less(*(_estimates(each, stretch.blend) for each in (old, done[group])))
        }
        for group, future in again.items():
            shutil.rmtree(done[group].folder)
            done[group] = future.result()
        for each in done:
            np.copyto(self.offsets, each.offsets, where=np.isfinite(each.offsets))
        return _Finished(stretch, done)

    def finished(self, windows: Iterable[Window]) -> Iterator[_Finished]:
        stretches, last = stretches_of(self.write(windows), self.plan), None
        running: deque[tuple[Stretch, list[Any]]] = deque()
        while True:
            room = -(-TASKS_A_THREAD * self.threads() // self.count) - len(running)
            for stretch in islice(stretches, max(room, 0)):
                running.append((stretch, [self.submit(stretch, g) for g in range(self.count)]))
            if not running:
                return
            last = self.finish(*running.popleft(), last)
            yield last

    def outcome(
        self, tables: Tables, entry: Entry, own: _Finished, later: _Finished | None
    ) -> Outcome:
        """All groups' outcomes of a window as one."""
        fates = {kind: np.empty(len(getattr(tables, kind).time), np.uint8) for kind in TIMED}
        residual = np.empty(len(tables.ranges.time), np.float32)
        for kind in self.kinds:
            of_rows = group_of_rows(tables, kind, self.groups)
            for group in np.unique(of_rows):
                read = read_fates(own.done[group].of(entry), kind)
                fates[kind][of_rows == group] = read.fate
                if read.residual is not None:
                    residual[of_rows == group] = read.residual
        rows = joined([read_estimates(done.of(entry)) for done in own.done])
        if later and entry in (overlap := later.stretch.blend):
            epochs = rows.time * self.plan.schedule.epoch_rate
            share = np.interp(epochs, [overlap[0].after, overlap[-1].until], [0, 1])
            rows = blend(rows, joined([read_estimates(d.of(entry)) for d in later.done]), share)
        if self.count > 1:
            rows = taken(rows, np.lexsort((rows.vehicle, rows.time)))
        return Outcome(tables, fates, residual, rows, self.offsets)

    def outcomes(self, windows: Iterable[Window]) -> Iterator[Outcome]:
        results, again = self.finished(windows), iter(windows)
        own = next(results, None)
        while own:
            later = next(results, None)
            for entry in own.stretch.core:
                yield self.outcome(next(again).tables, entry, own, later)
                for group in range(self.count):
                    shutil.rmtree(self.inputs(group) / str(entry.number))
            for done in own.done:
                shutil.rmtree(done.folder)
            own = later
        next(again, None)


@dataclass(frozen=True)
class Cluster:
    client: Any
    folder: Path  # that the workers see too

    def replay(
        self, windows: Iterable[Window], outline: Tables, plan: Plan, progress: Progress
    ) -> Iterator[Outcome]:
        """As `replay`, but it goes through the windows twice. Dask reruns a lost worker's tasks."""
        distributed, done, total = require("distributed", "cluster"), 0, plan.schedule.rows()
        try:
            for outcome in _Job(self, outline, plan).outcomes(windows):
                done += len(outcome.estimates.time)
                progress(done, total)
                yield outcome
        except (
            distributed.CancelledError,
            distributed.KilledWorker,
            distributed.comm.CommClosedError,
        ) as error:
            raise InputError(f"the cluster failed ({type(error).__name__}: {error}).") from error


def _describe(folder: str) -> tuple[str, bool]:
    from .. import __version__

    return __version__, os.path.isdir(folder)


@contextmanager
def connected(address: str, shared: Path) -> Iterator[Cluster]:
    """The cluster at that address, with a folder for its files in `shared`."""
    require("pyarrow", "cluster")
    shared = next(place for place in (shared, *shared.parents) if place.is_dir())
    with (
        tempfile.TemporaryDirectory(".partial", ".", shared, ignore_cleanup_errors=True) as folder,
        client_of(address, "cluster") as client,
    ):
        check_workers(client, address, "cluster")
        ours = _describe(folder)[0]
        for worker, (version, sees) in client.run(_describe, folder, on_error="ignore").items():
            if version != ours:
                raise InputError(
                    f"{worker} has mvcp {version}, and this is {ours}. Use one version."
                )
            if not sees:
                raise InputError(
                    f"the worker {worker} does not see {shared}. Write the tracks to a folder that "
                    "every worker has under the same path, and run the workers as the same user."
                )
        yield Cluster(client, Path(folder))
