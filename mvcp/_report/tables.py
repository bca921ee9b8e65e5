"""The page's tables, with small drawings in their cells. All text is escaped here."""

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from .._evaluate import Score
from .._summary import MEASUREMENTS, TITLES, Table
from .._tables import Floats
from .._track_table import STATUSES
from .evidence import CLOSE_LINKS, KEPT, Evidence
from .residuals import Sample
from .words import figure, metres, percent, short

MOST_ROWS = CLOSE_LINKS
WIDTH, HEIGHT = 200, 22  # of a drawing
DOTS = 150

_RESIDUAL = (
    "A residual is the measured range minus the distance between the estimates, in metres. "
    "It includes offsets and rejected ranges."
)


class _Drawing(str):
    """Markup, which alone is not escaped."""


def _drawing(shapes: str) -> _Drawing:
    return _Drawing(
        f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" preserveAspectRatio="none" aria-hidden="true">'
        f"{shapes}</svg>"
    )


def _largest(values: Floats) -> float:
    return float(abs(values[np.isfinite(values)]).max(initial=0.1))


def _bar(marks: Floats, limit: float) -> _Drawing:
    """A thin line between the outer two of five marks, a bar between the next, and a tick."""
    if not np.isfinite(marks).all():
        return _drawing("")
    x = (WIDTH / 2 + (WIDTH / 2 - 2) * (marks / limit).clip(-1, 1)).round(1).tolist()
    middle = HEIGHT // 2
    return _drawing(
        f'<path class="zero" d="M{WIDTH // 2} 0v{HEIGHT}"/>'
        f'<path class="whisker" d="M{x[0]} {middle}H{x[4]}"/>'
        f'<path class="bar" d="M{x[1]} {middle}H{x[3]}"/>'
        f'<path class="tick" d="M{x[2]} {middle - 7}v14"/>'
    )


def _dots(sample: Sample, evidence: Evidence) -> _Drawing:
    even = np.arange(0, len(sample.time), 1 + len(sample.time) // DOTS)
    rows = np.union1d(even, np.argsort(-abs(sample.residual))[: DOTS // 5])
    residual = sample.residual[rows]
    x = 2 + (WIDTH - 4) * ((sample.time[rows] - evidence.start) / (evidence.span or 1)).clip(0, 1)
    y = HEIGHT / 2 - (HEIGHT / 2 - 2) * residual / max(_largest(residual), 1.0)
    path = "".join(f"M{a:.0f} {b:.1f}h0" for a, b in zip(x, y, strict=True))
    zero = f'<path class="zero" d="M0 {HEIGHT // 2}h{WIDTH}"/>'
    return _drawing(f'{zero}<path class="dots" d="{path}"/>')


def section(
    title: str, about: str, head: Sequence[str], rows: Iterable[Sequence[str]], of: int = 0
) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        marked = (
            f'<{tag} class="drawing">{cell}'
            if isinstance(cell, _Drawing)
            else f"<{tag}>{escape(cell)}"
            for cell in cells
        )
        return f"<tr>{''.join(f'{cell}</{tag}>' for cell in marked)}</tr>\n"

    body = [line("td", row) for row in rows]
    if not body:
        return ""
    about += f" These are the worst {len(body)} of {of:,}." * (of > len(body))
    return (
        f'<section id="{title.lower().replace(" ", "-")}"><h2>{title}</h2><p>{escape(about)}</p>\n'
        f'<div class="scroll"><table><thead>{line("th", head)}</thead><tbody>{"".join(body)}'
        "</tbody></table></div></section>\n"
    )


def _totals(table: Table, row: int) -> list[str]:
    counts = (f"{table[name][row]:,}" for name in ("used", "rejected"))
    mean, rms = table["mean_residual"][row], table["rms_residual"][row]
    return [*counts, figure(mean, signed=True), figure(rms)]


def _stations(evidence: Evidence) -> str:
    table, residuals = evidence.stations, evidence.residuals
    names = table["id"][:MOST_ROWS].tolist()
    marks = residuals.by_radio[[residuals.names.index(name) for name in names]]
    limit = _largest(marks)
    rows = (
        [short(name), *_totals(table, row), _bar(marks[row], limit)]
        for row, name in enumerate(names)
    )
    about = f"{_RESIDUAL} The tick is the median, the bar holds half, and the line 90%."
    head = ["Station", "Used", "Rejected", "Mean", "RMS", f"Within ±{metres(limit)}"]
    return section("Residuals by station", about, head, rows, len(table["id"]))


def _links(evidence: Evidence) -> str:
    rows = (
        [evidence.link_name(row), *_totals(evidence.links, row), _dots(sample, evidence)]
        for row, sample in enumerate(evidence.link_samples)
    )
    about = "In metres. Each drawing has its own scale, of at least ±1 m."
    head = ["Link", "Used", "Rejected", "Mean", "RMS", "Over time"]
    return section("Residuals by link", about, head, rows, len(evidence.links["used"]))


def _offsets(evidence: Evidence) -> str:
    table = evidence.offsets
    names, offsets, sigmas = (table[name][:MOST_ROWS] for name in ("id", "offset", "sigma"))
    marks = offsets[:, None] + sigmas[:, None] * np.arange(-2.0, 3.0)
    limit = _largest(marks)
    rows = (
        [short(name), figure(offset, signed=True), figure(sigma), _bar(mark, limit)]
        for name, offset, sigma, mark in zip(names.tolist(), offsets, sigmas, marks, strict=True)
    )
    about = "A range runs long by the sum of its two radios' offsets, in metres."
    head = ["Radio", "Offset", "Sigma", f"Within ±{metres(limit)}"]
    return section("Range offsets", about, head, rows, len(table["id"]))


def _measurements(evidence: Evidence) -> str:
    rows = []
    for kind in MEASUREMENTS:
        fates = evidence.fates(kind)
        for fate, count in fates.items():
            label = fate if fate in KEPT else f"rejected: {fate}"
            share = percent(count, sum(fates.values()))
            rows.append([f"{TITLES[kind]} {label}", f"{count:,}", share])
    about = "What became of each measurement, on reading and in the estimator."
    return section("Measurements", about, ["Fate", "Count", "Share"], rows)


def _errors(title: str, noun: str, scores: Sequence[tuple[str, Score]], more: str = "") -> str:
    def row(name: str, of: Score) -> list[str]:
        errors = (figure(error, decimals=3) for error in (of.rmse, of.rmse_horizontal, of.max))
        return [short(name), f"{of.scored:,}", *errors, figure(of.nees)]

    about = f"In metres, from the first row on. NEES/3 is 1 for an honest covariance.{more}"
    head = [noun, "Rows", "RMSE", "Horizontal", "Max", "NEES/3"]
    return section(title, about, head, (row(*score) for score in scores))


def _errors_by_status(evidence: Evidence) -> str:
    scores = list(evidence.score_by_status.items())
    whole = [("All", evidence.score)] if evidence.score and len(scores) > 1 else []
    return _errors("Errors by status", "Status", whole + scores)


def _worst_of(evidence: Evidence) -> str:
    count = len(evidence.worst_vehicles)
    return f" These are the worst {MOST_ROWS} of {count:,}." * (count > MOST_ROWS)


def _errors_by_vehicle(evidence: Evidence) -> str:
    if not (score := evidence.score) or len(score.vehicles) < 2:
        return ""
    scores = [(name, score.vehicles[name]) for name in evidence.worst_vehicles[:MOST_ROWS]]
    return _errors("Errors by vehicle", "Vehicle", [("All", score), *scores], _worst_of(evidence))


def _statuses(evidence: Evidence) -> str:
    spent = evidence.status_seconds
    seen = np.flatnonzero(spent.any(axis=0))
    index = {name: row for row, name in enumerate(evidence.tracks._vehicles)}
    times = [(short(name), spent[index[name]]) for name in evidence.least_ok[:MOST_ROWS]]
    whole = [("All", spent.sum(axis=0))] if len(times) > 1 else []
    rows = ([name, *(figure(t, decimals=1) for t in own[seen])] for name, own in whole + times)
    head = ["Vehicle", *(STATUSES[status].capitalize() for status in seen)]
    return section("Status by vehicle", f"Seconds in each.{_worst_of(evidence)}", head, rows)


def tables(evidence: Evidence) -> str:
    parts = (
        *(_measurements, _errors_by_status, _stations, _offsets),
        *(_errors_by_vehicle, _statuses, _links),
    )
    return "".join(part(evidence) for part in parts)
