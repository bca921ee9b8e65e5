"""The number by which C, and a message, know a radio."""

from collections.abc import Collection
from zlib import crc32

import numpy as np
from numpy.typing import NDArray


def key_of(name: str) -> int:
    return crc32(name.encode("utf-8", "surrogatepass"))


def keys_of(names: Collection[str]) -> NDArray[np.uint32]:
    return np.fromiter(map(key_of, names), np.uint32, len(names))
