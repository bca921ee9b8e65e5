import pytest

import mvcp
from tests.report.scenes import hall


@pytest.fixture(scope="module")
def tracks():
    return mvcp.locate(mvcp.Log(**hall(seconds=4)))
