"""The report of a run."""

import re
from collections.abc import Sequence
from html import escape
from string import Template
from urllib.parse import urlencode

from .._findings.finding import Finding
from .document import asset, bullets, document
from .evidence import Evidence
from .floor_plan import FloorPlan
from .plot_data import plot_data
from .remarks import Remark, remarks
from .tables import tables

MOST_NOTES, MOST_LINKED = 20, 8


def _linked(finding: Finding | Remark, evidence: Evidence) -> str:
    """The sentence, and a link to its time and place on the map."""
    address = [("at", name) for name in finding.ids[:MOST_LINKED]]
    if finding.time is not None:
        address.append(("time", f"{finding.time - evidence.start:.3f}"))
    fragment = escape(urlencode(address, errors="backslashreplace"))
    text = re.sub(r"`(mvcp [^`]*)`", r"<code>\1</code>", escape(finding.text))
    return text + (f' <a href="#{fragment}">Show</a>' if address else "")


def _verdict(remarked: Sequence[Remark], evidence: Evidence) -> str:
    verdict = ""
    for title, sentences in (("What looks wrong", evidence.findings), ("Of note", remarked)):
        if items := [_linked(sentence, evidence) for sentence in sentences]:
            verdict += f"<h2>{title}</h2>{bullets(items)}"
    if not verdict:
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


def report_page(title: str, evidence: Evidence, floor_plan: FloorPlan | None = None) -> bytes:
    remarked = remarks(evidence)
    findings: list[Finding | Remark] = [*evidence.findings, *remarked]
    command = f"Made by <code>mvcp locate {escape(_flags(evidence))}</code>"
    body = Template(asset("page.html")).substitute(
        title=escape(title),
        overview=escape(" ".join(evidence.overview())),
        mood="warning" if findings or evidence.notes else "clean",
        verdict=_verdict(remarked, evidence),
        tables=tables(evidence),
        footer=command if evidence.run else "Made by mvcp from tracks, without their measurements",
    )
    named = [name for finding in findings for name in finding.ids]
    scripts = [asset(name) for name in ("unpack.js", "replay.js", "time_charts.js", "page.js")]
    return document(title, body, scripts, plot_data(evidence, named, floor_plan), floor_plan)
