"""A whole log through an estimator."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from os import PathLike

from ._errors import InputError
from ._log import Log
from ._options import Options, Scope, document_options, options_in, resolve
from ._replay import Estimates, Plan, Progress, Window, replay
from ._site import Site, site_of
from ._summarise import Tally
from ._summary import Summary
from ._track_table import Run
from ._tracks import Tracks

MAX_ROWS = 200_000_000  # 27 GB
HISTORY = 3 * 10**9  # bytes that smoothing keeps before it turns to a fixed lag


def plan_for(log: Log, options: Options) -> tuple[Log, Plan]:
    """The log about the options' origin, and the plan of its run."""
    log = log._with_origin(options.origin)
    return log, Plan.of(log._tables, replace(options, origin=log.origin))


def check_rows(plan: Plan, limit: int) -> None:
    if (rows := plan.schedule.rows()) > limit:
        raise InputError(
            f"{plan.schedule.seconds:,.0f} s at {plan.options.rate:g} Hz would give {rows:,} rows, "
            f"and the limit is {limit:,}. Look for a stray time stamp, lower the rate, or split "
            "the log."
        )


def as_tracks(rows: Estimates, run: Run, summary: Callable[[], Summary] | None = None) -> Tracks:
    return Tracks._from_codes(
        run.log._tables.vehicles,
        rows.time,
        rows.vehicle,
        rows.position,
        rows.velocity,
        rows.covariance,
        rows.status,
        run.log.origin,
        summary,
        run,
        rows.heading,
    )


def locate_whole(log: Log, plan: Plan, history: int, progress: Progress | None) -> Tracks:
    check_rows(plan, MAX_ROWS)
    (outcome,) = replay([Window(log._tables, None)], plan, history, progress)

    def summary() -> Summary:
        tally = Tally(log._tables, plan.options)
        tally.add(outcome)
        return tally.summary(log._dropped)

    run = Run(log, plan.options, outcome.fates["ranges"], outcome.fates["fixes"])
    return as_tracks(outcome.estimates, run, summary)


@document_options(Scope.LOG)
def locate(
    log: Log,
    *,
    method: str | None = None,
    rate: float | None = None,
    rounds: int | None = None,
    accel: Sequence[float] | None = None,
    range_sigma: float | None = None,
    range_bias: float | None = None,
    range_scale: float | None = None,
    gnss_correlation: float | None = None,
    gnss_shared: float | None = None,
    height: Sequence[float] | None = None,
    origin: Sequence[float] | None = None,
    smooth: bool | None = None,
    threads: int | None = None,
    site: Site | str | PathLike[str] | None = None,
    progress: Callable[[int, int], object] | None = None,
) -> Tracks:
    """Track every vehicle of a log.

    An option that is not given comes from the log's own, and then from its default.

    Args:
        log: From `read_log` or `simulate`, or made from arrays.
        {options}
        site: What `calibrate` returns, or its folder. It wins over the log's stations and options.
        progress: Called now and then with the rows done, and the rows in all.

    Returns:
        A row for each vehicle at every epoch from its first measurement to its last, with the
        run's `summary`.
    """
    given = options_in(locals())
    if not isinstance(log, Log):
        raise InputError(f"locate takes a Log, as read_log returns it, not {type(log).__name__}")
    if site is not None:
        log = site_of(site, given)._applied_to(log)
    return locate_whole(*plan_for(log, resolve(log.options, given)), HISTORY, progress)
