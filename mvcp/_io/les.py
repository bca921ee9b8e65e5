"""The output of `les` in the shell of Qorvo's DWM1001: one epoch a line, with no time."""

import re
from collections import Counter
from pathlib import Path

import numpy as np

from .._errors import InputError
from .._log.sheet import LOCAL, Ids, Sheet, counted, warn
from .text import is_whole, lines, warn_cut

_NUMBER = r"\s*(-?\d+(?:\.\d+)?)"
RANGE = re.compile(rf"\b(\w+)\[{_NUMBER},{_NUMBER},{_NUMBER}\]={_NUMBER}(?!\S)")


def read_les(path: Path, vehicle: str, rate: float | None, start: float) -> list[Sheet]:
    if rate is None:
        raise InputError(
            f"{path}: `les` output has no time stamps. Give the tag's update rate, as in "
            f"`mvcp import {path} --rate 10 -o LOG`."
        )
    sites: dict[str, tuple[float, ...]] = {}
    dropped: Counter[str] = Counter()
    rows, anchors, epoch = [], [], 0
    for number, line in lines(path):
        found = RANGE.findall(line)
        # The shell prints two decimals, so a range that ends otherwise was cut.
        if not is_whole(line) and "[" in line and not re.search(r"(\]|=-?\d+\.\d\d+)\s*$", line):
            dropped[warn_cut(path, number)] += 1
            continue
        dropped["malformed"] += line.count("]=") - len(found)
        for anchor, *place, length in found:
            site = tuple(map(float, place))
            if sites.setdefault(anchor, site) != site:
                raise InputError(
                    f"{path}, line {number}: anchor {anchor} moves from {sites[anchor]} to "
                    f"{site}. Split the file where the anchors were set up anew."
                )
            anchors.append(anchor)
            rows.append((start + epoch / rate, float(length), number))
        epoch += "]=" in line or "le_us" in line
    if dropped["malformed"]:
        warn(f"{path}: {counted(dropped['malformed'], 'garbled range')} left out.")
    if len(sites) > 1 and len(set(sites.values())) == 1:
        warn(f"{path}: all anchors have the same position. Correct stations.csv.")
    time, length, numbers = np.array(rows).reshape(-1, 3).T.copy()
    ranges = {
        "time": time,
        "from": Ids.repeat(vehicle, len(time)),
        "to": Ids.of(anchors),
        "range": length,
    }
    positions = np.array(list(sites.values())).reshape(-1, 3).T
    stations = {"id": Ids.of(sites), **dict(zip(LOCAL, positions, strict=True))}
    stated = frozenset([*ranges, *stations])
    return [
        Sheet("stations", str(path), stations, stated=stated),
        Sheet("ranges", str(path), ranges, numbers.astype(np.int32), "line", stated, +dropped),
    ]
