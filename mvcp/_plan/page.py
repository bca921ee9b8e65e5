"""A site plan as one HTML file."""

from html import escape
from string import Template

from .._report.document import asset, bullets, document, site_data
from .._report.floor_plan import FloorPlan
from .._report.packing import pack
from .._report.tables import section
from .accuracy import STATUSES, Accuracy
from .colours import COLOURS, EDGES, NEW_STATION, NO_POSITION_COLOUR
from .site_plan import SitePlan


def _cells(plan: SitePlan, accuracy: Accuracy) -> dict[str, object]:
    unit = plan.layout.range_sigma / 1000
    sigmas = {name: pack(getattr(accuracy, name), unit) for name in plan.maps()}
    return {**sigmas, "status": pack(accuracy.status), "heard": pack(accuracy.heard)}


def plan_page(title: str, plan: SitePlan, floor_plan: FloorPlan | None) -> bytes:
    layout, suggestion, weaknesses = plan.layout, plan.suggestion, plan.weaknesses()
    verdict = "<h2>Nothing is weak</h2>"
    if weaknesses:
        verdict = f"<h2>What is weak</h2>{bullets([escape(text) for text in weaknesses])}"
    head, *rows = plan.figures()
    about = "RMS, over the area that has a position. Walls and range offsets are not modelled."
    body = Template(asset("page.html", __package__)).substitute(
        title=escape(title),
        overview=escape(plan.overview()),
        mood="warning" if weaknesses else "clean",
        verdict=verdict,
        advice=escape(plan.advice()),
        table=section("Figures", about, head, rows),
    )
    geodetic = layout.origin is not None
    data = {
        "site": site_data(layout.ids, layout.stations, geodetic=geodetic, floor_plan=floor_plan),
        "maps": list(plan.maps()),
        "shape": plan.grid.shape,
        "extent": plan.grid.extent,
        "statuses": STATUSES,
        "edges": [edge * layout.range_sigma for edge in EDGES],
        "colours": COLOURS,
        "noPositionColour": NO_POSITION_COLOUR,
        "cells": _cells(plan, plan.accuracy),
        "suggestion": suggestion
        and {
            "label": NEW_STATION,
            "place": suggestion.place.tolist(),
            "cells": _cells(plan, suggestion.accuracy),
        },
    }
    scripts = [asset("unpack.js"), asset("page.js", __package__)]
    return document(title, body, scripts, data, floor_plan)
