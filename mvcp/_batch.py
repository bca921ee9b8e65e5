"""Turns users' arrays into the tables that the kernels take."""

import math
import os

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._errors import InputError

Floats = NDArray[np.float64]
Shape = tuple[int, ...]


def cores() -> int:
    """The number of processors that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def floats(name: str, value: ArrayLike) -> Floats:
    """`value` as an array of doubles, in which None and masked entries are NaN."""
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "biufO":
            raise TypeError(f"it holds {array.dtype.name}")
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(f"{name} must be a regular array of real numbers: {error}") from None
    if array is not value and isinstance(value, np.ndarray) and np.ma.is_masked(value):
        return np.where(np.ma.getmaskarray(value), np.nan, array)
    return array


class Batch:
    """Arrays whose leading dimensions broadcast together, each with a row for each problem."""

    def __init__(self, **arrays: tuple[Floats, Shape]) -> None:
        """Take each array with the shape that one problem's part of it must have."""
        self._arrays = arrays
        leading = {}
        for name, (array, core) in arrays.items():
            split = array.ndim - len(core)
            if split < 0 or array.shape[split:] != core:
                raise InputError(
                    f"{name} must have shape {core}, or that after leading batch dimensions, "
                    f"not {array.shape}"
                )
            leading[name] = array.shape[:split]
        try:
            self.shape: Shape = np.broadcast_shapes(*set(leading.values()))
        except ValueError:
            sizes = ", ".join(f"{name} has {shape}" for name, shape in leading.items() if shape)
            raise InputError(f"the batch dimensions differ: {sizes}") from None
        self.rows = math.prod(self.shape)

    def table(self, name: str) -> Floats:
        """The array as contiguous rows. One that all problems share stays a single row."""
        array, core = self._arrays[name]
        width = math.prod(core)
        rows = 1 if array.size == width else self.rows
        if array.size != rows * width:
            array = np.broadcast_to(array, self.shape + core)
        if not (array.flags.c_contiguous and array.flags.aligned):
            array = array.copy()
        return array.reshape(rows, width)

    def place(self, row: int) -> str:
        """Words that locate a row in an error message."""
        index = [int(i) for i in np.unravel_index(row, self.shape)]
        return f" (at {index} in the batch)" if index else ""
