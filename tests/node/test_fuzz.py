import subprocess
from pathlib import Path

import pytest

from tests.c.build import CSRC, REALS, SANITIZERS, build, tool
from tests.node.test_message import golden

# Scripts for fuzz.c: a start, a fix, a height, ranges to two neighbours, and epochs with their
# prior messages, pairs and gains.
MEASURED = [67, 40, 80, 4, 4, 4, 71, 4, 66, 80, 82, 40]
HEARD = [1, 1, 1, 1, 200, 3, 0, 1, 1, 1, 2, 9, 67, 0, 5, 1, 0, 5, 1, 5, 1, 0, 6, 2, 1, 0, 70, 2]
EPOCH = bytes([*MEASURED, 6, *HEARD])
SEEDS = [bytes([style]) + EPOCH * 4 for style in (17, 23, 147, 151, 82, 243)]
SEEDS += [bytes([17, 6, 0, len(message)]) + message for message in golden(1) + golden(2)]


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
