"""Ranges that both ends of one exchange logged."""

import numpy as np
from numpy.typing import NDArray

from .sheet import Sheet

# Both ends report the same range, each stamped as it reaches its logger.
ECHO_SECONDS = 0.0500005  # so that the rounding of a stamp in milliseconds does not decide
_MIX = np.uint64(0x9E3779B97F4A7C15)


def _by_hash(sheet: Sheet) -> tuple[NDArray[np.int32], NDArray[np.uint64]]:
    """The rows in the order of a hash of their link and range, and then of time; and the hash."""
    source, target = sheet["from"].codes, sheet["to"].codes
    keys = np.array(sheet["range"]).view(np.uint64)
    for part in (np.minimum(source, target), np.maximum(source, target)):
        keys ^= keys >> np.uint64(29)
        keys *= _MIX
        keys += part.astype(np.uint32)
    keys *= _MIX
    # With the row in the low bits, a plain sort does the work of a far slower stable argsort.
    low = np.uint64((1 << len(sheet).bit_length()) - 1)
    keys &= ~low
    keys |= np.arange(len(sheet), dtype=np.uint32)
    keys.sort()
    return (keys & low).astype(np.int32), keys & ~low


def echoes(sheet: Sheet, until: float = np.inf) -> NDArray[np.bool_]:
    """Which rows repeat one of the other end's from before that time.

    The sheet is sorted, and its two ends share their codes.
    """
    source, target = sheet["from"].codes, sheet["to"].codes
    found = np.zeros(len(sheet), bool)
    order, hashes = _by_hash(sheet)
    # At a high rate one end can log a range several times before the other end's copies come.
    for _ in range(4):
        at = np.flatnonzero(hashes[:-1] == hashes[1:])
        at = at[sheet["time"][order[at + 1]] - sheet["time"][order[at]] <= ECHO_SECONDS]
        first, second = order[at], order[at + 1]
        mirrored = (source[first] == target[second]) & (target[first] == source[second])
        at = at[mirrored & (sheet["range"][first] == sheet["range"][second])]
        if not len(at):
            break
        # In a chain of equal ranges each row pairs off once, so every second one stays.
        index = np.arange(len(at))
        chain = np.maximum.accumulate(np.where(np.diff(at, prepend=-2) == 1, 0, index))
        at = at[(index - chain) % 2 == 0]
        found[order[at + 1]] = sheet["time"][order[at]] < until
        unpaired = np.ones(len(order), bool)
        unpaired[at] = unpaired[at + 1] = False
        order, hashes = order[unpaired], hashes[unpaired]
    return found
