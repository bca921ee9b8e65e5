"""One HTML file with a map, which fetches nothing."""

import base64
import hashlib
import json
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import Any

import numpy as np

from .._tables import Floats
from .floor_plan import FloorPlan


def asset(name: str, package: str = __package__) -> str:
    return files(package).joinpath(name).read_text(encoding="utf-8")


def bullets(markup: Sequence[str]) -> str:
    return f"<ul>{''.join(f'<li>{item}</li>' for item in markup)}</ul>"


def site_data(
    ids: Sequence[str], stations: Floats, *, geodetic: bool, floor_plan: FloorPlan | None
) -> dict[str, Any]:
    """What `SiteMap` in map.js takes as its site."""
    places = np.round(stations, 3).tolist()
    return {
        "axes": ["east", "north"] if geodetic else ["x", "y"],
        "stations": [[name, *place] for name, place in zip(ids, places, strict=True)],
        "floorExtent": floor_plan.extent if floor_plan else None,
    }


def document(
    title: str,
    body: str,
    scripts: Sequence[str],
    data: object,
    floor_plan: FloorPlan | None,
    *,
    live: bool = False,
) -> bytes:
    """`body` is markup. The scripts follow chart.js and map.js, and find `data` in #data.

    A `live` page may fetch from the server that it came from.
    """
    script = "\n".join(['"use strict";', asset("chart.js"), asset("map.js"), *scripts])
    image = f'<img id="floor-plan" src="{floor_plan.data_url()}" hidden>' if floor_plan else ""
    page = Template(asset("document.html")).substitute(
        title=escape(title),
        style=asset("page.css") + asset("map.css"),
        connect=" connect-src 'self';" if live else "",
        body=body,
        floor_plan=image,
        # An id such as </script> must not end the element.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        script=script,
        digest=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
    )
    return page.encode(errors="backslashreplace")
