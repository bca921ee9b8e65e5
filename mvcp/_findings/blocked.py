"""Links whose ranges run long for a while, as the vehicles' other measurements hold the tracks."""

from collections.abc import Collection, Iterator

import numpy as np
from numpy.typing import NDArray

from .._log.sheet import counted
from .._report.residuals import Residuals, Sample
from .._report.words import metres, seconds
from .._summary import Table
from .._tables import Floats, Indices
from .finding import Finding, who

LOOKED_AT, MOST = 30, 5  # links
ENOUGH, LASTING = 10, 1.0  # more bad ranges than good, and seconds, that make a fault
FAULT = 0.5  # metres by which a blocked range is long, at the least
START_UP = 2.0  # seconds
WITNESSES = 3  # other links that must fit meanwhile, where a vehicle has no fixes


def _others_fit(residuals: Residuals, link: Indices, period: Floats, limit: float) -> bool:
    """If the vehicles' other ranges are off too, or are too few, a track may be at fault."""
    sample, tables = residuals.sample, residuals.tables
    own = np.isin(sample.radios, link).all(axis=0)
    meanwhile = (sample.time >= period[0]) & (sample.time <= period[1]) & ~own
    for vehicle in link[link < len(tables.vehicles)]:
        rows = meanwhile & (sample.radios == vehicle).any(axis=0)
        fixed = (tables.fixes.vehicle == vehicle).any()
        if not fixed and len(np.unique(sample.radios[:, rows])) <= WITNESSES:
            return False
        if rows.any() and np.median(abs(sample.residual[rows] - residuals.common)) > limit:
            return False
    return True


def _longest_run(bad: NDArray[np.bool_], stretch: NDArray[np.intp]) -> slice | None:
    """A run goes on across a gap in the tracks only if it fills most of a stretch on each side."""
    gaps = np.diff(stretch, prepend=stretch[:1]) > 0
    lead = np.append(0, np.cumsum(np.where(bad, 1, -1) - gaps * len(bad) // (2 * gaps.sum() + 2)))
    gain = lead - np.minimum.accumulate(lead)
    end = int(np.argmax(gain))
    return slice(end - int(np.argmin(lead[end::-1])), end) if gain[end] >= ENOUGH else None


def _finding(residuals: Residuals, sample: Sample, ends: tuple[str, str]) -> Finding | None:
    start = residuals.tracks.time[0]
    excess = sample.residual - residuals.common
    least = np.maximum(max(FAULT, 4 * residuals.robust_sigma), 4 * residuals.track_sigma(sample))
    arm = np.linalg.norm(residuals.tables.antennas.arm, axis=1).max(initial=0)
    bad = excess > least + 2 * arm  # residuals are from the bodies' origins
    if (run := _longest_run(bad, residuals.stretch_at(sample.time))) is None:
        return None
    times, size = sample.time[run][bad[run]], float(np.median(sample.residual[run][bad[run]]))
    period = times[[0, -1]]
    if period[1] - max(period[0], sample.time[0] + START_UP) < LASTING:
        return None
    if not _others_fit(residuals, sample.radios[:, 0], period, (size - residuals.common) / 4):
        return None
    whole = np.ptp(period) > 0.9 * np.ptp(sample.time)
    when = f" from {seconds(period[0] - start)} to {seconds(period[1] - start)}" * (not whole)
    return Finding(
        "blocked",
        f"Ranges between {who(ends)} run {metres(size)} long{when}, as on a blocked link. Look "
        "for something in the way, or mount the antennas higher.",
        ends,
        size,
        float(times[len(times) // 2]),
    )


def blocked(residuals: Residuals, links: Table, explained: Collection[str]) -> Iterator[Finding]:
    """`links` is the summary's table. Those of `explained` radios have another fault."""
    total = links["used"] + links["rejected"]
    excess = np.nan_to_num(links["mean_residual"] - residuals.common)
    open_ = ~np.isin(links["from"], [*explained]) & ~np.isin(links["to"], [*explained])
    badness = (links["rejected"] + excess.clip(0, 1) * total) * open_
    order = np.argsort(-badness, kind="stable")[: np.count_nonzero(badness >= ENOUGH / 2)]
    ends = [(str(links["from"][row]), str(links["to"][row])) for row in order[:LOOKED_AT]]
    samples = zip(residuals.of_links(ends), ends, strict=True)
    found = [f for sample, link in samples if (f := _finding(residuals, sample, link))]
    yield from found[:MOST]
    if more := found[MOST:]:
        # Links that were not looked at closely are judged by their totals.
        rest = order[LOOKED_AT:]
        alike = (excess[rest] > FAULT) & (2 * links["rejected"][rest] > total[rest])
        count = counted(len(more) + int(alike.sum()), "more link")
        text = f"Ranges run long on {count}, such as that between {who(more[0].ids)}."
        yield Finding("blocked", text, more[0].ids, more[0].value, more[0].time)
