"""Measurements as they come on standard input, and the epochs that they call for."""

import math
import os
import select
import time
import warnings
from collections import deque
from collections.abc import Iterator
from contextlib import suppress

from .._errors import InputError
from .._log.frame import Origin
from .._node import Node
from .clock import Epochs, Pace
from .exchange import Turn
from .lines import Measurement, Range, Station, apply, parse, range_line
from .network import Network

LONGEST_LINE = 65536
MAX_WARNINGS = 10
PATIENCE = 0.02  # seconds between looks at the network
SAME_CLOCK = 60.0  # seconds: time stamps this near the system's clock are taken to be on it
JUMP = 10.0  # seconds: a time stamp this far ahead is believed only if the next is no earlier


class Lines:
    """A file descriptor's lines, without blocking for longer than asked."""

    def __init__(self, descriptor: int) -> None:
        self._descriptor, self._rest = descriptor, b""
        self._ready: deque[bytes] = deque()
        self._open, self.number = True, 0

    @property
    def ended(self) -> bool:
        return not self._open and not self._ready

    def next(self, timeout: float) -> bytes | None:
        if not self._ready and self._open and select.select([self._descriptor], [], [], timeout)[0]:
            chunk = os.read(self._descriptor, LONGEST_LINE)
            self._open = bool(chunk)
            *whole, rest = (self._rest + (chunk or b"\n")).split(b"\n")
            self._ready.extend(whole)
            self._rest = rest[:LONGEST_LINE]
        self.number += bool(self._ready)
        return self._ready.popleft() if self._ready else None


class Stream:
    """Feeds a node from lines. Ranges to other vehicles are passed on to them, and theirs taken."""

    def __init__(
        self, node: Node, vehicle: str, origin: Origin | None, lines: Lines, network: Network
    ) -> None:
        self._node, self._vehicle, self._origin = node, vehicle, origin
        self._lines, self._network = lines, network
        self._stations = set(node._stations)
        self._first_shared: float | None = None
        self.unreadable = 0

    @property
    def _owners(self) -> dict[str, str]:
        return self._node._mounts.owners

    def _take_shared(self) -> None:
        for line in self._network.shared_ranges():
            with suppress(InputError):
                if isinstance(item := parse(line, self._vehicle, None, self._owners), Range):
                    apply(item, self._node)
                    self._first_shared = self._first_shared or item.time

    def _read(self, timeout: float) -> float | None:
        """Takes in at most one line, and returns its time if it has one."""
        self._take_shared()
        line = self._lines.next(min(max(timeout, 0), PATIENCE))
        try:
            item = (
                parse(line, self._vehicle, self._origin, self._owners)
                if line and line.strip()
                else None
            )
            taken = item is not None and apply(item, self._node)
        except InputError as error:
            self.unreadable += 1
            if self.unreadable <= MAX_WARNINGS:
                warnings.warn(f"line {self._lines.number} is skipped: {error}", stacklevel=1)
            return None
        if isinstance(item, Station):
            self._stations.add(item.id)
        if taken and isinstance(item, Range) and item.other not in self._stations:
            self._network.share_range(
                self._node._vehicle_of(item.other), range_line(item, self._vehicle)
            )
        return item.time if isinstance(item, Measurement) else None

    def turns(self, epochs: Epochs) -> Iterator[Turn]:
        """Each epoch when it is due, from the first measurement until the input ends."""
        while (first := self._read(PATIENCE)) is None:
            if self._first_shared and abs(self._first_shared - time.time()) < SAME_CLOCK:
                first = self._first_shared
                break
            if self._lines.ended:
                return
        if abs(first - time.time()) < SAME_CLOCK:
            yield from self._by_system_clock(Pace(epochs))
        else:
            yield from self._by_time_stamps(epochs, first)

    def _by_system_clock(self, pace: Pace) -> Iterator[Turn]:
        epoch = pace.present()
        while True:
            while (wait := pace.due(epoch) - time.time()) > 0:
                self._read(wait)
                if self._lines.ended:
                    time.sleep(min(wait, PATIENCE))
            # What has piled up meanwhile still counts, but a flood must not hold up the epoch.
            limit = time.monotonic() + pace.period / 10
            while self._read(0) is not None and time.monotonic() < limit:
                pass
            yield Turn(epoch, pace.due(epoch), pace.period)
            if self._lines.ended and epoch == pace.epochs.output_from(epoch):
                return
            epoch = pace.caught_up(epoch + 1)

    def _by_time_stamps(self, epochs: Epochs, first: float) -> Iterator[Turn]:
        """An epoch is due once a later measurement has come."""
        epoch, suspect, begun = epochs.of(first), math.inf, False
        while not self._lines.ended:
            if (stamp := self._read(PATIENCE)) is None:
                continue
            if not begun and stamp < epochs.time(epoch) - JUMP:
                epoch = epochs.of(stamp)
            if stamp >= suspect:
                yield Turn(epoch, time.time(), epochs.period)
                epoch, begun = epochs.of(suspect), True
            suspect = stamp if stamp > epochs.time(epoch) + JUMP else math.inf
            while suspect == math.inf and epoch < epochs.of(stamp):
                yield Turn(epoch, time.time(), epochs.period)
                epoch, begun = epoch + 1, True
        for remaining in range(epoch, epochs.output_from(epoch) + 1):
            yield Turn(remaining, time.time(), epochs.period)
