import warnings

import pytest

import mvcp
from mvcp._log.sheet import InputWarning
from tests.files.helpers import folder


@pytest.fixture(autouse=True)
def _no_stray_warnings():
    """A good file must read in silence."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", InputWarning)
        warnings.simplefilter("error", RuntimeWarning)
        yield


@pytest.fixture
def read(tmp_path_factory):
    """Read a log from its files' contents."""

    def read_files(origin=None, encoding=None, **files):
        path = folder(tmp_path_factory.mktemp("log"), **files)
        return mvcp.read_log(path, origin=origin, encoding=encoding)

    return read_files
