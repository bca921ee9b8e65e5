from collections import namedtuple

import pytest

from mvcp._cli import main

Result = namedtuple("Result", "status out err")


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run a command line in an empty folder."""
    monkeypatch.chdir(tmp_path)

    def run(line, *more):
        try:
            status = main([*line.split(), *map(str, more)])
        except SystemExit as stop:
            status = stop.code
        return Result(status, *capsys.readouterr())

    return run


@pytest.fixture
def refused(cli):
    """The one message of a command line that must end with status 2."""

    def run(line, *more):
        result = cli(line, *more)
        assert (result.status, result.out) == (2, "")
        assert result.err.count("\n") == 1
        return result.err

    return run
