import subprocess
from pathlib import Path

import pytest

from tests.c.build import CSRC, HOST, PORTABLE, REALS, SANITIZERS, build


@pytest.mark.parametrize("real", REALS)
def test_kernels_survive_broken_numbers_under_sanitizers(real, tmp_path):
    host = [*CSRC.glob("host/platform/*.c"), *CSRC.glob("host/batch/*.c")]
    sources = [Path(__file__).with_name("kernels.c"), *PORTABLE, *host]
    program = build(tmp_path / "kernels", sources, real, [*SANITIZERS, "-O0"])
    result = subprocess.run([program], capture_output=True, text=True, check=False, timeout=300)
    assert result.returncode == 0, result.stderr


def test_fleet_loop_runs_under_sanitizers(tmp_path):
    """With the sorting and prefetching of a large fleet."""
    sources = [Path(__file__).with_name("fleet_results.c"), *PORTABLE, *HOST]
    program = build(tmp_path / "fleet", sources, flags=[*SANITIZERS, "-O0", "-DCACHED_MEMBERS=2"])
    result = subprocess.run([program, "3"], capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stderr
