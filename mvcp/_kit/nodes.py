"""The estimates that `mvcp node`s publish over Zenoh."""

import re
from pathlib import Path
from typing import Any

from .._errors import InputError
from .._live.network import configure, estimates_key, open_session
from .inlet import Inlet
from .notes import Notes


class Nodes:
    """`zenoh://[PORT,...][/FLEET]`. The ports are on loopback, and only `config` reaches beyond."""

    def __init__(self, url: str, config: Path | None) -> None:
        found = re.fullmatch(r"zenoh://([0-9,]*)(?:/([\w.-]*))?", url)
        ports = [int(port) for port in found[1].split(",") if port] if found else []
        if not found or not (ports or config) or not all(0 < port < 65536 for port in ports):
            raise InputError(
                "nodes are watched as zenoh://PORT,PORT[/FLEET]. Other hosts go in --config."
            )
        self.name, self._fleet = url, found[2] or "fleet"
        self._config = configure(config, None, ports)
        self._session: Any = None

    def vehicle_of(self, topic: str) -> str:
        return ""

    def start(self, inlet: Inlet, notes: Notes) -> None:
        self._session = open_session(self._config)
        self._subscriber = self._session.declare_subscriber(
            estimates_key(self._fleet), lambda sample: inlet.put(sample.payload.to_bytes())
        )
        notes.say(f"listening for the nodes of {self._fleet!r}")

    def close(self) -> None:
        if self._session is not None:
            self._session.close()
