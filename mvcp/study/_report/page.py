"""The page that sets the paper's numbers beside ours."""

import math
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template

from ..._atomic import atomic_write
from .._plan import PAPER_VEHICLES, SWEEP_EPOCHS, SWEEP_SCORED
from .figures import FIGURES
from .findings import findings, number, summary, verdict
from .intervals import Interval
from .results import Results, setting
from .tables import Row, platform_table, table_1, table_2

_HEADS = {
    "method": "method",
    "rmse": "RMSE (m)",
    "mse": "MSE (m²)",
    "nees": "NEES/3",
    "located": "located",
    "seconds": "time (s)",
    "fluctuation": "fluctuation (m)",
    "mse_fluctuation": "MSE fluctuation (m²)",
    "reconvergence": "reconvergence (s)",
    "static_error": "still nodes (m)",
    "car_error": "node 1 (m)",
}


def _cell(row: Row, column: str) -> str:
    value = row[column]
    if column.startswith("published_"):
        if value is None:
            return ""
        word = verdict(row[column.removeprefix("published_")], value)
        return f'{value:g} <small class="{word.split()[-1]}">{word}</small>'
    if not isinstance(value, Interval):
        return escape(value)
    if column == "located":
        return f"{value.value:.1%}"
    if math.isnan(value.low):
        return number(value.value, column)
    span = f"{number(value.low, column)} to {number(value.high, column)}"
    return f"{number(value.value, column)} <small>{span}</small>"


def _table(caption: str, rows: list[Row]) -> str:
    columns = [name for name in rows[0] if any(row[name] is not None for row in rows)]
    head = "".join(f"<th>{_HEADS.get(name, 'published')}</th>" for name in columns)
    tags = {c: '<td class="published">' if c.startswith("published_") else "<td>" for c in columns}
    lines = ("".join(f"{tags[c]}{_cell(row, c)}</td>" for c in columns) for row in rows)
    body = "\n".join(f"<tr>{line}</tr>" for line in lines)
    return f"<table><caption>{caption}</caption>\n<tr>{head}</tr>\n{body}\n</table>"


def write_page(results: Results, folder: Path) -> Path:
    ranges, vehicles = results.plan.radio_ranges, results.plan.vehicles
    notices = []
    if vehicles != PAPER_VEHICLES:
        notices.append(f"The paper has {PAPER_VEHICLES} vehicles, so its figures do not compare.")
    if results.trials == 1:
        notices.append("One trial gives no confidence intervals.")
    page = Template(files(__package__).joinpath("page.html").read_text("utf-8")).substitute(
        trials=f"{results.trials} trial{'s' * (results.trials > 1)} of each",
        vehicles=vehicles,
        sweep_epochs=SWEEP_EPOCHS,
        sweep_scored=SWEEP_SCORED,
        summary=escape(summary(results)),
        notices=" ".join(notices),
        findings="\n".join(
            f"<h3>{heading}</h3>\n<ul>\n"
            + "".join(f"<li>{escape(s)}</li>\n" for s in said)
            + "</ul>"
            for heading, said in findings(results).items()
        ),
        table_1="\n".join(_table(setting(r), table_1(results, r)) for r in ranges),
        table_2="\n".join(
            _table(f"{setting(r)}: {what}", table_2(results, r, event))
            for event, what in (
                ("GNSS loss", "20% lose GNSS at epoch 10"),
                ("both faults", "then 30% have range σ jump to 0.3 m at epoch 30"),
            )
            for r in ranges
        ),
        platform=_table("mean 3D errors, then scores over all nodes", platform_table(results)),
        figures="\n".join(
            f'<p><img src="{name}.png" alt="{escape(title)}"><br>'
            f'<a href="{name}.csv">{name}.csv</a></p>'
            for name, (title, _) in FIGURES.items()
        ),
    )
    with atomic_write(folder / "index.html") as stream:
        stream.write(page.encode())
    return folder / "index.html"
