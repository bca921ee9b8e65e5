"""Real `mvcp node` processes, on loopback."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path

import pytest

from tests.live.ports import free_ports

ROOT = Path(__file__).resolve().parents[2]
PATIENCE = 600  # seconds, after which a process is taken to hang


class Process:
    def __init__(self, folder, number, arguments):
        self.output, self.errors = (folder / f"{number}.{end}" for end in ("jsonl", "txt"))
        with self.output.open("wb") as output, self.errors.open("wb") as errors:
            self.popen = subprocess.Popen(
                [sys.executable, "-m", "mvcp", "node", *map(str, arguments)],
                stdin=subprocess.PIPE,
                stdout=output,
                stderr=errors,
                env={**os.environ, "PYTHONPATH": str(ROOT), "OPENBLAS_NUM_THREADS": "1"},
            )

    def write(self, *rows):
        lines = (row if isinstance(row, bytes) else json.dumps(row).encode() for row in rows)
        self.popen.stdin.write(b"".join(line + b"\n" for line in lines))
        self.popen.stdin.flush()

    @property
    def rows(self):
        return [json.loads(line) for line in self.output.read_text().split("\n")[:-1]]

    def wait_for(self, condition, meanwhile=lambda: None):
        """The rows printed from now on, once they meet the condition. No test is timed."""
        before, deadline = len(self.rows), time.monotonic() + PATIENCE
        while not condition(rows := self.rows[before:]):
            assert self.popen.poll() is None, self.errors.read_text()
            assert time.monotonic() < deadline, rows[-3:]
            meanwhile()
            time.sleep(0.1)
        return rows

    def finish(self):
        self.popen.stdin.close()
        return self.popen.wait(PATIENCE), self.errors.read_text()


@pytest.fixture
def launch(tmp_path):
    pytest.importorskip("zenoh", reason="needs eclipse-zenoh, of the extra 'live'")
    started = []

    def launch(*arguments):
        started.append(Process(tmp_path, len(started), arguments))
        return started[-1]

    yield launch
    for process in started:
        process.popen.kill()
        process.popen.wait()
        process.popen.stdin.close()


@pytest.fixture
def ports():
    return free_ports(5)


class Clock:
    """Stands for the module `time`, and moves only while someone sleeps."""

    def __init__(self):
        self.now = 1000.0

    def time(self):
        return self.now

    monotonic = time

    def sleep(self, seconds):
        self.now += max(seconds, 1e-6)


@pytest.fixture
def clock(monkeypatch):
    """The clock of a node that runs in this process."""
    pytest.importorskip("zenoh", reason="needs eclipse-zenoh, of the extra 'live'")
    clock = Clock()
    for module in ("_cli.node", "_live.clock", "_live.exchange", "_live.replay"):
        monkeypatch.setattr(f"mvcp.{module}.time", clock)
    return clock
