"""`mvcp locate --scheduler`, on processes that listen on loopback only."""

import os
import subprocess
import sys
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
import pytest
from distributed import Client
from numpy.testing import assert_allclose, assert_array_equal

import mvcp
from mvcp._long import cluster as module

pytestmark = pytest.mark.slow

QUIET = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


class Cluster(NamedTuple):
    address: str
    processes: list[subprocess.Popen]  # the scheduler, and then the workers


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder, processes = tmp_path_factory.mktemp("dask"), []
    with ExitStack() as stack:

        def start(role, *arguments):
            command = [sys.executable, "-m", f"distributed.cli.dask_{role}", *QUIET, *arguments]
            processes.append(subprocess.Popen(command, cwd=Path(mvcp.__file__).parents[1]))
            stack.callback(processes[-1].wait)
            stack.callback(processes[-1].kill)

        file = ["--scheduler-file", folder / "scheduler.json"]
        start("scheduler", "--port", "0", *file)
        for _ in range(2):
            start("worker", *file, "--no-nanny", "--nthreads", "1", "--local-directory", folder)
        with Client(scheduler_file=str(file[1]), timeout=600, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=600)
            yield Cluster(client.scheduler.address, processes)


@pytest.fixture
def locate(cli, cluster):
    def run(log, *flags):
        log.save("log")
        result = cli("locate log -o tracks.parquet --scheduler", cluster.address, *flags)
        assert result.status == 0, result.err
        assert sorted(os.listdir()) == ["log", "tracks.parquet"]
        return mvcp.read_tracks("tracks.parquet"), result.out

    return run


@pytest.fixture
def tasks(monkeypatch):
    """The group of each task, and whether it began from the positions of the one before."""
    submit, seen = module._Job.submit, []

    def noted(job, stretch, group, handed_over=None):
        seen.append((group, handed_over is not None))
        return submit(job, stretch, group, handed_over)

    monkeypatch.setattr(module._Job, "submit", noted)
    monkeypatch.setattr("mvcp._long.split.STRETCH", 360)
    return seen


def test_it_listens_on_loopback_only(cluster):
    sockets = [s for p in cluster.processes for s in psutil.Process(p.pid).net_connections()]
    assert {found.laddr.ip for found in sockets if found.status == "LISTEN"} == {"127.0.0.1"}


def test_groups_that_share_no_link_give_the_rows_of_one_pass(locate, tasks):
    log = mvcp.simulate("yard", duration=20, vehicles=5, sensors=["odometry"])
    ranges = log.ranges
    side = [np.isin(ranges[end], ["D2", "D4"]) for end in ("from", "to")]
    kept = (side[0] == side[1]) | np.isin(ranges["to"], log.stations["id"])
    ranges = {name: column[kept] for name, column in ranges.items()}
    log = mvcp.Log(log.stations, ranges, log.fixes, odometry=log.odometry, options=log.options)
    (tracks, text), whole = locate(log), mvcp.locate(log)
    assert tasks == [(0, False), (1, False)]
    assert_array_equal(tracks.vehicle, whole.vehicle)
    assert_allclose(tracks.position, whole.position, atol=1e-6)
    assert_allclose(tracks.yaw, whole.yaw, atol=1e-6)
    assert f"Ranges   {whole.summary.ranges['used']:,} used" in text


@pytest.mark.parametrize("smooth", [False, True])
def test_stretches_have_the_error_of_one_pass_and_no_seams(locate, tasks, smooth):
    log = mvcp.simulate("hills", duration=1200, vehicles=3)
    tracks, whole = locate(log, *["--smooth"] * smooth)[0], mvcp.locate(log, smooth=smooth)
    assert len(tasks) >= 3
    assert_array_equal(tracks.time, whole.time)
    assert_array_equal(tracks.vehicle, whole.vehicle)
    assert mvcp.evaluate(tracks, log).rmse < 1.02 * mvcp.evaluate(whole, log).rmse
    for vehicle in log.vehicles:
        time, apart = tracks[vehicle].time[1:], tracks[vehicle].position - whole[vehicle].position
        jumps = np.linalg.norm(np.diff(apart, axis=0), axis=1)
        seams = (abs(time % 120 - 60) > 59.5) & (time > 1)  # at the ends of windows
        assert jumps[seams].max() < np.nanmax(jumps[~seams])


def test_what_only_the_start_tells_is_handed_on(locate, tasks):
    """Under level stations, a mirror image fits as well."""
    time = np.arange(0, 1100, 0.05)
    places = np.array([[0, 0, 6], [20, 0, 6], [20, 20, 6], [0, 20, 6]])
    ids, station = np.array([*"ABCD"]), np.arange(len(time)) % 4
    path = np.column_stack([10 + 3 * np.cos(time / 9), 10 + 3 * np.sin(time / 9), 0 * time])
    length = np.random.default_rng(0).normal(np.linalg.norm(path - places[station], axis=1), 0.05)
    log = mvcp.Log(
        {"id": ids, **dict(zip("xyz", places.T, strict=True))},
        {"time": time, "from": "tag", "to": ids[station], "range": length},
        starts={"vehicle": "tag", "x": 13, "y": 10, "z": 0, "sigma": 0.5},
    )
    tracks = locate(log)[0]
    assert (0, True) in tasks
    assert np.mean(tracks.status == "ok") > 0.99
    assert abs(tracks.position[:, 2]).max() < 2


def test_a_folder_that_a_worker_cannot_see_is_refused(cluster, refused, monkeypatch):
    monkeypatch.setattr(Client, "run", lambda *_, **__: {"far": (mvcp.__version__, False)})
    assert "far does not see" in refused("locate log -o t.csv --scheduler", cluster.address)
    assert not os.listdir()


def test_a_killed_worker_loses_nothing(cluster, locate, tasks, monkeypatch):
    """It comes last, since it leaves one worker."""
    log, finish = mvcp.simulate("hills", duration=1500, vehicles=3), module._Job.finish
    expected, text = locate(log)

    def kill_a_holder(job, stretch, futures, before):
        if before and all(process.poll() is None for process in cluster.processes):
            futures[0].result()
            (address,) = job.client.who_has(futures[:1])[futures[0].key]
            (victim,) = [
                p for p in cluster.processes if p.pid == job.client.run(os.getpid)[address]
            ]
            victim.kill()
            victim.wait()
        return finish(job, stretch, futures, before)

    monkeypatch.setattr(module._Job, "finish", kill_a_holder)
    tracks, after = locate(log)
    assert sum(process.poll() is None for process in cluster.processes) == 2
    assert_array_equal(tracks.position, expected.position)
    assert after == text
