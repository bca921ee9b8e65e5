import shutil

import pytest

from mvcp._sim import SCENES, run_scene
from mvcp._sim.run import at_equal_density
from tests.report.browser import Browser
from tests.report.scenes import run


@pytest.fixture(scope="session")
def thousand():
    return run(run_scene(at_equal_density(SCENES["nlos"], 1000), duration=5).log(), rounds=2)


@pytest.fixture(scope="session")
def browser(tmp_path_factory):
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("Chromium is not installed")
    browser = Browser(program, tmp_path_factory.mktemp("profile"))
    yield browser
    browser.close()
