"""Plain sentences about what looks wrong, the gravest first."""

from collections.abc import Iterator

import numpy as np

from .._log.sheet import counted, listed
from .._tracks import STATUSES, UNKNOWN
from .evidence import KEPT, Evidence
from .radio_findings import ENOUGH, radio_findings, swap_findings
from .words import figure, metres, percent, seconds, short

# A status is worth a sentence from this share of a vehicle's time, and this many seconds.
STATUS_SHARE, STATUS_SECONDS = 0.1, 2.0
OUTAGE_SECONDS = 5.0
REJECTED_SHARE = 0.1
OVERCONFIDENT = 4.0  # NEES/3

# Causes of rejection by which nothing is lost, or that the user asked for.
_HARMLESS = (
    "repeated",
    "logged by both ends",
    "between stations",
    "also in the .pos file",
    "no rounds",
)
_STATES = {
    "unknown": (
        "without a position",
        "A vehicle needs GNSS fixes, a row in starts.csv, or ranges to three or more radios "
        "whose positions are known.",
    ),
    "ambiguous": (
        "ambiguous",
        "A mirror image fits the ranges as well. Settle it with --height MIN,MAX or starts.csv.",
    ),
    "inconsistent": (
        "inconsistent",
        "No position fits the measurements. Check the stations' positions and the units.",
    ),
}


def _who(names: list[str]) -> str:
    shown = listed(map(short, names), 4)
    return shown if len(names) <= 4 else f"{len(names):,} vehicles ({shown})"


def _statuses(evidence: Evidence) -> Iterator[str]:
    spent, names = evidence.status_seconds, evidence.tracks._vehicles
    whole = spent.sum(axis=1)
    log = evidence.log
    for status, (state, remedy) in _STATES.items():
        time = spent[:, STATUSES.index(status)]
        long = (time >= STATUS_SHARE * whole) & (time >= STATUS_SECONDS)
        found = np.flatnonzero((long | (time > 0.9 * whole)) & (time > 0))
        if not len(found):
            continue
        if status == "unknown" and not any(map(log._count, ("stations", "fixes", "starts"))):
            remedy = "Ranges alone cannot place a fleet: add stations.csv, fixes or starts.csv."
        if status == "ambiguous" and evidence.options.height:
            remedy = "More than one place fits the ranges. Narrow --height, or add to starts.csv."
        found = found[np.argsort(-time[found], kind="stable")]
        yield (
            f"{_who([names[index] for index in found])} {'is' if len(found) == 1 else 'are'} "
            f"{state} for {percent(time[found].sum(), whole[found].sum())} of the time. {remedy}"
        )


def _outages(evidence: Evidence) -> Iterator[str]:
    tracks, rate = evidence.tracks, evidence.options.rate
    rows = np.flatnonzero(tracks._status_code == STATUSES.index("coasting"))
    if not len(rows):
        return
    rows = rows[np.argsort(tracks._vehicle_index[rows], kind="stable")]
    vehicle, time = tracks._vehicle_index[rows], tracks.time[rows]
    starts = np.flatnonzero(np.append(True, (np.diff(vehicle) > 0) | (np.diff(time) > 1.5 / rate)))
    lengths = (np.diff(starts, append=len(rows)) - 1) / rate
    order = np.argsort(-lengths, kind="stable")[: np.count_nonzero(lengths >= OUTAGE_SECONDS)]
    if len(order):
        names = list(dict.fromkeys(tracks._vehicles[index] for index in vehicle[starts[order]]))
        yield (
            f"{_who(names)} {'coasts' if len(names) == 1 else 'coast'} without usable measurements "
            f"for up to {seconds(lengths[order[0]])} at a time, the longest from "
            f"{seconds(time[starts[order[0]]] - evidence.start)}. Those positions are predictions."
        )


def _rejections(evidence: Evidence) -> Iterator[str]:
    for kind in ("ranges", "fixes"):
        fates = {fate: n for fate, n in evidence.fates(kind).items() if fate not in _HARMLESS}
        causes = {fate: n for fate, n in fates.items() if fate not in KEPT}
        if sum(causes.values()) > REJECTED_SHARE * sum(fates.values()):
            cause = max(causes, key=causes.__getitem__)
            yield (
                f"{percent(sum(causes.values()), sum(fates.values()))} of the {kind} were "
                f"rejected. The commonest cause is: {cause}."
            )
    vehicles = evidence.summary.vehicles
    used, rejected = vehicles["fixes_used"], vehicles["fixes_rejected"]
    bad = (rejected >= ENOUGH) & (rejected > 2 * REJECTED_SHARE * (used + rejected))
    if bad.any() and not bad.all():
        yield (
            f"{percent(rejected[bad].sum(), (used + rejected)[bad].sum())} of the fixes of "
            f"{_who(vehicles['id'][bad].tolist())} were rejected. Check the antenna and the clock."
        )


def _silent_stations(evidence: Evidence) -> Iterator[str]:
    stations = evidence.summary.stations
    heard = set(stations["id"][stations["used"] + stations["rejected"] > 0].tolist())
    if silent := [name for name in evidence.log._tables.stations if name not in heard]:
        count = "station" if len(silent) == 1 else f"{counted(len(silent), 'station')}:"
        yield f"There are no ranges to {count} {listed(map(short, silent))}."


def _errors(evidence: Evidence) -> Iterator[str]:
    score, true = evidence.score, evidence.true
    if score is None or true is None or not score.nees > OVERCONFIDENT:
        return
    tracks = evidence.tracks
    known = (tracks._status_code != UNKNOWN) & ~np.isnan(true[:, 0])
    error = np.nan_to_num(tracks.position[known] - true[known])
    shift = np.median(error, axis=0)
    text = (
        f"The errors against the truth are about {figure(score.nees**0.5, decimals=1)} times what "
        f"the covariances allow (NEES/3 is {figure(score.nees, decimals=1)})."
    )
    if np.linalg.norm(shift) > 2 * np.median(np.linalg.norm(error - shift, axis=1)):
        text += (
            f" Most of that is a constant shift of {metres(float(np.linalg.norm(shift)))}, as "
            "from range offsets, misplaced stations, or a truth in another frame."
        )
    yield text


def findings(evidence: Evidence) -> list[str]:
    swaps = list(swap_findings(evidence))
    # A swap puts all other residuals in doubt.
    radios = [] if swaps else radio_findings(evidence)
    rest = (
        text
        for kind in (_rejections, _errors, _outages, _silent_stations)
        for text in kind(evidence)
    )
    return [*swaps, *_statuses(evidence), *radios, *rest]
