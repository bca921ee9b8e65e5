"""A subscription to an MQTT broker."""

import os
from typing import Any
from urllib.parse import unquote, urlsplit

from .._errors import InputError, require
from .inlet import Inlet
from .notes import Notes

KEEPALIVE = 10  # seconds; a broker that has gone silent is noticed within two of these
PASSWORD = "MVCP_MQTT_PASSWORD"


class Broker:
    """`mqtt://[USER[:PASSWORD]@]HOST[:PORT][/TOPIC]`, or `mqtts://` for TLS."""

    def __init__(self, url: str) -> None:
        self._mqtt = require("paho.mqtt.client", "kit")
        try:
            self._url = urlsplit(url, allow_fragments=False)  # a # is MQTT's wildcard
            self._port = self._url.port or (8883 if self._url.scheme == "mqtts" else 1883)
        except ValueError:
            raise InputError("the broker's address is not mqtt://HOST[:PORT]/TOPIC") from None
        if not self._url.hostname:
            raise InputError("the broker's address has no host. Write mqtt://HOST[:PORT]/TOPIC")
        self._topic = unquote(self._url.path[1:]) or "#"
        self._levels = levels = self._topic.split("/")
        if "#" in levels[:-1] or any(len(part) > 1 and {*part} & {*"+#"} for part in levels):
            raise InputError(f"in the topic {self._topic!r}, + must be a level, and # the last")
        self.name = f"{self._url.scheme}://{self._url.netloc.rpartition('@')[2]}/{self._topic}"
        self._client = self._mqtt.Client(self._mqtt.CallbackAPIVersion.VERSION2)
        self._connected = self._ever_connected = False

    def vehicle_of(self, topic: str) -> str:
        """The level that the first wildcard stands for, or else the last."""
        if self._topic == "#":
            return topic
        wild = (at for at, level in enumerate(self._levels) if level in ("+", "#"))
        levels = topic.split("/")
        return levels[min(next(wild, len(levels)), len(levels) - 1)]

    def start(self, inlet: Inlet, notes: Notes) -> None:
        self._inlet, self._notes, client, url = inlet, notes, self._client, self._url
        if url.username:
            password = unquote(url.password) if url.password else os.environ.get(PASSWORD)
            client.username_pw_set(unquote(url.username), password)
        if url.scheme == "mqtts":
            client.tls_set()
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message, client.on_disconnect = self._on_message, self._on_disconnect
        client.reconnect_delay_set(1, 2)
        try:
            client.connect(url.hostname, self._port, KEEPALIVE)
        except (OSError, ValueError) as error:
            raise InputError(f"{self.name} cannot be reached: {error}") from None
        client.loop_start()

    def _refused(self, why: object) -> None:
        if self._ever_connected:
            self._notes.warn(f"{self.name} refuses the connection: {why}")
        else:
            self._inlet.end(InputError(f"{self.name} refuses the connection: {why}"))

    def _on_connect(self, client: Any, _: Any, __: Any, reason: Any, ___: Any) -> None:
        if reason.is_failure:
            self._refused(reason)
        else:
            client.subscribe(self._topic)

    def _on_subscribe(self, _: Any, __: Any, ___: Any, reasons: Any, ____: Any) -> None:
        if reasons[0].is_failure:
            self._refused("the topic may not be read")
        else:
            self._connected = self._ever_connected = True
            self._notes.say(f"{self.name} is connected")

    def _on_disconnect(self, *_: Any) -> None:
        if self._connected:
            self._notes.say(f"{self.name} is lost; waiting for it")
        elif not self._ever_connected:
            self._notes.warn(f"{self.name} does not answer as a broker. Check the port, and TLS.")
        self._connected = False

    def _on_message(self, _: Any, __: Any, message: Any) -> None:
        text = message.payload
        if text.lstrip()[:1] in (b"{", b"[") and text.rstrip()[-1:] in (b"}", b"]"):
            text = text.replace(b"\n", b" ").replace(b"\r", b" ")  # JSON may be spread over lines
        self._inlet.put(text, message.topic, retained=message.retain)

    def close(self) -> None:
        self._connected, self._ever_connected = False, True
        self._client.disconnect()
