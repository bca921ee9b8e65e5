"""Broadcasts between nodes, over Zenoh."""

import json
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from .._errors import InputError, require
from .._keys import key_of

BACKLOG = 8192  # of samples not yet read; the oldest give way

# These hold wherever a config file is silent. Zenoh's own would listen and scout everywhere.
_UNLESS_SET = {
    "mode": "peer",
    "scouting/multicast/enabled": False,
    "scouting/gossip/enabled": False,
    "scouting/delay": 100,
    "connect/retry": {"period_init_ms": 250, "period_max_ms": 1000, "period_increase_factor": 2},
}


def _loopback(port: int) -> str:
    return f"tcp/127.0.0.1:{port}"


def configure(file: Path | None, port: int | None, peers: Sequence[int]) -> Any:
    """Zenoh's configuration. Only `file` can reach beyond loopback."""
    zenoh = require("zenoh", "live")
    stock = zenoh.Config()
    config = zenoh.Config()
    if file is not None:
        try:
            config = zenoh.Config.from_json5(file.read_text(encoding="utf-8-sig"))
        except (zenoh.ZError, UnicodeError) as error:
            raise InputError(f"{file} is not a Zenoh configuration in JSON5: {error}") from None
    for key, value in _UNLESS_SET.items():
        if config.get_json(key) == "null":
            config.insert_json5(key, json.dumps(value))

    def endpoints(side: str) -> list[str]:
        key = f"{side}/endpoints"
        given = (
            [] if config.get_json(key) == stock.get_json(key) else json.loads(config.get_json(key))
        )
        mode = json.loads(config.get_json("mode"))
        return list(given.get(mode) or [] if isinstance(given, dict) else given)

    listen = endpoints("listen") + ([_loopback(port)] if port else [])
    connect = endpoints("connect") + [_loopback(peer) for peer in peers if peer != port]
    config.insert_json5("listen/endpoints", json.dumps(listen or [_loopback(0)]))
    config.insert_json5("connect/endpoints", json.dumps(connect))
    config.insert_json5("transport/shared_memory/enabled", "false")
    return config


def open_session(config: Any) -> Any:
    zenoh = require("zenoh", "live")
    try:
        return zenoh.open(config)
    except zenoh.ZError as error:
        raise InputError(
            f"Zenoh cannot start. Is another node on that port? It says: {error}"
        ) from None


def estimates_key(fleet: str) -> str:
    return f"mvcp/{fleet}/estimates"


class Network:
    """No call waits for a peer: what a slow one cannot take is dropped."""

    def __init__(self, config: Any, fleet: str, vehicle: str) -> None:
        zenoh = require("zenoh", "live")
        self._session = open_session(config)
        self._prefix, self._estimates = f"mvcp/{fleet}", estimates_key(fleet)
        self._manner = {
            "congestion_control": zenoh.CongestionControl.DROP,
            "express": True,
            "allowed_destination": zenoh.Locality.REMOTE,
        }
        self._publisher = self._session.declare_publisher(
            f"{self._prefix}/messages", **self._manner
        )
        self._messages, self._ranges = (
            self._session.declare_subscriber(key, zenoh.handlers.RingChannel(BACKLOG))
            for key in (f"{self._prefix}/messages", self._ranges_key(vehicle))
        )

    def _ranges_key(self, vehicle: str) -> str:
        return f"{self._prefix}/ranges/{key_of(vehicle):08x}"

    @staticmethod
    def _drain(subscriber: Any) -> Iterator[bytes]:
        for _ in range(BACKLOG):
            if (sample := subscriber.try_recv()) is None:
                return
            yield sample.payload.to_bytes()

    def broadcast(self, message: bytes) -> None:
        self._publisher.put(message)

    def messages(self) -> Iterator[bytes]:
        return self._drain(self._messages)

    def share_range(self, vehicle: str, line: bytes) -> None:
        """Hand a range to its other end."""
        self._session.put(self._ranges_key(vehicle), line, **self._manner)

    def share_estimate(self, line: str) -> None:
        """For `mvcp live`. Nothing is sent while no one watches."""
        self._session.put(self._estimates, line.encode(), **self._manner)

    def shared_ranges(self) -> Iterator[bytes]:
        return self._drain(self._ranges)

    def close(self) -> None:
        self._session.close()
