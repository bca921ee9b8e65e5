"""The page's tables, with small drawings in their cells. All text is escaped here."""

from collections.abc import Iterable, Sequence
from html import escape

import numpy as np

from .._evaluate import Score
from .._summary import Table
from .._tables import Floats
from .._tracks import STATUSES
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
    return _Drawing(f'<svg width="{WIDTH}" height="{HEIGHT}" aria-hidden="true">{shapes}</svg>')


def _reach(values: Floats) -> float:
    return float(abs(values[np.isfinite(values)]).max(initial=0.1))


def _bar(marks: Floats, reach: float) -> _Drawing:
    """A thin line between the outer two of five marks, a bar between the next, and a tick."""
    if not np.isfinite(marks).all():
        return _drawing("")
    x = (WIDTH / 2 + (WIDTH / 2 - 2) * (marks / reach).clip(-1, 1)).round(1).tolist()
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
    y = HEIGHT / 2 - (HEIGHT / 2 - 2) * residual / max(_reach(residual), 1.0)
    path = "".join(f"M{a:.0f} {b:.1f}h0" for a, b in zip(x, y, strict=True))
    zero = f'<path class="zero" d="M0 {HEIGHT // 2}h{WIDTH}"/>'
    return _drawing(f'{zero}<path class="dots" d="{path}"/>')


def _section(
    title: str, about: str, head: Sequence[str], rows: Iterable[Sequence[str]], of: int = 0
) -> str:
    def line(tag: str, cells: Sequence[str]) -> str:
        safe = (cell if isinstance(cell, _Drawing) else escape(cell) for cell in cells)
        return f"<tr>{''.join(f'<{tag}>{cell}</{tag}>' for cell in safe)}</tr>\n"

    body = [line("td", row) for row in rows]
    if not body:
        return ""
    about += f" These are the worst {len(body)} of {of:,}." * (of > len(body))
    return (
        f'<section id="{title.split()[-1].lower()}"><h2>{title}</h2><p>{escape(about)}</p>\n'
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
    reach = _reach(marks)
    rows = (
        [short(name), *_totals(table, row), _bar(marks[row], reach)]
        for row, name in enumerate(names)
    )
    about = f"{_RESIDUAL} The tick is the median, the bar holds half, and the line 90%."
    head = ["Station", "Used", "Rejected", "Mean", "RMS", f"Within ±{metres(reach)}"]
    return _section("Residuals by station", about, head, rows, len(table["id"]))


def _links(evidence: Evidence) -> str:
    rows = (
        [evidence.link_name(row), *_totals(evidence.links, row), _dots(sample, evidence)]
        for row, sample in enumerate(evidence.link_samples)
    )
    about = "In metres. Each drawing has its own scale, of at least ±1 m."
    head = ["Link", "Used", "Rejected", "Mean", "RMS", "Over time"]
    return _section("Residuals by link", about, head, rows, len(evidence.links["used"]))


def _offsets(evidence: Evidence) -> str:
    table = evidence.offsets
    names, offsets, sigmas = (table[name][:MOST_ROWS] for name in ("id", "offset", "sigma"))
    marks = offsets[:, None] + sigmas[:, None] * np.arange(-2.0, 3.0)
    reach = _reach(marks)
    rows = (
        [short(name), figure(offset, signed=True), figure(sigma), _bar(mark, reach)]
        for name, offset, sigma, mark in zip(names.tolist(), offsets, sigmas, marks, strict=True)
    )
    about = "A range runs long by the sum of its two radios' offsets, in metres."
    head = ["Radio", "Offset", "Sigma", f"Within ±{metres(reach)}"]
    return _section("Range offsets", about, head, rows, len(table["id"]))


def _measurements(evidence: Evidence) -> str:
    rows = []
    for kind in ("ranges", "fixes"):
        fates = evidence.fates(kind)
        for fate, count in fates.items():
            label = fate if fate in KEPT else f"rejected: {fate}"
            share = percent(count, sum(fates.values()))
            rows.append([f"{kind.capitalize()} {label}", f"{count:,}", share])
    about = "What became of each range and fix, on reading and in the estimator."
    return _section("Measurements", about, ["Fate", "Count", "Share"], rows)


def _vehicles(evidence: Evidence) -> str:
    spent, score = evidence.status_seconds, evidence.score
    seen = np.flatnonzero(spent.any(axis=0))
    index = {name: row for row, name in enumerate(evidence.tracks._vehicles)}
    head = ["Vehicle", *(STATUSES[status].capitalize() for status in seen)]
    head += ["RMSE", "Horizontal", "Max", "NEES/3"] if score else []

    def row(name: str, times: Floats, own: Score | None) -> list[str]:
        cells = [short(name), *(figure(time, decimals=1) for time in times[seen])]
        if own:
            cells += (figure(e, decimals=3) for e in (own.rmse, own.rmse_horizontal, own.max))
            cells.append(figure(own.nees))
        return cells

    rows = [
        row(name, spent[index[name]], score.vehicles[name] if score else None)
        for name in evidence.worst_vehicles[:MOST_ROWS]
    ]
    about = "Seconds in each status"
    about += ", and errors in metres from the first row on." if score else "."
    about += f" These are the worst {len(rows)} of {len(index):,}." * (len(index) > len(rows))
    whole = [row("All", spent.sum(axis=0), score)] if len(rows) > 1 else []
    return _section("Vehicles", about, head, whole + rows)


def tables(evidence: Evidence) -> str:
    sections = _measurements, _stations, _links, _offsets, _vehicles
    return "".join(section(evidence) for section in sections)
