"""Sentences about stations, radios and links whose ranges do not fit."""

from collections.abc import Iterator

import numpy as np

from .._log.sheet import counted, listed
from .._tables import Indices
from .evidence import Evidence
from .finding import Finding
from .residuals import Residuals, Sample
from .station_offset import station_offset
from .swaps import swapped_stations
from .words import metres, seconds, short

MOST = 3  # sentences of one kind
ENOUGH = 10  # ranges, to say anything of a radio or a link
OFFSET = 0.25  # metres that are worth a sentence
FAULT = 0.5  # metres by which a faulty link is off, at the least


def _runs(residual: float) -> str:
    return f"run {metres(residual)} {'long' if residual > 0 else 'short'}"


def _radios(evidence: Evidence, named: set[int]) -> Iterator[Finding]:
    """Sentences about all radios and about single ones, which are added to `named`."""
    residuals = evidence.residuals
    names, common = residuals.names, residuals.common
    _, low, median, high, _ = residuals.by_radio.T.copy()
    scatter = high - low
    if (hidden := station_offset(residuals)) and abs(hidden[2]) > OFFSET:
        station, common, own = hidden
        median[:] = np.where(abs(median - common) < abs(own), common, median)
        median[station], scatter[station] = common + own, 0
    if len(residuals.sample.time) >= ENOUGH and abs(common) > max(OFFSET, residuals.robust_sigma):
        remedy = "Calibrate the antenna delays"
        remedy += " or set --range-bias above 0" * (evidence.options.range_bias == 0)
        remedy += ", and check the stations' positions" * bool(residuals.tables.stations)
        yield Finding(f"Most ranges {_runs(common)}. {remedy}.")

    radios = residuals.sample.radios.astype(np.int64)
    links = np.divmod(np.unique(radios[0] * len(names) + radios[1]), len(names))
    partners = np.bincount(np.concatenate(links), minlength=len(names))
    is_station = np.arange(len(names)) >= len(residuals.tables.vehicles)
    enough = np.bincount(radios.ravel(), minlength=len(names)) >= 2 * ENOUGH
    # With fewer than three partners, a vehicle's fault cannot be told from a link's.
    enough &= is_station | (partners >= 3)
    excess = abs(median - common)
    off = enough & (np.minimum(excess, abs(median)) > OFFSET) & (excess > scatter)
    found = sorted(np.flatnonzero(off).tolist(), key=lambda radio: -excess[radio])
    for radio in found[:MOST]:
        check = "its position and its antenna delay" if is_station[radio] else "its antenna delay"
        text = f"Ranges to {short(names[radio])} {_runs(median[radio])}. Check {check}."
        yield Finding(text, [names[radio]])
    if rest := [names[radio] for radio in found[MOST:]]:
        size = metres(excess[found[MOST]])
        yield Finding(f"Ranges to {listed(map(short, rest))} are also off, by up to {size}.", rest)
    wide = enough & is_station & ~off & (scatter > max(2 * FAULT, 6 * residuals.robust_sigma))
    # A few blocked links widen only the long side, and are named as links.
    wide &= (partners >= 3) & ((low < common - OFFSET) | (excess > OFFSET))
    if scattered := [names[radio] for radio in np.flatnonzero(wide)]:
        yield Finding(
            f"Ranges to {listed(map(short, scattered))} scatter "
            f"over {metres(scatter[wide].max())}, far more than the others. Look for a wrong "
            "position in stations.csv, or for something in the way.",
            scattered,
        )
    named.update(found, np.flatnonzero(wide).tolist())


def _beside(residuals: Residuals, link: Indices, start: float, end: float) -> float:
    """The typical misfit of the link's vehicles' other ranges. If large, a track is at fault."""
    sample = residuals.sample
    own = np.isin(sample.radios, link).all(axis=0)
    meanwhile = (sample.time >= start) & (sample.time <= end) & ~own
    misfits = [0.0]
    for vehicle in link[link < len(residuals.tables.vehicles)]:
        rows = meanwhile & (sample.radios == vehicle).any(axis=0)
        if rows.sum() >= 3:
            misfits.append(float(np.median(abs(sample.residual[rows] - residuals.common))))
    return max(misfits)


def _lasting_fault(evidence: Evidence, sample: Sample) -> tuple[float, float, float] | None:
    """The start, end and residual of the link's longest stretch of mostly bad ranges."""
    residuals = evidence.residuals
    excess = sample.residual - residuals.common
    best = None
    for sign in (1, -1):
        bad = sign * excess > max(FAULT, 4 * residuals.robust_sigma)
        lead = np.append(0, np.cumsum(np.where(bad, 1, -1)))
        gain = lead - np.minimum.accumulate(lead)
        end = int(np.argmax(gain))
        if gain[end] >= (best[0] if best else ENOUGH):
            best = gain[end], end - int(np.argmin(lead[end::-1])), end
    if best is None:
        return None
    _, start, end = best
    period = sample.time[start], sample.time[end - 1]
    residual = float(np.median(sample.residual[start:end]))
    alone = _beside(residuals, sample.radios[:, 0], *period) < abs(residual - residuals.common) / 3
    return (*period, residual) if alone else None


def _midway(sample: Sample, start: float = -np.inf, end: float = np.inf) -> float | None:
    """The time of the middle one of the ranges in that period."""
    times = sample.time[(sample.time >= start) & (sample.time <= end)]
    return float(times[len(times) // 2]) if len(times) else None


def _links(evidence: Evidence, named: set[int]) -> Iterator[Finding]:
    links, residuals = evidence.links, evidence.residuals
    total = links["used"] + links["rejected"]
    explained = [residuals.names[radio] for radio in named]
    open_ = ~np.isin(links["from"], explained) & ~np.isin(links["to"], explained)
    excess = abs(links["mean_residual"] - residuals.common)
    # Links that were not looked at closely are judged by their totals.
    faulty = (total >= ENOUGH) & (excess > FAULT) & (2 * links["rejected"] > total) & open_
    told = 0
    for row, sample in enumerate(evidence.link_samples):
        if not open_[row] or len(sample.time) < ENOUGH:
            continue
        fault = _lasting_fault(evidence, sample)
        faulty[row] = fault is not None
        if fault is None or told == MOST:
            continue
        start, end, residual = fault
        told += 1
        faulty[row] = False
        whole = end - start > 0.9 * (sample.time[-1] - sample.time[0])
        period = f" from {seconds(start - evidence.start)} to {seconds(end - evidence.start)}"
        ends = evidence.link_ends(row)
        yield Finding(
            f"Ranges between {' and '.join(map(short, ends))} {_runs(residual)}"
            f"{'' if whole else period}{', as on a blocked link' * (residual > 0)}; "
            f"{links['rejected'][row]:,} of {total[row]:,} were rejected.",
            ends,
            _midway(sample, start, end),
        )
    if rest := np.flatnonzero(faulty).tolist():
        yield Finding(
            f"Ranges are lastingly off on {counted(len(rest), 'more link' if told else 'link')}, "
            f"such as {evidence.link_name(rest[0])}.",
            evidence.link_ends(rest[0]),
            _midway(residuals.of_links([evidence.link_ends(rest[0])])[0]),
        )


def swap_findings(evidence: Evidence) -> Iterator[Finding]:
    residuals = evidence.residuals
    if pairs := swapped_stations(residuals):
        first, *others = (listed(short(residuals.names[radio]) for radio in pair) for pair in pairs)
        alike = f" Swapping {', or '.join(others[:MOST])} would fit as well." if others else ""
        yield Finding(
            f"The ids of stations {first} look swapped: the ranges to each fit the other's "
            f"position. Check stations.csv.{alike}",
            [residuals.names[radio] for radio in pairs[0]],
        )


def radio_findings(evidence: Evidence) -> Iterator[Finding]:
    named: set[int] = set()
    yield from _radios(evidence, named)
    yield from _links(evidence, named)
