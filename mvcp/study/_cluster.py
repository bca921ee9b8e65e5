"""Trials on Dask."""

import logging
import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from itertools import islice
from typing import Any

from .._dask import check_workers, client_of
from .._errors import InputError, require


def _local_cluster(workers: int | None) -> Any:
    distributed = require("distributed", "study")
    with ExitStack() as stack:
        # Workers inherit this, so that Ctrl-C reaches us alone and we close them in order.
        if threading.current_thread() is threading.main_thread():
            before = signal.signal(signal.SIGINT, signal.SIG_IGN)
            stack.callback(signal.signal, signal.SIGINT, before)
        # Dask's profiler and its watchdog would each wake dozens of times a second.
        quiet = {
            "distributed.worker.profile.enabled": False,
            "distributed.admin.tick.interval": "1s",
        }
        stack.enter_context(require("dask", "study").config.set(quiet))
        try:
            return distributed.LocalCluster(
                n_workers=workers,
                threads_per_worker=1,
                host="127.0.0.1",
                dashboard_address=None,
                # The scheduler serves its health pages even with no dashboard.
                scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
                silence_logs=logging.CRITICAL,
            )
        except RuntimeError as error:
            raise InputError(
                f"the local workers did not start ({error}). Each imports the main script, so a "
                'script must call reproduce under  if __name__ == "__main__":'
            ) from error


@contextmanager
def connect(scheduler: str | None, workers: int | None) -> Iterator[Any]:
    """A client of the given scheduler, or of local processes that listen on loopback only."""
    with ExitStack() as stack:
        address = stack.enter_context(_local_cluster(workers)) if scheduler is None else scheduler
        client = stack.enter_context(client_of(address, "study"))
        if scheduler is not None:
            check_workers(client, scheduler, "study")
        yield client


def as_finished(
    client: Any, function: Callable[..., Any], tasks: Iterable[tuple[Any, ...]]
) -> Iterator[tuple[tuple[Any, ...], Any]]:
    """Each task's arguments with its result. Dask reruns whatever a lost worker held."""
    distributed = require("distributed", "study")
    waiting = iter(tasks)
    running: dict[Any, tuple[Any, ...]] = {}
    finished = distributed.as_completed(loop=client.loop)
    try:
        while True:
            # Submitting a long study at once would fill the scheduler with copies of the methods.
            room = 16 + 4 * sum(client.nthreads().values()) - len(running)
            for task in islice(waiting, max(room, 0)):
                future = client.submit(function, *task, pure=False)
                running[future] = task
                finished.add(future)
            if not running:
                return
            future = next(finished)
            yield running.pop(future), future.result()
    except (OSError, distributed.CancelledError, distributed.KilledWorker) as error:
        raise InputError(
            f"the cluster failed ({type(error).__name__}: {error}). "
            "Finished trials are kept: run the study again to resume it."
        ) from error
