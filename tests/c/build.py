"""Compiles csrc/ for tests, with every warning an error."""

import ctypes
import os
import shlex
import subprocess
import tempfile
from functools import cache
from pathlib import Path

CSRC = Path(__file__).resolve().parents[2] / "csrc"
PORTABLE = sorted(CSRC.glob("src/*.c"))
HOST = sorted(CSRC.glob("host/*.c"))
WARNINGS = "-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wdouble-promotion -Werror"
REALS = {"double": [], "float": ["-DMVCP_FLOAT"]}
SANITIZERS = ["-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def build(output, sources, real="double", flags=()):
    """Compile and link `sources` into `output`, and return it."""
    command = [*shlex.split(os.environ.get("CC", "cc")), "-std=c99", "-O1", *WARNINGS.split()]
    command += [f"-I{CSRC / folder}" for folder in ("include", "src", "host")]
    command += [*REALS[real], *flags, *sources, "-o", output, "-lm", "-pthread"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    return output


@cache
def portable_library(real):
    """csrc/src as a loaded shared library, built once a process for each real type."""
    with tempfile.TemporaryDirectory() as folder:
        path = build(Path(folder, f"mvcp_{real}.so"), PORTABLE, real, ["-shared", "-fPIC"])
        return ctypes.CDLL(str(path))
