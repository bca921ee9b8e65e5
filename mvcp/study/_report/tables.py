"""The numbers behind every figure and table, as rows and as CSV files."""

import csv
import io
import math
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from typing import Any

from ..._atomic import atomic_write
from .._plan import Case
from .intervals import Interval
from .published import PUBLISHED
from .results import EVENTS, Results

Row = dict[str, Any]  # text, numbers and Intervals


def _beside_published(method: str, scores: Mapping[str, Interval], quoted: bool = True) -> Row:
    """The scores, each followed by the paper's figure where it has such a column."""
    row: Row = {"method": method}
    for name, score in scores.items():
        row[name] = score
        if name in PUBLISHED["paper"]:
            row[f"published_{name}"] = PUBLISHED.get(method, {}).get(name) if quoted else None
    return row


def table_1(results: Results, radio_range: float) -> list[Row]:
    case = results.plan.layouts(radio_range)["ideal"]
    return [_beside_published(name, results.scores(case, name)) for name in results.methods]


def table_2(results: Results, radio_range: float, event: str = "GNSS loss") -> list[Row]:
    return [
        _beside_published(name, results.response(radio_range, name, event), event == "GNSS loss")
        for name in results.methods
    ]


def platform_table(results: Results) -> list[Row]:
    case = results.plan.platform
    rows = []
    for name in results.platform_methods:
        scores = results.scores(case, name)
        del scores["seconds"]
        rows.append(_beside_published(name, results.platform_errors(name)) | scores)
    return rows


def _sweep(results: Results, column: str, cases: Mapping[Any, Case]) -> Iterator[Row]:
    for value, case in cases.items():
        for name in results.methods:
            yield {column: value, "method": name, **results.scores(case, name)}


def _over_time(results: Results, case: Case) -> Iterator[Row]:
    measures = ("rmse", "mse", "nees")
    for name in results.methods:
        columns = [results.by_epoch(case, name, measure) for measure in measures]
        for epoch, scores in enumerate(zip(*columns, strict=True)):
            yield {"method": name, "epoch": epoch, **dict(zip(measures, scores, strict=True))}


def _cells(row: Row) -> Iterator[tuple[str, Any]]:
    for name, value in row.items():
        if isinstance(value, Interval) and name == "located":
            yield name, value.value
        elif isinstance(value, Interval):
            yield from (
                (name, value.value),
                (f"{name}_low", value.low),
                (f"{name}_high", value.high),
            )
        else:
            yield name, value


def _text(value: Any) -> Any:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value:.5g}"
    return value


def _write(path: Path, rows: list[Row]) -> None:
    flat = [{name: _text(value) for name, value in _cells(row)} for row in rows]
    text = io.StringIO()
    writer = csv.DictWriter(text, list(flat[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(flat)
    with atomic_write(path) as stream:
        stream.write(text.getvalue().encode())


def write_tables(results: Results, folder: Path) -> None:
    plan = results.plan
    tables: dict[str, Callable[[float], Any]] = {
        "table1": lambda r: table_1(results, r),
        "table2": lambda r: ({"event": e, **row} for e in EVENTS for row in table_2(results, r, e)),
        "fig3": lambda r: _sweep(results, "range_sigma", plan.noise_sweep(r)),
        "fig4": lambda r: (
            {"stations": layout, **row}
            for layout, case in plan.layouts(r).items()
            for row in _over_time(results, case)
        ),
        "fig5": lambda r: _sweep(results, "vehicles", plan.fleet_sweep(r)),
        "fig6": lambda r: _over_time(results, plan.obstruction(r)),
    }
    for name, rows in tables.items():
        every = [{"radio_range": r, **row} for r in plan.radio_ranges for row in rows(r)]
        _write(folder / f"{name}.csv", every)
    _write(folder / "fig10.csv", [{"data": "simulated", **row} for row in platform_table(results)])
