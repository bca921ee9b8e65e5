"""3D cooperative positioning from GNSS fixes and radio ranges."""

from . import _startup  # noqa: F401  (first, so that Ctrl-C is clean while NumPy loads)
from ._calibrate import calibrate
from ._errors import InputError
from ._evaluate import evaluate
from ._fleet import Fleet
from ._fusion import consensus, kl_divergence, kla
from ._include import get_include
from ._io import read_log, read_tracks
from ._locate import locate
from ._log import Log
from ._multilaterate import Fix, multilaterate
from ._node import Estimate, Node
from ._sim import simulate
from ._summary import Summary
from ._tracks import Tracks

__version__ = "0.2.0"

__all__ = [
    "Estimate",
    "Fix",
    "Fleet",
    "InputError",
    "Log",
    "Node",
    "Summary",
    "Tracks",
    "calibrate",
    "consensus",
    "evaluate",
    "get_include",
    "kl_divergence",
    "kla",
    "locate",
    "multilaterate",
    "read_log",
    "read_tracks",
    "simulate",
]
