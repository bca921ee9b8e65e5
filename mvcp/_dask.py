"""Connects to a Dask cluster. `extra` names the extra of mvcp that the work needs."""

import warnings
from importlib.util import find_spec
from typing import Any

from ._errors import InputError, require

CONNECT_TIMEOUT = 10  # s


def client_of(address: Any, extra: str) -> Any:
    distributed = require("distributed", extra)
    try:
        return distributed.Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address} ({error}). Start one with "
            "'dask scheduler', or leave --scheduler out to use this machine."
        ) from None


def check_workers(client: Any, scheduler: str, extra: str) -> None:
    """Wait for a worker, and make sure of mvcp: a worker without it would stall in silence."""

    def has_mvcp() -> bool:  # a local function travels by value, so it runs without mvcp
        return find_spec("mvcp") is not None

    if not client.nthreads():
        warnings.warn(f"waiting for workers: {scheduler} has none yet.", stacklevel=1)
        client.wait_for_workers(1)
    found = {
        scheduler: client.run_on_scheduler(has_mvcp),
        **client.run(has_mvcp, on_error="ignore"),
    }
    if without := [address for address in found if not found[address]]:
        raise InputError(
            f"mvcp is not installed at {', '.join(without)}. Install the same version, with its "
            f"'{extra}' extra, for the scheduler and every worker."
        )
