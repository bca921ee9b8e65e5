"""GeoJSON (RFC 7946): a feature for each stretch of a vehicle's track that has one status."""

import json
from collections.abc import Iterable, Iterator
from itertools import chain, pairwise
from typing import Any, BinaryIO

import numpy as np

from .track_rows import TrackRows


def _features(tracks: TrackRows) -> Iterator[dict[str, Any]]:
    for vehicle, rows in tracks._rows_by_vehicle().items():
        columns = tracks._columns(rows)
        lat, lon, height, statuses = (columns[name] for name in ("lat", "lon", "height", "status"))
        points = np.column_stack([lon.round(9), lat.round(9), height.round(4)])
        status = np.where(np.isfinite(points).all(axis=1), statuses.codes, -1)
        # A line across the antimeridian would be drawn around the globe.
        breaks = (status[1:] != status[:-1]) | (abs(np.diff(lon)) > 180)
        for start, end in pairwise([0, *(np.flatnonzero(breaks) + 1), len(rows)]):
            if status[start] < 0:
                continue
            line = points[start:end].tolist()
            kind, coordinates = ("LineString", line) if len(line) > 1 else ("Point", line[0])
            yield {
                "type": "Feature",
                "properties": {
                    "vehicle": vehicle,
                    "status": statuses.names[status[start]],
                    "times": [round(time, 6) for time in tracks.time[rows[start:end]].tolist()],
                },
                "geometry": {"type": kind, "coordinates": coordinates},
            }


def write_geojson(pieces: Iterable[TrackRows], stream: BinaryIO) -> None:
    stream.write(b'{"type":"FeatureCollection","features":[')
    for index, feature in enumerate(chain.from_iterable(map(_features, pieces))):
        stream.write(b",\n" if index else b"\n")
        stream.write(json.dumps(feature, separators=(",", ":")).encode())
    stream.write(b"\n]}\n")
