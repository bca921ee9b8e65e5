"""State for each sender, which goes when the sender has gone."""

import math
from typing import Generic, TypeVar

LIFETIME = 600.0  # seconds
MOST_KEYS = 50_000

Key = TypeVar("Key")
Value = TypeVar("Value")


class Recent(Generic[Key, Value]):
    """A mapping whose entries last for one to two lifetimes after their last use."""

    def __init__(self) -> None:
        self._new: dict[Key, Value] = {}
        self._old: dict[Key, Value] = {}
        self._turned = -math.inf

    def get(self, key: Key, now: float) -> Value | None:
        if now > self._turned + LIFETIME or len(self._new) >= MOST_KEYS:
            self._new, self._old, self._turned = {}, self._new, now
        if key in self._old:
            self._new[key] = self._old.pop(key)
        return self._new.get(key)

    def put(self, key: Key, value: Value) -> Value:
        self._new[key] = value
        return value

    def values(self) -> list[Value]:
        return [*self._old.values(), *self._new.values()]
