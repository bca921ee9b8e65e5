import os
from fnmatch import fnmatch
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

NO_LOGS = "the measured logs are not in ../shared"
# Patterns of test ids, from tests/ on. A single test may also carry the marker itself.
SLOW = (
    "*/test_*sanitiz*.py::*",
    "*/test_*fuzz*.py::*",
    "c/test_platforms.py::*",
    "firmware/test_stm32.py::*",
    "study/test_cluster.py::*",
    "study/test_reproduce.py::*",
    "study/test_rivals.py::*",
    "test_docs.py::*study.md*",
)

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: left to `make test-slow`")


@pytest.hookimpl(tryfirst=True)  # before -m chooses
def pytest_collection_modifyitems(items):
    for item in items:
        if any(fnmatch(item.nodeid, f"tests/{pattern}") for pattern in SLOW):
            item.add_marker(pytest.mark.slow)


@pytest.fixture(scope="session")
def shared():
    """The folder of public logs beside the checkout, which the project does not ship."""
    folder = Path(__file__).resolve().parents[2] / "shared"
    if not (folder / "data").is_dir():
        pytest.skip(NO_LOGS)
    return folder


def pytest_sessionfinish(session):
    """CI installs every tool, so a skip there would hide a test. Only the logs may be missing."""
    terminal = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("MVCP_CI") and terminal:
        skips = [r for r in terminal.stats.get("skipped", []) if NO_LOGS not in r.longrepr[2]]
        if skips:
            terminal.line(f"\nFAILED: CI allows no skip, but {len(skips)} skipped", red=True)
            session.exitstatus = session.exitstatus or pytest.ExitCode.TESTS_FAILED
