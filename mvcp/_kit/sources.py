"""Standard input and serial ports, each read by a thread of its own."""

import os
import threading
from pathlib import Path
from typing import Any, Protocol

from .._errors import InputError, require
from .inlet import Inlet, LineJoiner
from .notes import Notes

RETRY = 0.5  # seconds between attempts to connect again
PIECE = 1 << 14  # bytes


class Source(Protocol):
    name: str  # for people, and so with no password

    def vehicle_of(self, topic: str) -> str:
        """The id for rows that name no vehicle."""

    def start(self, inlet: Inlet, notes: Notes) -> None:
        """Raises `InputError` if the first connection fails. Later ones are tried for ever."""

    def close(self) -> None: ...


class Pipe:
    """Standard input, a named pipe or a file, until it ends."""

    def __init__(self, path: Path | None) -> None:
        self.name = str(path or "standard input")
        self._path = path

    def vehicle_of(self, topic: str) -> str:
        return self._path.stem if self._path else "tag"

    def start(self, inlet: Inlet, notes: Notes) -> None:
        threading.Thread(target=self._read, args=(inlet,), daemon=True).start()

    def _read(self, inlet: Inlet) -> None:
        joiner = LineJoiner()
        try:
            with open(self._path or 0, "rb", 0, closefd=bool(self._path)) as stream:
                while piece := os.read(stream.fileno(), PIECE):
                    if lines := joiner.whole(piece):
                        inlet.put(lines, wait=True)
        except OSError as error:
            inlet.end(error)
        else:
            inlet.put(joiner.rest, wait=True)
            inlet.end()

    def close(self) -> None:
        """The thread may be blocked in a read, and ends with the process."""


def open_port(name: str, baud: int) -> Any:
    """Raises OSError, as pyserial's own errors are."""
    serial = require("serial", "kit")
    try:
        return serial.Serial(name, baud, timeout=RETRY)
    except OSError:
        raise
    except Exception as error:  # termios.error, or a ValueError for the speed
        raise OSError(str(error)) from None


def port_error(name: str, error: OSError) -> InputError:
    why = os.strerror(error.errno) if error.errno else error
    return InputError(
        f"{name} cannot be opened as a serial port: {why}. Check the name, and that you may use "
        "it (on Linux, in the group dialout)."
    )


class SerialPort:
    """`greetings` are sent after each connection, for kits that must be told to print."""

    QUIET = 0.02  # seconds: what comes this soon after opening may be the end of a line
    PAUSE = 1.0  # seconds between greetings, for a kit's shell to start

    def __init__(self, name: str, baud: int, greetings: list[bytes]) -> None:
        self.name, self._baud, self._greetings = name, baud, greetings
        self._closed = threading.Event()

    def vehicle_of(self, topic: str) -> str:
        return "tag"  # a port's name changes with the order of plugging in

    def start(self, inlet: Inlet, notes: Notes) -> None:
        try:
            port = open_port(self.name, self._baud)
        except OSError as error:
            raise port_error(self.name, error) from None
        threading.Thread(target=self._run, args=(port, inlet, notes), daemon=True).start()

    def _run(self, port: Any, inlet: Inlet, notes: Notes) -> None:
        while port is not None:
            try:
                with port:
                    self._read(port, inlet, notes)
            except OSError:
                notes.say(f"{self.name} is lost; waiting for it")
            port = self._reopen()

    def _reopen(self) -> Any:
        while not self._closed.wait(RETRY):
            try:
                return open_port(self.name, self._baud)
            except OSError:
                continue
        return None

    def _read(self, port: Any, inlet: Inlet, notes: Notes) -> None:
        self._closed.wait(self.QUIET)
        joiner = LineJoiner(mid_line=port.in_waiting > 0)
        notes.say(f"{self.name} is connected")
        if self._greetings:
            threading.Thread(target=self._greet, args=(port,), daemon=True).start()
        while not self._closed.is_set():
            if lines := joiner.whole(port.read(port.in_waiting or 1)):
                inlet.put(lines)

    def _greet(self, port: Any) -> None:
        for greeting in self._greetings:
            try:
                port.write(greeting)
            except OSError:
                return  # the reader notices too
            self._closed.wait(self.PAUSE)

    def close(self) -> None:
        self._closed.set()
