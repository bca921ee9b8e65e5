import subprocess
from pathlib import Path

import pytest

from tests.c.build import CSRC, REALS, SANITIZERS, build, tool
from tests.node.test_message import GOLDEN

# Scripts for fuzz.c: a start, ranges to two neighbours, and epochs with their messages.
EPOCH = bytes([86, 80, 93, 40, 6, 1, 1, 41, 200, 3, 0, 5, 1, 0, 2, 1, 1, 1, 42, 9, 193, 0])
SEEDS = [bytes([style]) + EPOCH * 4 for style in (17, 23, 151, 82, 243)]
SEEDS += [bytes([17, 6, 0, len(message)]) + message for message in GOLDEN]


@pytest.mark.parametrize("real", REALS)
def test_a_short_seeded_run_finds_nothing(real, tmp_path):
    flags = ["-fsanitize=fuzzer", *SANITIZERS, "-O0", "-Wno-double-promotion"]
    sources = [Path(__file__).with_name("fuzz.c"), CSRC / "node_unit.c"]
    program = build(tmp_path / "fuzz", sources, real, flags, tool("clang", "clang"))
    corpus = tmp_path / "corpus"
    corpus.mkdir()
    for number, seed in enumerate(SEEDS):
        (corpus / str(number)).write_bytes(seed)
    command = [program, "-seed=1", "-runs=5000", "-max_len=400", corpus]
    result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600)
    assert result.returncode == 0, result.stderr[-3000:]
    assert "Done 5000 runs" in result.stderr
