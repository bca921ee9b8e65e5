import pytest

from tests.cli.conftest import cli, refused  # noqa: F401


@pytest.fixture
def small(monkeypatch):
    """Makes a log of a few thousand rows long, with many parts and windows, and an outline."""
    for name, value in {
        "_io.archive.BLOCK_BYTES": 16_000,
        "_io.long_table.PART_ROWS": 100,
        "_io.csv_reader.ROWS_AN_ID": 1,
        "_log.outline.HEAD": 200,
        "_log.outline.SAMPLE": 100,
        "_long.windows.ROWS_AN_ID": 1,
        "_long.windows.WINDOW_ROWS": 400,
        "_long.run.LONG_ROWS": 0,
        "_long.run.LONG_SECONDS": 0,
    }.items():
        monkeypatch.setattr(f"mvcp.{name}", value)
