import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

NO_LOGS = "the measured logs are not in ../shared"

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
