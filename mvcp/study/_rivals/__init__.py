"""The paper's rivals, each a function from a log to tracks."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from ..._errors import require
from ..._log import Log
from ..._tracks import Tracks
from . import belief, cone, network
from .follow import follow, no_cooperation
from .training import trained

__all__ = ["fgcp", "nncp", "nncp_with", "no_cooperation", "socp", "trained"]


def socp(log: Log, **options: Any) -> Tracks:
    """The second-order cone relaxation at each epoch, by Clarabel. It gives no covariance."""
    require("clarabel", "rivals")
    return follow(log, cone.solve, **options)


def fgcp(log: Log, **options: Any) -> Tracks:
    """Belief propagation on each epoch's factor graph, with confidence weights."""
    return follow(log, belief.solve, **options)


def nncp(log: Log, **options: Any) -> Tracks:
    """Neural corrections at each epoch. The first call trains on simulations, for some seconds."""
    return nncp_with(trained(), log, **options)


def nncp_with(networks: Sequence[network.Network], log: Log, **options: Any) -> Tracks:
    return follow(log, partial(network.solve, networks=networks), **options)
