"""A fleet's measurements."""

from collections.abc import Mapping
from typing import Any

from ._tables import Tables


class Log:
    """Measurements of a fleet, with the options and the truth kept beside them."""

    _tables: Tables
    _dropped: dict[str, dict[str, int]]  # "ranges" or "fixes" -> cause -> rows left out on reading
    origin: tuple[float, float, float] | None
    options: Mapping[str, Any]
