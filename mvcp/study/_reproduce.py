"""The whole study: find what is missing, run it, and report."""

from collections.abc import Callable, Mapping
from functools import cache, partial
from importlib.util import find_spec
from os import PathLike
from pathlib import Path

from .._errors import InputError, require
from .._options import _whole
from .._sim import Scene
from ._cluster import as_finished, connect
from ._methods import PLATFORM_ONLY, Method, choose, digest, fingerprint, pack, source_digest
from ._plan import PAPER_VEHICLES, Case, Plan, Platform
from ._report import Results, write_report
from ._store import open_store
from ._trial import run_trial, score_method

TRIALS = 4
_PROBE = Case(Scene(vehicles=20, radio_range=100.0), epochs=5)


def _probe(name: str, method: Method) -> object:
    result = score_method(_PROBE, _PROBE.run(0), name, method)
    return result["mse"], result["nees"]


def run_study(
    folder: Path,
    plan: Plan,
    methods: Mapping[str, Method],
    trials: int,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Results:
    """The results of seeds 0 to trials - 1, running only those that the folder does not hold."""
    every = {**methods, **PLATFORM_ONLY}
    marks = {name: fingerprint(name, every[name], partial(_probe, name)) for name in every}
    keys = {
        case: {
            n: digest(case, marks[n]) for n in (every if isinstance(case, Platform) else methods)
        }
        for case in plan.cases()
    }
    folder.mkdir(parents=True, exist_ok=True)
    with open_store(folder / "trials.sqlite") as store:
        kept = {key: store.seeds(key) for by_name in keys.values() for key in by_name.values()}
        missing = [
            (case, seed, names)
            for seed in range(trials)
            for case in keys
            if (names := [name for name, key in keys[case].items() if seed not in kept[key]])
        ]
        total = trials * len(keys)
        done = total - len(missing)
        tell = progress or (lambda done, total: None)
        tell(done, total)
        if missing:
            packed = cache(lambda name: pack(every[name]))
            tasks = (
                (case, seed, {name: packed(name) for name in names}, source_digest(".py"))
                for case, seed, names in missing
            )
            with connect(scheduler, workers) as client:
                for (case, seed, *_), results in as_finished(client, run_trial, tasks):
                    store.add(seed, {keys[case][name]: results[name] for name in results})
                    done += 1
                    tell(done, total)
        return Results.gather(
            plan,
            list(methods),
            trials,
            (
                (case, name, store.results(key, trials))
                for case, by_name in keys.items()
                for name, key in by_name.items()
            ),
        )


def reproduce(
    out: str | PathLike[str],
    *,
    trials: int = TRIALS,
    methods: Mapping[str, Method | None] | None = None,
    vehicles: int = PAPER_VEHICLES,
    scheduler: str | None = None,
    workers: int | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> Path:
    """Rerun the paper's experiments, and write their figures, their tables and one page.

    Finished trials are kept in the folder, and used again while their case, their method and mvcp
    are unchanged. Local workers are new processes, so a script must make this call under
    `if __name__ == "__main__":`.

    Args:
        out: The folder to write.
        trials: Runs of each experiment, on seeds 0, 1, ... The paper has 1000.
        methods: More methods by name, each a function from a `Log` to `Tracks`. None in place of
            a function leaves out the built-in method of that name.
        vehicles: The fleet's size. Fewer than the paper's 100 make a quick try.
        scheduler: The address of a Dask scheduler. By default, trials run in local processes.
        workers: How many local processes; by default one for each core.
        progress: Called with the runs done and their total.

    Returns:
        The path of the page.
    """
    chosen = choose({} if methods is None else methods)
    plan = Plan(_whole("vehicles", vehicles, 5, PAPER_VEHICLES))
    trials = _whole("trials", trials, 1, 100_000)
    if workers is not None:
        workers = _whole("workers", workers, 1, 1024)
        if scheduler is not None:
            raise InputError("workers counts local processes. With a scheduler, leave it out.")
    if scheduler is not None and not (isinstance(scheduler, str) and scheduler.strip()):
        raise InputError(f"scheduler must be an address such as tcp://host:8786, not {scheduler!r}")
    for module in ("distributed", "matplotlib", "clarabel", "sklearn"):
        if find_spec(module) is None:  # said now, and not after the trials
            require(module, "study")
    results = run_study(Path(out), plan, chosen, trials, scheduler, workers, progress)
    return write_report(results, Path(out))
