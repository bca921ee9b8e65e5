"""Rows of the least-squares problem that are of one kind."""

from dataclasses import dataclass

from scipy import sparse

from .._tables import Floats
from .sample import Rows


@dataclass(frozen=True)
class Factor:
    """Rows that are divided by their stated sigmas. Those of one `group` share a learned scale."""

    name: str
    residual: Floats
    jacobian: sparse.csr_array
    group: Rows | None = None
    source: Rows | None = None  # each row's measurement, among those that were taken
    sigma: Floats | None = None  # the stated ones; None unless the rows are measurements
