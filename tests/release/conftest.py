import os
import shlex
import shutil
import sys
from pathlib import Path

import pytest

HERE = Path(__file__).parent


@pytest.fixture
def stored(tmp_path):
    """A copy of what release 0.1 wrote."""
    return Path(shutil.copytree(HERE / "stored", tmp_path / "stored"))


@pytest.fixture
def environment(tmp_path):
    """In which `mvcp` and `import mvcp` are this checkout's."""
    command = tmp_path / "bin" / "mvcp"
    command.parent.mkdir()
    command.write_text(f'#!/bin/sh\nexec {shlex.quote(sys.executable)} -m mvcp "$@"\n')
    command.chmod(0o755)
    path = os.pathsep.join([str(command.parent), os.environ["PATH"]])
    return {**os.environ, "PATH": path, "PYTHONPATH": str(HERE.parents[1])}
