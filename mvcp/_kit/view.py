"""`--view`: a page that asks for the latest epoch again and again. Nothing is queued for it."""

import ipaddress
import json
import threading
import time
from collections import deque
from collections.abc import Callable
from html import escape
from http.server import BaseHTTPRequestHandler
from string import Template
from typing import Any
from urllib.parse import urlsplit

import numpy as np

from .._log.clocks import shown
from .._log.sheet import LOCAL, Ids
from .._report.document import asset, document
from .._report.ellipses import principal_axes
from .._report.floor_plan import FloorPlan
from .._report.link_data import WINDOW
from .._sensors import FATES
from .._track_table import STATUSES, TrackTable
from .findings import Findings
from .notes import Notes
from .server import Address, Server
from .setup import Setup
from .tracker import Step

MOST_LINKS = 10_000


def _listed(values: Any, decimals: int = 3) -> list[Any]:
    """With None for what is not finite."""
    rounded = np.round(values, decimals).astype(object)
    rounded[~np.isfinite(values)] = None
    return list(rounded.tolist())


def _vehicles(tracks: TrackTable) -> dict[str, Any]:
    heading = tracks.yaw
    return {
        "id": tracks._vehicles,
        "status": [STATUSES[code] for code in tracks._status_code.tolist()],
        "position": _listed(tracks.position),
        "velocity": _listed(tracks.velocity[:, :2], 2),
        "ellipse": _listed(np.column_stack(principal_axes(tracks.covariance))),
        "sigmaZ": _listed(np.sqrt(abs(tracks.covariance[:, 2, 2]))),
        "heading": None if heading is None else _listed(heading),
    }


def _links(steps: list[Step], names: list[str], owners: dict[str, str]) -> dict[str, list[int]]:
    """By the fate of each link's latest range, its two ends as places among `names`.

    `owners` are the vehicles of radios that have ids of their own.
    """
    parts, count = [], 0
    for step in reversed(steps):
        if step.links and count < MOST_LINKS:
            ends, fates = step.links
            owned = (Ids(tuple(owners.get(n, n) for n in e.names), e.codes) for e in ends)
            pairs = np.sort([end.index_in(names) for end in owned], axis=0)
            parts.append(np.vstack([pairs, fates]).astype(np.int64)[:, ::-1])
            count += len(fates)
    if not parts:
        return {}
    links = np.hstack(parts)
    links = links[:, links[0] >= 0]
    links = links[:, np.unique(links[0] * len(names) + links[1], return_index=True)[1]]
    return {FATES[f]: links[:2, links[2] == f].T.ravel().tolist() for f in np.unique(links[2])}


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def __init__(self, view: "View", *args: Any) -> None:
        self._view = view
        super().__init__(*args)

    def _is_addressed(self) -> bool:
        """A page from elsewhere could reach a loopback port under a name of its own."""
        if not ipaddress.ip_address(self.connection.getsockname()[0]).is_loopback:
            return True
        try:
            host = urlsplit(f"//{self.headers.get('Host', 'localhost')}").hostname or ""
            return host in ("localhost", self._view.host) or bool(ipaddress.ip_address(host))
        except ValueError:
            return False

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if not self._is_addressed() or path not in ("/", "/state"):
            self.send_error(404 if self._is_addressed() else 403)
            return
        body = self._view.page if path == "/" else self._view.state()
        self.send_response(200)
        self.send_header("Content-Type", "text/html" if path == "/" else "application/json")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Cache-Control", "no-store")
        self.end_headers()
        self.wfile.write(body)

    def log_message(self, format: str, *args: Any) -> None:
        """Standard error is for the run's own messages."""


class View:
    FRESH = 0.05  # seconds for which one answer serves every viewer

    def __init__(
        self,
        address: Address,
        title: str,
        setup: Setup,
        floor_plan: FloorPlan | None,
        findings: Findings,
        counts: Callable[[], dict[str, dict[str, int]]],
        notes: Notes,
    ) -> None:
        self._setup, self._findings, self._counts, self._notes = setup, findings, counts, notes
        self.host = address[0]
        body = Template(asset("page.html", __package__)).substitute(title=escape(title))
        data = {"floorExtent": floor_plan.extent if floor_plan else None}
        script = asset("page.js", __package__)
        self.page = document(title, body, [script], data, floor_plan, live=True)
        self._recent: deque[Step] = deque(maxlen=1000)
        self._latest: tuple[Step, float] | None = None  # with rows, and when it was made
        self._answer, self._answered = b"", -self.FRESH
        self._answering = threading.Lock()
        self._server = Server(address, lambda *args: _Handler(self, *args), "--view")
        findings.start()
        notes.say(f"the view is on http://{self._server.place}/")

    def show(self, step: Step) -> None:
        self._findings.add(step)
        self._recent.append(step)
        while self._recent[0].time < step.time - WINDOW:
            self._recent.popleft()
        if step.tracks is not None:
            self._latest = step, time.monotonic()

    def state(self) -> bytes:
        with self._answering:
            if time.monotonic() > self._answered + self.FRESH:
                self._answer = json.dumps(self._state(), separators=(",", ":")).encode()
                self._answered = time.monotonic()
            return self._answer

    def _state(self) -> dict[str, Any]:
        stations = self._setup.stations
        places = _listed(np.array([[row[axis] for axis in LOCAL] for row in stations.values()]))
        placed = {n: place for n, place in zip(stations, places, strict=True) if None not in place}
        span, found = self._findings.latest
        state = {
            "axes": ["east", "north"] if self._setup.origin else ["x", "y"],
            "stations": [[name, *place] for name, place in placed.items()],
            "findings": found,
            "findingsSpan": span,
            "warnings": self._notes.warnings,
            "counts": self._counts(),
        }
        if self._latest is None:
            return state
        step, made = self._latest
        assert step.tracks is not None
        owners = {n: row["vehicle"] for n, row in self._setup.rows.get("antennas", {}).items()}
        return state | {
            "time": step.time,
            "clock": shown(round(step.time, 1)),
            "age": time.monotonic() - made,
            "vehicles": _vehicles(step.tracks),
            "links": _links(list(self._recent), [*step.tracks._vehicles, *placed], owners),
        }

    def close(self) -> None:
        self._findings.close()
        self._server.close()
