import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
from distributed import Client

import mvcp
from mvcp.study import _cluster
from mvcp.study._methods import BUILT_IN
from mvcp.study._reproduce import run_study
from mvcp.study._trial import run_trial

QUIET = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@pytest.fixture
def cluster(tmp_path):
    """A scheduler and two workers, each a process of its own: the address and the workers."""
    with ExitStack() as stack:

        def start(role, *arguments):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *QUIET, *arguments]
            process = subprocess.Popen(command, cwd=Path(mvcp.__file__).parents[1])
            stack.callback(process.wait)
            stack.callback(process.kill)
            return process

        file = tmp_path / "scheduler.json"
        start("scheduler", "--port", "0", "--scheduler-file", file)
        options = ["--scheduler-file", file, "--no-nanny", "--nthreads", "1"]
        workers = [start("worker", *options, "--local-directory", tmp_path) for _ in range(2)]
        with Client(scheduler_file=str(file), timeout=600, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=600)
            yield client.scheduler.address, workers


def test_a_killed_worker_changes_no_number(plan, cluster, scheduler, tmp_path):
    address, (victim, survivor) = cluster
    methods = {name: BUILT_IN[name] for name in ("mvcp", "SOCP", "NNCP")}

    def kill(done, total):
        if done == 2:
            victim.kill()
            victim.wait()

    remote = run_study(tmp_path / "remote", plan, methods, 2, address, progress=kill)
    local = run_study(tmp_path / "local", plan, methods, 2, scheduler)
    assert victim.poll() is not None
    assert survivor.poll() is None
    assert remote.arrays.keys() == local.arrays.keys()
    for key, arrays in local.arrays.items():
        assert len(arrays["mse"]) == 2
        for name in arrays.keys() - {"epoch_seconds"}:
            np.testing.assert_array_equal(remote.arrays[key][name], arrays[name])


def test_local_processes_listen_on_loopback_only(scheduler):
    family = [psutil.Process(), *psutil.Process().children(recursive=True)]
    sockets = []
    for process in family:
        with suppress(psutil.NoSuchProcess):  # another test's, which has ended since
            sockets += process.net_connections()
    assert {found.laddr.ip for found in sockets if found.status == "LISTEN"} == {"127.0.0.1"}


def test_a_missing_scheduler_is_named(monkeypatch):
    monkeypatch.setattr("mvcp._dask.CONNECT_TIMEOUT", 0.3)
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{closed.getsockname()[1]}"
        with (
            pytest.raises(mvcp.InputError, match="no Dask scheduler"),
            _cluster.connect(address, None),
        ):
            pass


def test_a_worker_with_other_code_refuses(plan):
    with pytest.raises(mvcp.InputError, match="another version"):
        run_trial(plan.platform, 0, {}, "another digest")
