"""The bounded queue between the thread that reads a source and the one that tracks."""

import re
import threading
import time
from collections import deque
from typing import NamedTuple

CAPACITY = 1 << 23  # bytes
OVERHEAD = 200  # bytes that Python takes for a packet, beside its text
LONGEST_LINE = 1 << 20


class Packet(NamedTuple):
    arrival: float  # Unix time
    text: bytes  # whole lines
    topic: str = ""
    retained: bool = False  # a broker kept it from some earlier time


class Inlet:
    """When it is full, a source that can wait does. Of any other, the oldest lines are dropped."""

    def __init__(self, capacity: int = CAPACITY) -> None:
        self._packets: deque[Packet] = deque()
        self._room = capacity
        self._changed = threading.Condition()
        self._ended = False
        self._error: Exception | None = None
        self.overflow = 0  # lines

    def put(
        self, text: bytes, topic: str = "", *, retained: bool = False, wait: bool = False
    ) -> None:
        size = len(text) + len(topic) + OVERHEAD
        with self._changed:
            while self._packets and size > self._room:
                if wait:
                    self._changed.wait()
                else:
                    self.overflow += len(self._pop().text.splitlines())
            # Stamped under the lock, so that no packet is older than a time that `take` gave.
            self._packets.append(Packet(round(time.time(), 6), text, topic, retained))
            self._room -= size
            self._changed.notify_all()

    def _pop(self) -> Packet:
        packet = self._packets.popleft()
        self._room += len(packet.text) + len(packet.topic) + OVERHEAD
        return packet

    def end(self, error: Exception | None = None) -> None:
        with self._changed:
            self._ended, self._error = True, error
            self._changed.notify_all()

    def take(self, timeout: float) -> Packet | None:
        """The next packet, an empty one if none comes in time, or None once the source ended."""
        with self._changed:
            if not self._packets and not self._ended:
                self._changed.wait(timeout)
            if self._packets:
                self._changed.notify_all()
                return self._pop()
            if self._error:
                raise self._error
            return None if self._ended else Packet(time.time(), b"")


class LineJoiner:
    """Whole lines from a stream's pieces. Of an endless line, only the start is kept."""

    def __init__(self, *, mid_line: bool = False) -> None:
        self.rest, self._mid_line = b"", mid_line

    def whole(self, piece: bytes) -> bytes:
        if self._mid_line:
            _, *after = re.split(rb"[\r\n]", piece, maxsplit=1)
            piece, self._mid_line = b"".join(after), not after
        end = max(piece.rfind(b"\n"), piece.rfind(b"\r")) + 1
        if not end:
            self.rest += piece[: LONGEST_LINE + 1 - len(self.rest)]
            return b""
        lines, self.rest = self.rest + piece[:end], piece[end:]
        return lines
