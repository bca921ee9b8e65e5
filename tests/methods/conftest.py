import pytest

VARIANTS = {
    "paper": {"method": "paper"},
    "consensus": {"method": "consensus"},
    "joint": {"method": "joint"},
    "smooth": {"smooth": True},
    "joint-smooth": {"method": "joint", "smooth": True},
}


@pytest.fixture(params=VARIANTS)
def variant(request):
    """Options that choose anything but the default method's causal result."""
    return VARIANTS[request.param]


@pytest.fixture(params=["mvcp", "joint"])
def smoothable(request):
    return request.param
