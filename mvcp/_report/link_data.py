"""Which links were measured at each moment of the playback, and with what fate."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._tables import Floats
from .evidence import Evidence
from .packing import pack

WINDOW = 0.5  # seconds for which a range stays on the map, so that slow ranging does not flicker
MOST_FRAMES = 6_000
MOST_LINK_FRAMES = 1_000_000  # links looked at, summed over the frames
MOST_RUNS = 150_000

Whole = NDArray[np.int64]


class _Links:
    def __init__(self, evidence: Evidence, fates: NDArray[np.uint8], drawn: Whole) -> None:
        self.ranges, self.fates, self.drawn = evidence.log._tables.ranges, fates, drawn
        self.radios = int(drawn.max()) + 1

    def at(self, time: float) -> tuple[Whole, NDArray[np.uint8]]:
        """Each link between drawn radios as a key, and the fate of its latest range."""
        ranges = self.ranges
        start, end = np.searchsorted(ranges.time, [time - WINDOW + 1e-5, time + 1e-5])
        source, target = (self.drawn[ends[start:end]] for ends in (ranges.source, ranges.target))
        low, high = np.minimum(source, target), np.maximum(source, target)
        newest_first = np.flatnonzero(low >= 0)[::-1]
        keys, latest = np.unique((low * self.radios + high)[newest_first], return_index=True)
        return keys, self.fates[start + newest_first[latest]]

    def runs(self, times: Floats) -> tuple[Whole, Whole, Whole, NDArray[np.uint8]]:
        """Stretches of frames in which a link has one fate: key, first frame, length and fate."""
        keys, fates = zip(*map(self.at, times), strict=True)
        frame = np.repeat(np.arange(len(times)), [len(each) for each in keys])
        order = np.argsort(key := np.concatenate(keys), kind="stable")
        key, frame, fate = key[order], frame[order], np.concatenate(fates)[order]
        goes_on = (np.diff(key) == 0) & (np.diff(frame) == 1) & (fate[1:] == fate[:-1])
        starts = np.flatnonzero(np.append(len(key) > 0, ~goes_on))
        return key[starts], frame[starts], np.diff(starts, append=len(key)), fate[starts]


def link_data(evidence: Evidence, drawn: list[str]) -> dict[str, Any] | None:
    """The links' ends are indices of `drawn`. Frames lie further apart in a larger log."""
    if evidence.run is None or not len(evidence.run.range_fate) or not drawn:
        return None
    place = {name: index for index, name in enumerate(drawn)}
    places = np.array([place.get(name, -1) for name in evidence.residuals.names])
    links = _Links(evidence, evidence.run.range_fate, places)
    typical = np.mean([len(links.at(t)[0]) for t in evidence.start + np.linspace(0, evidence.span)])
    most = max(min(MOST_FRAMES, MOST_LINK_FRAMES / max(float(typical), 1)), 1)
    rate = evidence.rate
    epochs = round(evidence.span * rate) + 1
    stride = math.ceil(epochs / most)
    while True:
        frames = np.arange(0, epochs, stride)
        key, first, length, fate = links.runs(evidence.start + frames / rate)
        if len(key) <= MOST_RUNS or len(frames) == 1:
            break
        stride = math.ceil(stride * len(key) / MOST_RUNS)
    seen, rank = np.unique(fate, return_inverse=True)
    a, b = np.divmod(key, links.radios)
    runs = {"a": a, "b": b, "first": first, "length": length, "fate": rank}
    return {
        "period": stride / rate,
        "frames": len(frames),
        "fates": [evidence.fate_names[code] for code in seen],
        "runs": {name: pack(column) for name, column in runs.items()},
    }
