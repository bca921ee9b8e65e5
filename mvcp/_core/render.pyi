import numpy as np
from numpy.typing import NDArray

def render(table: NDArray[np.float64], styles: list[int | list[bytes]], delimiter: int) -> bytes:
    """A line of text for each column of `table`, whose rows are the fields.

    A field's style is a number of decimals, minus a number of significant digits, 0 for a text
    that reads back exactly, or the list of words that its values index. NaN is an empty cell.
    """
