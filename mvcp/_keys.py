"""The number by which C, and a message, know a radio."""

from collections.abc import Collection
from zlib import crc32

import numpy as np
from numpy.typing import NDArray

from ._errors import InputError


def key_of(name: str) -> int:
    return crc32(name.encode("utf-8", "surrogatepass"))


def keys_of(names: Collection[str]) -> NDArray[np.uint32]:
    return np.fromiter(map(key_of, names), np.uint32, len(names))


def check_keys(names: Collection[str]) -> None:
    """Radios that share a key could not tell their own messages from each other's."""
    owners: dict[int, str] = {}
    for name in names:
        if (other := owners.setdefault(key_of(name), name)) != name:
            raise InputError(
                f"the ids {other!r} and {name!r} have the same CRC-32, by which radios are told "
                "apart. Rename one of them."
            )
