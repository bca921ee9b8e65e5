import numpy as np
from numpy.typing import NDArray

def scan(
    text: bytes,
    delimiter: int,
    point: int,
    slots: NDArray[np.int32],
    time_slot: int,
    numbers: NDArray[np.float64],
    codes: NDArray[np.int32],
    shapes: NDArray[np.int32],
    names: dict[bytes, int],
) -> tuple[int, int, int, bool, list[tuple[list[int], list[bytes]]]]:
    """Read rows until the text or the arrays end, or a quotation is left open.

    Field i goes to row `slots[i]` of `numbers` followed by `codes`, or nowhere if that is -1.
    Text is coded through `names`, which grows; an empty cell is NaN or code 0. The three rows of
    `shapes` get each row's line from 0, its count of fields, and that count less any empty ones
    at its end. Empty rows and comments are passed over.

    Returns the rows read, the bytes used, the lines passed, whether any cell of `time_slot`
    was an ISO time, and for each row of `numbers` the places and the texts of the other cells
    that are not plain numbers.
    """
