"""What else a reader should know of a run. Unlike a finding, a remark names no cause."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from .._findings.geometry import longest_spell
from .._log.sheet import counted, listed
from .._track_table import STATUSES, UNKNOWN
from .evidence import KEPT, STUCK, Evidence
from .words import figure, metres, percent, seconds, short

ENOUGH = 10  # rejected fixes of one vehicle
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
    "unknown": "without a position",
    "ambiguous": "ambiguous",
    "inconsistent": "inconsistent",
}


@dataclass(frozen=True)
class Remark:
    """`ids` are the radios that it concerns, and `time` is a moment of the log that shows it."""

    text: str
    ids: Sequence[str] = ()
    time: float | None = None


def _who(names: list[str]) -> str:
    shown = listed(map(short, names), 4)
    return shown if len(names) <= 4 else f"{len(names):,} vehicles ({shown})"


def _statuses(evidence: Evidence) -> Iterator[Remark]:
    spent, names = evidence.status_seconds, evidence.tracks._vehicles
    whole = spent.sum(axis=1)
    for status, state in _STATES.items():
        time = spent[:, STATUSES.index(status)]
        long = (time >= STATUS_SHARE * whole) & (time >= STATUS_SECONDS)
        found = np.flatnonzero((long | (time > 0.9 * whole)) & (time > 0))
        if not len(found):
            continue
        found = found[np.argsort(-time[found], kind="stable")]
        yield Remark(
            f"{_who([names[index] for index in found])} {'is' if len(found) == 1 else 'are'} "
            f"{state} for {percent(time[found].sum(), whole[found].sum())} of the time.",
            [names[found[0]]],
            longest_spell(evidence.tracks, found[0], status),
        )


def _outages(evidence: Evidence) -> Iterator[Remark]:
    tracks, (vehicle, start, lengths) = evidence.tracks, evidence.outages
    order = np.argsort(-lengths, kind="stable")[: np.count_nonzero(lengths >= OUTAGE_SECONDS)]
    if len(order):
        names = list(dict.fromkeys(tracks._vehicles[index] for index in vehicle[order]))
        yield Remark(
            f"{_who(names)} {'coasts' if len(names) == 1 else 'coast'} without usable measurements "
            f"for up to {seconds(lengths[order[0]])} at a time, the longest from "
            f"{seconds(start[order[0]] - evidence.start)}. Those positions are predictions.",
            names[:1],
            float(start[order[0]] + lengths[order[0]] / 2),
        )


def _rejections(evidence: Evidence) -> Iterator[Remark]:
    for kind in ("ranges", "fixes"):
        fates = {fate: n for fate, n in evidence.fates(kind).items() if fate not in _HARMLESS}
        causes = {fate: n for fate, n in fates.items() if fate not in (*KEPT, STUCK)}
        if sum(causes.values()) > REJECTED_SHARE * sum(fates.values()):
            cause = max(causes, key=causes.__getitem__)
            yield Remark(
                f"{percent(sum(causes.values()), sum(fates.values()))} of the {kind} were "
                f"rejected. The commonest cause is: {cause}."
            )
    vehicles = evidence.summary.vehicles
    used, owner = vehicles["fixes_used"], evidence.log._tables.fixes.vehicle
    stuck = np.bincount(owner[evidence.stuck("fixes")], minlength=len(used))
    rejected = vehicles["fixes_rejected"] - stuck
    bad = (rejected >= ENOUGH) & (rejected > 2 * REJECTED_SHARE * (used + rejected))
    if bad.any() and not bad.all():
        yield Remark(
            f"{percent(rejected[bad].sum(), (used + rejected)[bad].sum())} of the fixes of "
            f"{_who(vehicles['id'][bad].tolist())} were rejected.",
            [vehicles["id"][np.argmax(rejected * bad)]],
        )


def _silent_stations(evidence: Evidence) -> Iterator[Remark]:
    if evidence.run is None:
        return
    stations = evidence.summary.stations
    heard = set(stations["id"][stations["used"] + stations["rejected"] > 0].tolist())
    if silent := [name for name in evidence.log._tables.stations if name not in heard]:
        count = "station" if len(silent) == 1 else f"{counted(len(silent), 'station')}:"
        yield Remark(f"There are no ranges to {count} {listed(map(short, silent))}.", silent)


def _errors(evidence: Evidence) -> Iterator[Remark]:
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
        text += f" Most of that is a constant shift of {metres(float(np.linalg.norm(shift)))}."
    worst = np.flatnonzero(known)[np.argmax(np.linalg.norm(error, axis=1))]
    yield Remark(text, [tracks._vehicles[tracks._vehicle_index[worst]]], float(tracks.time[worst]))


def remarks(evidence: Evidence) -> list[Remark]:
    # A finding that is not about one link explains the statuses and the rejections.
    explained = any(finding.kind != "blocked" for finding in evidence.findings)
    kinds = (_errors, _outages) if explained else (_statuses, _rejections, _errors, _outages)
    return [remark for kind in (*kinds, _silent_stations) for remark in kind(evidence)]
