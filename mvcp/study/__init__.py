"""The study of Tang et al. (2022), doi:10.3390/rs14236094, and the methods that it compares.

Each method is a function from a `Log` to `Tracks`, and takes `locate`'s options as keywords, or
from the log. `socp` and `nncp` need the `rivals` extra, and `reproduce` the `study` extra.
"""

from ._reproduce import reproduce
from ._rivals import fgcp, nncp, no_cooperation, socp

__all__ = ["fgcp", "nncp", "no_cooperation", "reproduce", "socp"]
