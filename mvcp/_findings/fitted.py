"""Findings from a batch fit: offsets, scale, clocks, frames, lever arms and misplaced stations."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from .._fit.alignment import LEAP_SECONDS, Alignment, snapped
from .._fit.fit import Fit
from .._fit.hypotheses import Explanation, Hypothesis, explain
from .._fit.parameters import ARMS, ODOMETRY, Prior
from .._fit.problem import Problem
from .._fit.sensor_clocks import Clock
from .._log import Log
from .._log.clocks import TIME_ZONE
from .._log.sheet import Sheet
from .._options import Options
from .._report.words import figure, metres
from .._tables import Floats
from .finding import CALIBRATE, Finding, who

# The least that is worth a finding: in metres, in seconds, and as a share.
LENGTH, CLOCK, SCALE = 0.3, 0.03, 0.015
GEOID = 5.0  # metres


def sound(problem: Problem, options: Options) -> Prior:
    """What a set-up with no fault is like."""
    p, tables = problem.parameters, problem.tables
    mean, sigma = np.zeros(p.size), np.zeros(p.size)
    mean[p.position], mean[p.scale] = tables.station_positions, (options.range_scale or 1) - 1
    rough = 0 if tables.station_sigmas is None else tables.station_sigmas[:, None]
    sigma[p.position] = np.hypot(rough, 0.02)
    sigma[p.offset[p.offset >= 0]] = max(0.7 * options.range_bias, 0.03)
    if len(moving := p.offset[: problem.vehicles][p.offset[: problem.vehicles] >= 0]) == 1:
        sigma[moving] = 0
    sigma[p.common], sigma[p.scale] = 0.02, 0.002
    sigma[p.antenna], sigma[p.odometry] = max(options.range_bias, 0.03), ODOMETRY
    sigma[p.arms] = ARMS
    return Prior(mean, sigma)


def _vector(value: Floats) -> str:
    return ", ".join(figure(part) for part in value)


def _runs(excess: float) -> str:
    return f"run {metres(excess)} {'long' if excess > 0 else 'short'}"


def shift_key(sheet: Sheet, *, stem: bool = False) -> str:
    """The name under which --shift finds this file, or that without its extension."""
    if "fixes" in sheet.keys or not sheet.keys:
        return "fixes"
    return (min if stem else max)((key for key in sheet.keys if "/" not in key), key=len)


def _cause(late: float) -> str:
    if abs(late) > 1000 and abs(late - TIME_ZONE * round(late / TIME_ZONE)) < 2 * LEAP_SECONDS:
        return ", as between two time zones"
    return ", as between GPS time and UTC" * (abs(abs(late) - LEAP_SECONDS) < 1)


def _stamped(late: float, than: str) -> str:
    order = "later" if late > 0 else "earlier"
    return f"are stamped {abs(late):.2f} s {order} than the {than}{_cause(late)}"


def clock_finding(sheet: Sheet, ids: Sequence[str], late: float) -> Finding:
    key = shift_key(sheet)
    return Finding(
        "clock",
        f"The fixes{f' in {key}' * (key != 'fixes')} {_stamped(late, 'ranges')}. Add --shift "
        f"{'fixes.csv' if key == 'fixes' else key}={sheet.shifted - late:.3f}.",
        tuple(ids),
        late,
    )


def shift_for(log: Log, kind: str, clock: Clock) -> float:
    """The shift that mends a table's clock, in place of any that it was read with."""
    return next(sheet.shifted for sheet in log._sheets if sheet.kind == kind) - clock.late


def sensor_clock_findings(log: Log, clocks: Mapping[str, Clock]) -> Iterator[Finding]:
    for kind, clock in clocks.items():
        stamped = _stamped(clock.late, "ranges" if log._count("ranges") else "fixes")
        remedy = f"Add --shift {kind}={shift_for(log, kind, clock):.3f}."
        yield Finding("clock", f"The rows of {kind} {stamped}. {remedy}", value=clock.late)


def shift_finding(shift: Floats) -> Finding:
    if abs(shift[2]) > max(GEOID, 3 * np.hypot(*shift[:2])):
        text = (
            f"The fixes lie {metres(shift[2])} {'above' if shift[2] > 0 else 'below'} the position "
            "by ranges, as when one height is above sea level, the geoid, and the other above the "
            "ellipsoid. Name such a column height_msl and give --geoid, or move the stations"
        )
    else:
        text = (
            f"The fixes lie {metres(float(np.linalg.norm(shift)))} from the position by ranges "
            f"({_vector(shift)} in x, y, z), as when the stations or an RTK base were surveyed in "
            "another frame. Move the stations"
        )
    return Finding("shift", f"{text} with {CALIBRATE}.", value=tuple(shift.tolist()))


@dataclass(frozen=True)
class Fitted:
    """Puts a fit's hypotheses into words."""

    fit: Fit
    prior: Prior
    rough: Alignment
    sheets: Sequence[Sheet]

    def _ids(self, hypothesis: Hypothesis) -> tuple[str, ...]:
        tables = self.fit.problem.tables
        return tuple((tables.vehicles + tables.stations)[radio] for radio in hypothesis.radios)

    def _named(self, hypothesis: Hypothesis) -> str:
        kind, ids = hypothesis.kind, who(self._ids(hypothesis))
        words = {
            "offset": f"an offset of {ids or 'all ranges'}",
            "scale": "a scale of the ranges",
            "position": f"a wrong position of {ids}",
            "clock": "a shift of the fixes' clock",
            "shift": "a shift between fixes and stations",
        }
        return words.get(kind, f"a lever arm on {ids}")

    def _offset(self, hypothesis: Hypothesis) -> Finding | None:
        problem, values, ids = self.fit.problem, self.fit.values, self._ids(hypothesis)
        p = problem.parameters
        if ids:
            excess = float(values[hypothesis.indices[0]])
            text = f"Ranges to {who(ids)} {_runs(excess)}, as from its antenna delay."
        else:
            own = np.median(values[p.offset[problem.ends]].sum(axis=0))
            own += np.median(np.append(values[p.antenna], 0)[problem.antennas].sum(axis=0))
            excess = float(2 * values[p.common] + own)
            text = f"All ranges {_runs(excess)}, as from the antenna delays."
        text += f" Take that off with {CALIBRATE}."
        return Finding("offset", text, ids, excess) if abs(excess) > LENGTH else None

    def finding(self, hypothesis: Hypothesis) -> Finding | None:
        kind, at, ids = hypothesis.kind, hypothesis.indices, self._ids(hypothesis)
        p, value = self.fit.problem.parameters, self.fit.values[at] - self.prior.mean[at]
        size = float(np.linalg.norm(value))
        if kind == "offset":
            return self._offset(hypothesis)
        if kind == "scale" and size > SCALE:
            scale = 1 + float(self.fit.values[p.scale])
            text = (
                f"Ranges read {abs(scale - 1):.1%} too {'long' if scale > 1 else 'short'} for the "
                f"positions given. Add --range-scale {scale:.3f}, or use {CALIBRATE}."
            )
            return Finding("scale", text, value=scale)
        if kind == "clock":
            file = int(at[0] - p.clock[0])
            sigma = self.fit.likelihood.given(self.prior).sigma[at[0]]
            late = snapped(float(value[0] + self.rough.clock[file]), sigma)
            return clock_finding(self.sheets[file], ids, late) if abs(late) > CLOCK else None
        if kind == "shift" and np.linalg.norm(value + self.rough.shift) > LENGTH:
            return shift_finding(value + self.rough.shift)
        if kind == "lever arm" and size > LENGTH:
            text = (
                f"The receiver of {who(ids)} is {metres(size)} from its radio ({_vector(value)} "
                f"forward, left and up). State that in antennas.csv, or use {CALIBRATE}."
            )
            return Finding("lever arm", text, ids, tuple(value.tolist()))
        if kind == "position" and size > LENGTH:
            text = (
                f"Ranges to {who(ids)} fit a position {metres(size)} from the one given, at "
                f"{_vector(self.fit.values[at])}. Correct stations.csv, or use {CALIBRATE}."
            )
            return Finding("geometry", text, ids)
        return None

    def findings(self, explanations: Sequence[Explanation]) -> Iterator[Finding]:
        for each in explanations:
            if found := self.finding(each.hypothesis):
                rivals = " or ".join(map(self._named, each.rivals[:2]))
                alike = f" In this log, {rivals} would fit nearly as well." * bool(rivals)
                yield Finding(found.kind, found.text + alike, found.ids, found.value)


def fitted(fit: Fit, options: Options, rough: Alignment, sheets: Sequence[Sheet]) -> list[Finding]:
    prior = sound(fit.problem, options)
    explanations, prior = explain(fit, prior, rough)
    return list(Fitted(fit, prior, rough, sheets).findings(explanations))
