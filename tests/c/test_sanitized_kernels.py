import subprocess
from pathlib import Path

import pytest

from tests.c.build import CSRC, PORTABLE, REALS, SANITIZERS, build


@pytest.mark.parametrize("real", REALS)
def test_kernels_survive_broken_numbers_under_sanitizers(real, tmp_path):
    host = [CSRC / "host/team.c", *CSRC.glob("host/batch*.c")]
    sources = [Path(__file__).with_name("kernels.c"), *PORTABLE, *host]
    program = build(tmp_path / "kernels", sources, real, [*SANITIZERS, "-O0"])
    result = subprocess.run([program], capture_output=True, text=True, check=False, timeout=300)
    assert result.returncode == 0, result.stderr
