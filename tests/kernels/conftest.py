import pytest

from tests.c.bindings import Kernels


@pytest.fixture(scope="session", params=["double", "float"])
def c(request):
    """The portable C, in each real type."""
    return Kernels(request.param)


@pytest.fixture(scope="session", params=["mvcp", "paper"])
def method(request):
    return request.param
