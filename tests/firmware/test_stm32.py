"""The replay firmware on QEMU. `make stm32` checks the budgets; these try other inputs."""

import subprocess
import sys

import numpy as np
import pytest

import mvcp
from csrc.stm32.check import ORIGIN, displaced
from csrc.stm32.recording import record, replay
from mvcp._sim.network import lossy
from mvcp._sim.run import run_scene
from mvcp._sim.scenes import Scene
from tests.c.build import CSRC, tool


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    tool("arm-none-eabi-gcc", "gcc-arm-none-eabi")
    tool("qemu-system-arm", "qemu-system-arm")
    folder = tmp_path_factory.mktemp("stm32")
    command = ["make", "-s", "-C", CSRC / "stm32", f"OUT={folder}", f"HOST_PYTHON={sys.executable}"]
    return folder, subprocess.run(command, capture_output=True, text=True, check=False)


@pytest.fixture
def firmware(built):
    return built[0] / "replay.elf"


def test_the_budgets_hold(built):
    assert built[1].returncode == 0, built[1].stdout + built[1].stderr


def test_map_coordinates_and_weeks_of_uptime_cost_float_nothing(firmware):
    log = run_scene(Scene(vehicles=6, side=60, asynchronous=True), duration=3).log()
    near, _ = replay(firmware, record(log, (0, 0, 0), rounds=4))
    far, gap = replay(firmware, record(displaced(log), ORIGIN, rounds=4, **log.options))
    assert gap < 0.001
    np.testing.assert_allclose(far["position"], near["position"], atol=0.002)


def test_it_agrees_with_the_host_under_loss_and_outliers(firmware):
    scene = Scene(vehicles=10, side=80, blocked_share=0.15, outage_share=1)
    log = run_scene(scene, duration=6).log()
    assert replay(firmware, record(log, (0, 0, 0), lossy(0.3), **log.options))[1] < 0.01


@pytest.mark.parametrize(
    ("name", "height"), [("tiers-mesh-moving", (0.1, 0.1)), ("miluv-3-fast", (0, 1.8))]
)
def test_it_agrees_with_the_host_on_real_logs(firmware, shared, name, height):
    recorder = record(mvcp.read_log(shared / "data" / name), (0, 0, 0), height=height)
    results, gap = replay(firmware, recorder)
    assert not results["refused"].any()
    assert gap < 0.01
