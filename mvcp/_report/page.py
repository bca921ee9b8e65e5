"""The report of a run."""

from collections.abc import Sequence
from html import escape
from string import Template
from urllib.parse import urlencode

from .document import asset, bullets, document
from .evidence import Evidence
from .finding import Finding
from .floor_plan import FloorPlan
from .plot_data import plot_data
from .tables import tables

MOST_NOTES = 20


def _linked(finding: Finding, evidence: Evidence) -> str:
    """The sentence, and a link to its time and place on the map."""
    address = [("at", name) for name in finding.ids]
    if finding.time is not None:
        address.append(("time", f"{finding.time - evidence.start:.3f}"))
    fragment = escape(urlencode(address, errors="backslashreplace"))
    return escape(finding) + (f' <a href="#{fragment}">Show</a>' if address else "")


def _verdict(findings: Sequence[Finding], evidence: Evidence) -> str:
    if findings:
        items = [_linked(finding, evidence) for finding in findings]
        verdict = f"<h2>What looks wrong</h2>{bullets(items)}"
    else:
        looked_at = "residuals and statuses" if evidence.run else "statuses"
        verdict = f"<h2>Nothing looks wrong in the {looked_at}</h2>"
    if notes := evidence.notes:
        rest = [f"There were {len(notes) - MOST_NOTES:,} more."] * (len(notes) > MOST_NOTES)
        items = [escape(note) for note in (*notes[:MOST_NOTES], *rest)]
        verdict += f"<h2>Warnings about the files</h2>{bullets(items)}"
    return verdict


def _flags(evidence: Evidence) -> str:
    """The options as they would be typed."""
    flags = []
    for name, value in vars(evidence.options).items():
        if value is not None and value is not False:
            parts = value if isinstance(value, tuple) else [] if value is True else [value]
            text = ",".join(str(part).removesuffix(".0") for part in parts)
            flags.append(f"--{name.replace('_', '-')} {text}".strip())
    return " ".join(flags)


def report_page(
    title: str, evidence: Evidence, findings: Sequence[Finding], floor_plan: FloorPlan | None = None
) -> bytes:
    command = f"Made by <code>mvcp locate {escape(_flags(evidence))}</code>"
    body = Template(asset("page.html")).substitute(
        title=escape(title),
        overview=escape(" ".join(evidence.overview())),
        mood="warning" if findings or evidence.notes else "clean",
        verdict=_verdict(findings, evidence),
        tables=tables(evidence),
        footer=command if evidence.run else "Made by mvcp from tracks, without their measurements",
    )
    named = [name for finding in findings for name in finding.ids]
    scripts = [asset(name) for name in ("unpack.js", "replay.js", "time_charts.js", "page.js")]
    return document(title, body, scripts, plot_data(evidence, named, floor_plan), floor_plan)
