"""The report: one HTML file that fetches nothing."""

import base64
import hashlib
import json
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template

from .evidence import Evidence
from .floor_plan import FloorPlan
from .plot_data import plot_data
from .tables import tables

MOST_NOTES = 20


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _list(sentences: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{escape(sentence)}</li>' for sentence in sentences)}</ul>"


def _verdict(findings: Sequence[str], notes: Sequence[str]) -> str:
    if findings:
        verdict = f"<h2>What looks wrong</h2>{_list(findings)}"
    else:
        verdict = "<h2>Nothing looks wrong in the residuals and statuses</h2>"
    if notes:
        rest = [f"There were {len(notes) - MOST_NOTES:,} more."] * (len(notes) > MOST_NOTES)
        verdict += f"<h2>Warnings about the files</h2>{_list([*notes[:MOST_NOTES], *rest])}"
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
    title: str, evidence: Evidence, findings: Sequence[str], floor_plan: FloorPlan | None = None
) -> bytes:
    script = f'"use strict";\n{_asset("chart.js")}\n{_asset("page.js")}'
    data = json.dumps(plot_data(evidence), separators=(",", ":"), allow_nan=False)
    page = Template(_asset("page.html")).substitute(
        title=escape(title),
        overview=escape(" ".join(evidence.overview())),
        mood="doubtful" if findings or evidence.notes else "clean",
        verdict=_verdict(findings, evidence.notes),
        tables=tables(evidence),
        flags=escape(_flags(evidence)),
        style=_asset("page.css"),
        # An id such as </script> must not end the element.
        data=data.replace("<", "\\u003c"),
        script=script,
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return page.encode(errors="backslashreplace")
