"""Sentences about stations, radios and links whose ranges do not fit."""

from collections.abc import Iterator

import numpy as np

from .._log.sheet import counted, listed
from .evidence import Evidence
from .residuals import Sample
from .swaps import swapped_stations
from .words import metres, seconds, short

MOST = 3  # sentences of one kind
ENOUGH = 10  # ranges, to say anything of a radio or a link
OFFSET = 0.25  # metres that are worth a sentence
FAULT = 0.5  # metres by which a faulty link is off, at the least


def _runs(residual: float) -> str:
    return f"run {metres(residual)} {'long' if residual > 0 else 'short'}"


def _radios(evidence: Evidence, named: set[int]) -> Iterator[str]:
    residuals = evidence.residuals
    names, first = residuals.names, len(evidence.log.vehicles)
    _, low, median, high, _ = residuals.by_radio.T
    radios = residuals.sample.radios.astype(np.int64)
    enough = np.bincount(radios.ravel(), minlength=len(names)) >= 2 * ENOUGH
    enough[list(named)] = False
    is_station = np.arange(len(names)) >= first
    links = np.divmod(np.unique(radios[0] * len(names) + radios[1]), len(names))
    # With fewer than three partners, a vehicle's fault cannot be told from a link's.
    enough &= is_station | (np.bincount(np.concatenate(links), minlength=len(names)) >= 3)
    excess, scatter = abs(median - residuals.common), high - low
    off = enough & (np.minimum(excess, abs(median)) > OFFSET) & (excess > scatter)
    found = sorted(np.flatnonzero(off).tolist(), key=lambda radio: -excess[radio])
    for radio in found[:MOST]:
        check = "its position and its antenna delay" if is_station[radio] else "its antenna delay"
        yield f"Ranges to {short(names[radio])} {_runs(median[radio])}. Check {check}."
    if rest := [short(names[radio]) for radio in found[MOST:]]:
        yield f"Ranges to {listed(rest)} are also off, by up to {metres(excess[found[MOST]])}."
    wide = enough & is_station & ~off & (scatter > max(2 * FAULT, 6 * residuals.spread))
    if wide.any():
        yield (
            f"Ranges to {listed(short(names[radio]) for radio in np.flatnonzero(wide))} scatter "
            f"over {metres(scatter[wide].max())}, far more than the others. Look for a wrong "
            "position in stations.csv, or for something in the way."
        )
    named.update(found, np.flatnonzero(wide).tolist())


def _lasting_fault(evidence: Evidence, sample: Sample) -> tuple[float, float, float] | None:
    """The start, end and residual of the link's longest stretch of mostly bad ranges."""
    residuals = evidence.residuals
    excess = sample.residual - residuals.common
    best = None
    for sign in (1, -1):
        bad = sign * excess > max(FAULT, 4 * residuals.spread)
        lead = np.append(0, np.cumsum(np.where(bad, 1, -1)))
        gain = lead - np.minimum.accumulate(lead)
        end = int(np.argmax(gain))
        if gain[end] >= (best[0] if best else ENOUGH):
            best = gain[end], end - int(np.argmin(lead[end::-1])), end
    if best is None:
        return None
    _, start, end = best
    return sample.time[start], sample.time[end - 1], float(np.median(sample.residual[start:end]))


def _links(evidence: Evidence, named: set[int]) -> Iterator[str]:
    links, residuals = evidence.links, evidence.residuals
    total = links["used"] + links["rejected"]
    explained = [residuals.names[radio] for radio in named]
    open_ = ~np.isin(links["from"], explained) & ~np.isin(links["to"], explained)
    excess = abs(links["mean_residual"] - residuals.common)
    # Links that were not looked at closely are judged by their totals.
    faulty = (total >= ENOUGH) & (excess > FAULT) & (2 * links["rejected"] > total) & open_
    told = 0
    for row, sample in enumerate(evidence.link_samples):
        fault = _lasting_fault(evidence, sample) if open_[row] else None
        faulty[row] = fault is not None
        if fault is None or told == MOST:
            continue
        start, end, residual = fault
        told += 1
        faulty[row] = False
        whole = end - start > 0.9 * (sample.time[-1] - sample.time[0])
        period = f" from {seconds(start - evidence.start)} to {seconds(end - evidence.start)}"
        ends = " and ".join(short(str(links[end][row])) for end in ("from", "to"))
        yield (
            f"Ranges between {ends} {_runs(residual)}{'' if whole else period}"
            f"{', as on a blocked link' * (residual > 0)}; "
            f"{links['rejected'][row]:,} of {total[row]:,} were rejected."
        )
    if rest := np.flatnonzero(faulty).tolist():
        yield (
            f"Ranges are lastingly off on {counted(len(rest), 'more link' if told else 'link')}, "
            f"such as {evidence.link_name(rest[0])}."
        )


def radio_findings(evidence: Evidence) -> Iterator[str]:
    residuals = evidence.residuals
    named: set[int] = set()
    if pairs := swapped_stations(residuals):
        first, *others = (listed(short(residuals.names[radio]) for radio in pair) for pair in pairs)
        alike = f" Swapping {', or '.join(others[:MOST])} would fit as well." if others else ""
        yield (
            f"The ids of stations {first} look swapped: the ranges to each fit the other's "
            f"position. Check stations.csv.{alike}"
        )
        # A swap puts the other residuals in doubt too.
        return
    if len(residuals.sample.time) >= ENOUGH and abs(residuals.common) > max(
        OFFSET, residuals.spread
    ):
        remedy = "Calibrate the radios' antenna delays"
        remedy += ", or let --range-bias estimate them" * (evidence.options.range_bias == 0)
        yield f"Most ranges {_runs(residuals.common)}. {remedy}."
    yield from _radios(evidence, named)
    yield from _links(evidence, named)
