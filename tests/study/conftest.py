import math
from contextlib import ExitStack

import pytest

from mvcp._sim import Scene
from mvcp.study._plan import Plan, Platform


@pytest.fixture(scope="session")
def plan():
    """Every experiment, as small as it can be."""
    platform = Platform(Scene(4, radio_range=math.inf), 20)
    return Plan(6, (math.inf,), sigmas=(0.0, 0.1), fleet_scales=(0.5, 1.0), platform=platform)


@pytest.fixture(scope="session")
def scheduler():
    """The address of a running cluster, which saves time in tests that are not about clusters."""
    from mvcp.study import _cluster

    with pytest.MonkeyPatch.context() as patch, ExitStack() as stack:
        patch.setattr("mvcp._dask.CONNECT_TIMEOUT", 600)  # a busy machine is not a missing one
        client = stack.enter_context(_cluster.connect(None, 1))
        yield client.scheduler.address
