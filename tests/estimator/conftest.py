import pytest


@pytest.fixture(params=range(3))
def seed(request):
    return request.param
