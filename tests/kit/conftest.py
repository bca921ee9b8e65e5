"""Real `mvcp live` processes and servers, on loopback. A test waits for events, and times none."""

import json
import os
import re
import shutil
import subprocess
import sys
import time
from contextlib import closing
from pathlib import Path

import pytest

from tests.kit.kits import write_site
from tests.report import browser as chromium

ROOT = Path(__file__).resolve().parents[2]
PATIENCE = 180  # seconds, after which a process is taken to hang


class Process:
    def __init__(self, stem, command):
        self._output, self._errors = stem.with_suffix(".out"), stem.with_suffix(".err")
        with self._output.open("wb") as output, self._errors.open("wb") as errors:
            self.popen = subprocess.Popen(
                list(map(str, command)),
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=errors,
                bufsize=0,
                env={**os.environ, "PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"},
            )

    def write(self, *lines):
        self.popen.stdin.write("".join(f"{line}\n" for line in lines).encode())

    @property
    def rows(self):
        return [json.loads(line) for line in self._output.read_text().split("\n")[:-1]]

    @property
    def said(self):
        return self._errors.read_text()

    def until(self, condition, meanwhile=lambda: None):
        deadline = time.monotonic() + PATIENCE
        while not (result := condition()):
            assert self.popen.poll() is None, self.said
            assert time.monotonic() < deadline, self.said
            meanwhile()
            time.sleep(0.03)
        return result

    def says(self, pattern, times=1):
        return self.until(lambda: re.findall(pattern, self.said)[times - 1 :])[0]

    def finish(self):
        self.popen.stdin.close()
        return self.popen.wait(PATIENCE)

    def kill(self):
        self.popen.kill()
        self.popen.wait()
        self.popen.stdin.close()


@pytest.fixture
def start(tmp_path):
    started = []

    def start(program, *arguments):
        if not (path := shutil.which(program) or shutil.which(program, path="/usr/sbin")):
            pytest.skip(f"{program} is not installed")
        started.append(Process(tmp_path / str(len(started)), [path, *arguments]))
        return started[-1]

    yield start
    for process in started:
        process.kill()


@pytest.fixture
def live(start):
    return lambda *arguments: start(sys.executable, "-m", "mvcp", "live", *arguments)


@pytest.fixture
def browser(tmp_path, monkeypatch):
    """As for reports, where no address resolves; but this one reaches 127.0.0.1."""
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("Chromium is not installed")
    flags = [flag.replace("~NOTFOUND", "~NOTFOUND, EXCLUDE 127.0.0.1") for flag in chromium.FLAGS]
    monkeypatch.setattr(chromium, "FLAGS", flags)
    with closing(chromium.Browser(program, tmp_path / "profile")) as browser:
        yield browser


@pytest.fixture
def site(tmp_path):
    return write_site(tmp_path / "site")
