"""A vehicle's share of a log, played against the clock."""

import time
import warnings
from collections.abc import Iterator

from .._errors import InputError
from .._log import Log
from .._log.spec import MEASUREMENTS
from .._node import Node
from .clock import Epochs, Pace
from .exchange import Turn
from .share import Share

STALE = 1.0  # seconds after its first measurement, past which a vehicle's start no longer holds


def pace_of(log: Log, epochs: Epochs, start: float, speed: float) -> Pace:
    """The log's first epoch falls at `start`, for every vehicle alike."""
    tables = log._tables
    measured = (getattr(tables, kind) for kind in MEASUREMENTS)
    first = min(float(rows.time[0]) for rows in measured if len(rows.time))
    return Pace(epochs, epochs.time(epochs.of(first)), start, speed)


def replay(node: Node, share: Share, pace: Pace) -> Iterator[Turn]:
    """Feeds the node, and gives each epoch when it is due. A late starter joins at the present."""
    epochs = pace.epochs
    epoch = pace.caught_up(epochs.of(share.first))
    last = epochs.output_from(epochs.of(share.last))
    if epoch > last:
        raise InputError("this vehicle's part of the replay is over. Give a later --start.")
    fed = epochs.time(epoch - 1)
    if share.start and fed < share.first + STALE:
        node.start(*share.start)
    elif share.start:
        late = fed - share.first
        warnings.warn(f"it joins {late:.0f} s into its log, too late for its start", stacklevel=1)
    while epoch <= last:
        while (wait := pace.due(epoch) - time.time()) > 0:
            time.sleep(min(wait, 1))
        share.feed(node, fed, epochs.time(epoch))
        fed = epochs.time(epoch)
        yield Turn(epoch, pace.due(epoch), pace.period)
        epoch = max(min(pace.caught_up(epoch + 1), last), epoch + 1)
