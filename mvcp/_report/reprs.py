"""Tracks in a few words for a terminal, and in a short table for a notebook."""

from html import escape

import numpy as np
from numpy.typing import NDArray

from .._log.sheet import counted, listed
from .._track_table import STATUSES, UNKNOWN, TrackTable
from .words import figure, percent, seconds, short

MOST_VEHICLES = 10


def _shares(codes: NDArray[np.uint8]) -> str:
    counts = zip(STATUSES, np.bincount(codes), strict=False)
    return ", ".join(f"{percent(count, len(codes))} {name}" for name, count in counts if count)


def _headline(tracks: TrackTable) -> str:
    text = f"{counted(len(tracks), 'row')} of {counted(len(tracks._vehicles), 'vehicle')}"
    if not len(tracks):
        return text
    names = listed((repr(short(name, 20)) for name in tracks._vehicles), 3)
    span = seconds(tracks.time[-1] - tracks.time[0])
    return f"{text} ({names}) over {span}; {_shares(tracks._status_code)}"


def tracks_text(tracks: TrackTable) -> str:
    return f"<Tracks: {_headline(tracks)}>"


def tracks_html(tracks: TrackTable) -> str:
    def line(tag: str, *cells: str) -> str:
        return f"<tr>{''.join(f'<{tag}>{escape(cell)}</{tag}>' for cell in cells)}</tr>"

    lines = [line("th", "vehicle", "rows", "last x", "y", "z", "3D sigma", "status")]
    for index, name in enumerate(tracks._vehicles[:MOST_VEHICLES]):
        rows = np.flatnonzero(tracks._vehicle_index == index)
        codes = tracks._status_code[rows]
        last = ["-"] * 4
        if len(known := rows[codes != UNKNOWN]):
            sigma = abs(np.trace(tracks.covariance[known[-1]])) ** 0.5
            last = [figure(value) for value in (*tracks.position[known[-1]], sigma)]
        lines.append(line("td", short(name), f"{len(rows):,}", *last, _shares(codes)))
    rest = len(tracks._vehicles) - MOST_VEHICLES
    more = f"<p>and {counted(rest, 'more vehicle')}</p>" if rest > 0 else ""
    return f"<p>Tracks: {escape(_headline(tracks))}</p><table>{''.join(lines)}</table>{more}"
