"""`--nmea`: one vehicle's position, served as a receiver would."""

import socket
import threading
import time
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from .._log.clocks import _is_unix
from .._log.sheet import listed
from .._track_table import STATUSES, TrackTable
from .notes import Notes
from .sentences import fix, no_fix
from .server import Address, Server
from .sources import RETRY, open_port, port_error
from .tracker import Step

BACKLOG = 16  # epochs for a client on TCP; one that is further behind skips the oldest
SILENCE = 1.0  # seconds beyond an epoch's period, after which there is no fix


class Receiver:
    """Serves a TCP address, or writes to the serial port of that name."""

    def __init__(
        self,
        port: Address | str,
        baud: int,
        vehicle: str | None,
        period: float,
        geoid: float,
        notes: Notes,
    ) -> None:
        self._vehicle, self._period, self._geoid, self._notes = vehicle, period, geoid, notes
        self._epochs: deque[bytes] = deque(maxlen=BACKLOG)
        self._count, self._closed = 0, False
        self._changed = threading.Condition()
        self._lead = 0.0  # of the sentences' clock over this machine's
        self._server = None
        if isinstance(port, str):
            try:
                opened = open_port(port, baud)
            except OSError as error:
                raise port_error(port, error) from None
            threading.Thread(target=self._write, args=(opened, port, baud), daemon=True).start()
        else:
            self._server = Server(port, self._serve, "--nmea")
        notes.say(f"NMEA is on {f'tcp://{self._server.place}' if self._server else port}")

    def _row(self, tracks: TrackTable) -> int | None:
        """The vehicle's, if it is fit to be sent."""
        names = tracks._vehicles
        if self._vehicle is None and len(names) == 1:
            self._vehicle = names[0]
            self._notes.say(f"NMEA gives the position of {self._vehicle}")
        if self._vehicle not in names:
            if names:
                whom = f"{self._vehicle} is not heard" if self._vehicle else "there are several"
                text = f"NMEA has no fix: {whom}. Give --nmea-vehicle one of {listed(names)}."
                self._notes.warn(text, "nmea vehicle")
            return None
        if tracks.origin is None:
            self._notes.warn("NMEA has no fix until --origin LAT,LON,HEIGHT places x,y,z on Earth.")
            return None
        row = names.index(self._vehicle)
        return row if STATUSES[tracks._status_code[row]] == "ok" else None

    def show(self, step: Step) -> None:
        if (tracks := step.tracks) is None:
            return
        row, now = self._row(tracks), time.time()
        moment = step.time if row is None else float(tracks.time[row])
        moment = moment if _is_unix(moment) else now
        text = no_fix(moment) if row is None else fix(tracks, row, moment, self._geoid)
        with self._changed:
            self._epochs.append(text)
            self._count, self._lead = self._count + 1, moment - now
            self._changed.notify_all()

    def _feed(self, send: Callable[[bytes], object], backlog: int) -> None:
        sent = self._count
        while True:
            with self._changed:
                if self._count == sent and not self._closed:
                    self._changed.wait(self._period + SILENCE)
                fresh, sent = min(self._count - sent, backlog), self._count
                if self._closed and not fresh:
                    return
                text = b"".join(list(self._epochs)[-fresh:]) if fresh else b""
            send(text or no_fix(time.time() + self._lead))

    def _serve(self, client: socket.socket, *_: Any) -> None:
        # A small buffer keeps old positions from piling up before a slow reader.
        client.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 8192)
        self._feed(client.sendall, BACKLOG)

    def _write(self, port: Any, name: str, baud: int) -> None:
        def send(text: bytes) -> None:
            port.write(text)
            time.sleep(10 * len(text) / baud)  # a slow line skips epochs, and does not lag

        while not self._closed:
            with suppress(OSError):
                port = port or open_port(name, baud)
                with port:
                    self._feed(send, 1)
            port = None
            time.sleep(RETRY)

    def close(self) -> None:
        with self._changed:
            self._closed = True
            self._changed.notify_all()
        if self._server:
            self._server.close()
