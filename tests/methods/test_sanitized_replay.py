import subprocess
from pathlib import Path

from tests.c.build import HOST, PORTABLE, SANITIZERS, build


def test_broken_numbers_and_failing_memory_under_sanitizers(tmp_path):
    sources = [Path(__file__).with_name("replay.c"), *PORTABLE, *HOST]
    program = build(tmp_path / "replay", sources, flags=[*SANITIZERS, "-O0"])
    result = subprocess.run([program, "6"], capture_output=True, text=True, timeout=300)
    assert result.returncode == 0, result.stderr
