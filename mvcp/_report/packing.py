"""Columns of numbers as short text, which unpack.js reads back."""

import string
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

_LETTERS = np.frombuffer(
    f"{string.ascii_uppercase}{string.ascii_lowercase}{string.digits}+/".encode(), np.uint8
)
LARGEST = 1e14  # units; JavaScript's sums of these are exact


def pack(values: ArrayLike, unit: float = 1) -> dict[str, Any]:
    """Differences of the values in whole units, in Base64 variable-length quantities.

    A difference d has the code 2d + 1, or -2d if it is negative, and 0 stands for NaN. Each letter
    holds five bits of a code, the lowest first; its sixth bit says that more follow.
    """
    numbers = np.asarray(values, np.float64)
    known = ~np.isnan(numbers)
    whole = np.rint(numbers[known].clip(-LARGEST * unit, LARGEST * unit) / unit).astype(np.int64)
    steps = np.diff(whole, prepend=0)
    codes = np.zeros(len(numbers), np.int64)
    codes[known] = np.where(steps < 0, -2 * steps, 2 * steps + 1)
    shifts = np.arange(0, max(int(codes.max(initial=0)).bit_length(), 1), 5)
    rest = codes[:, None] >> shifts
    digits = (rest & 31) + 32 * (rest > 31)
    return {"unit": unit, "text": _LETTERS[digits[(rest > 0) | (shifts == 0)]].tobytes().decode()}
