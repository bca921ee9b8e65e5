"""Refreshes the results in docs/study.md: `python -m bench.study DIR`.

It runs the default study in DIR, which takes no time if that is already done.
"""

import csv
import re
import sys
from pathlib import Path

from mvcp._cli import main as mvcp
from mvcp.study._report.findings import number
from mvcp.study._report.results import setting

PAGE = Path(__file__).parents[1] / "docs" / "study.md"
COLUMNS = {
    "rmse": "RMSE (m)",
    "nees": "NEES/3",
    "seconds": "time (s)",
    "fluctuation": "fluctuation (m)",
    "reconvergence": "reconvergence (s)",
}


def cell(row, column, published):
    text = number(float(row[column] or "nan"), column)
    if column == "rmse":
        text += f" ({float(row['rmse_low']):.3f}–{float(row['rmse_high']):.3f})"
    if published and (figure := row.get(f"published_{column}")):
        text += f" *[{figure}]*"
    return text


def tables(folder):
    rows = {}
    for name in ("table1.csv", "table2.csv"):
        for row in csv.DictReader((folder / name).read_text("utf-8").splitlines()):
            if row.get("event", "GNSS loss") == "GNSS loss":
                rows.setdefault(row["radio_range"], {}).setdefault(row["method"], {}).update(row)
    for radio_range, methods in rows.items():
        yield ""
        yield f"| {setting(float(radio_range))} | {' | '.join(COLUMNS.values())} |"
        yield "|---" * (len(COLUMNS) + 1) + "|"
        for method, row in methods.items():
            cells = (cell(row, column, radio_range == "inf") for column in COLUMNS)
            yield f"| {method} | {' | '.join(cells)} |"


def main(folder):
    if status := mvcp(["reproduce", "-o", folder]):
        sys.exit(status)
    before, _, after = re.split(r"<!-- /?results -->", PAGE.read_text("utf-8"))
    results = "\n".join(["<!-- results -->", *tables(Path(folder)), "", "<!-- /results -->"])
    PAGE.write_text(before + results + after, "utf-8")
    print(results)


if __name__ == "__main__":
    main(*sys.argv[1:])
