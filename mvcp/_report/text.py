"""The summary that is printed after a run: one screen, whatever the size of the fleet."""

import math
from collections.abc import Sequence

from .._evaluate import Score
from .._summary import MEASUREMENTS, TITLES, Table
from .._track_table import STATUSES
from .evidence import Evidence, by_error
from .remarks import remarks
from .words import aligned, figure, percent, seconds, short, wrapped

MOST_STATIONS, MOST_LINKS, MOST_OFFSETS, MOST_FINDINGS = 8, 5, 8, 4


def _items(label: str, items: Sequence[str]) -> list[str]:
    return wrapped(label.ljust(9), ", ".join(item.replace(" ", "\xa0") for item in items))


def _fates(evidence: Evidence, kind: str) -> list[str]:
    fates = evidence.fates(kind)
    if not fates:
        return []
    kept = [f"{fates.pop('used', 0):,} used"]
    kept += [f"{fates.pop('downweighted'):,} downweighted"] if "downweighted" in fates else []
    causes = [f"{count:,} {cause}" for cause, count in fates.items()]
    if causes:
        causes[0] = f"rejected: {causes[0]}"
    return _items(TITLES[kind], kept + (causes or ["none rejected"]))


def _residuals(noun: str, table: Table, names: list[str]) -> list[list[str]]:
    count = len(table["used"])
    title = noun if count == len(names) else f"{noun} (worst of {count:,})"
    rows = [
        [
            f"  {name}",
            *(f"{table[column][row]:,}" for column in ("used", "rejected")),
            figure(table["mean_residual"][row], signed=True),
            figure(table["rms_residual"][row]),
        ]
        for row, name in enumerate(names)
    ]
    return [[title, "used", "rejected", "mean residual (m)", "rms (m)"], *rows] if rows else []


def _offsets(offsets: Table) -> list[str]:
    rows = zip(*(offsets[name][:MOST_OFFSETS] for name in ("id", "offset", "sigma")), strict=True)
    items = [
        f"{short(str(name))} {figure(offset, signed=True)} m (sigma {figure(sigma)})"
        for name, offset, sigma in rows
    ]
    rest = len(offsets["id"]) - len(items)
    return _items("Offsets", items + [f"and {rest:,} smaller"] * (rest > 0))


def _rmse(score: Score) -> str:
    """In 3D, or else horizontal, where the truth has no height."""
    flat = math.isnan(score.rmse)
    return f"{figure(score.rmse_horizontal if flat else score.rmse, decimals=3)} m"


def _sentences(title: str, texts: Sequence[str]) -> list[str]:
    lines = [line for text in texts[:MOST_FINDINGS] for line in wrapped("  - ", text)]
    if len(texts) > MOST_FINDINGS:
        lines.append(f"  ... and {len(texts) - MOST_FINDINGS} more, which --report shows.")
    return ["", title, *lines] if lines else []


def summary_text(evidence: Evidence) -> str:
    spent = evidence.status_seconds.sum(axis=0)
    statuses = [
        f"{status} {seconds(time)} ({percent(time, spent.sum())})"
        for status, time in zip(STATUSES, spent, strict=True)
        if time
    ]
    lines = [*evidence.overview(), ""]
    lines += [line for kind in MEASUREMENTS for line in _fates(evidence, kind)]
    lines += _items("Status", statuses) + _offsets(evidence.offsets)
    if score := evidence.score:
        errors = [
            f"RMSE {figure(score.rmse, decimals=3)} m",
            f"horizontal {figure(score.rmse_horizontal, decimals=3)} m",
            f"median {figure(score.median, decimals=3)} m",
            f"NEES/3 {figure(score.nees)} (against the truth)",
        ]
        lines += _items("Error", errors)
        if len(by_status := evidence.score_by_status) > 1:
            errors = [f"{name} {_rmse(own)}" for name, own in by_status.items()]
            lines += _items("", [f"RMSE by status: {errors[0]}", *errors[1:]])
    stations = [short(str(name)) for name in evidence.stations["id"][:MOST_STATIONS]]
    links = [evidence.link_name(row) for row in range(len(evidence.links["used"][:MOST_LINKS]))]
    table = _residuals("Stations", evidence.stations, stations)
    if table := table + _residuals("Links", evidence.links, links):
        lines += ["", *aligned(table)]
    lines += _sentences("What looks wrong", [finding.text for finding in evidence.findings])
    lines += _sentences("Of note", [remark.text for remark in remarks(evidence)])
    return "\n".join(lines)


def score_text(score: Score, most: int = 10) -> str:
    def row(name: str, of: Score) -> list[str]:
        errors = of.rmse, of.rmse_horizontal, of.rmse_vertical, of.median, of.p95, of.max
        return [name, f"{of.scored:,}", *(figure(e, decimals=3) for e in errors), figure(of.nees)]

    count = len(score.vehicles)
    names = list(score.vehicles) if count <= most else by_error(score)[:most]
    table = [
        ["Error (m)", "rows", "RMSE", "horizontal", "vertical", "median", "95%", "max", "NEES/3"],
        row("all vehicles", score),
        *(row(f"  {short(name)}", score.vehicles[name]) for name in names),
    ]
    lines = aligned(table)
    if count > most:
        lines.append(f"These are the worst {most} of {count:,} vehicles; --json gives all.")
    reasons = (score.unknown, "no position"), (score.no_truth, "no truth")
    if unscored := [f"{rows:,} with {reason}" for rows, reason in reasons if rows]:
        lines.append(f"Rows not scored: {', '.join(unscored)}.")
    return "\n".join(lines)
