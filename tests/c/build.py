"""Compiles csrc/ for tests. A test skips if a tool is missing; in CI, a warning is an error."""

import ctypes
import os
import shlex
import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import pytest

CSRC = Path(__file__).resolve().parents[2] / "csrc"
PORTABLE = sorted(CSRC.glob("src/**/*.c"))
HOST = sorted(CSRC.glob("host/*/*.c"))
CC = os.environ.get("CC", "cc")
WARNINGS = "-Wall -Wextra -Wpedantic -Wshadow -Wconversion -Wdouble-promotion"
WARNINGS += " -Werror" if os.environ.get("MVCP_CI") else ""
# As setup.py has them.
OPTIMISED = ["-O3", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast"]
OPTIMISED += ["-fno-delete-null-pointer-checks"]
AVX2 = ["-mavx2", "-mfma", "-mbmi", "-mbmi2"]
REALS = {"double": [], "float": ["-DMVCP_FLOAT"]}
SANITIZERS = ["-g", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"]


def tool(name, package):
    """The path of a program that Debian ships in `package`."""
    return shutil.which(name) or pytest.skip(f"needs {name} (Debian: {package})")


def build(output, sources, real="double", flags=(), compiler=CC):
    """Compile and link `sources` into `output`, and return it."""
    for flag in flags:
        if str(flag).startswith("-fsanitize=") and not _has_runtime(compiler, flag):
            pytest.skip(f"{compiler} has no runtime for {flag}")
    command = [*shlex.split(compiler), "-std=c99", "-O1", *WARNINGS.split()]
    command += [f"-I{CSRC / folder}" for folder in ("include", "src", "host")]
    command += [*REALS[real], *flags, *sources, "-o", output, "-lm", "-pthread"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stderr
    return output


@cache
def _has_runtime(compiler, flag):
    entry = "LLVMFuzzerTestOneInput" if "fuzzer" in flag else "main"
    with tempfile.TemporaryDirectory() as folder:
        source = Path(folder, "empty.c")
        source.write_text(f"int {entry}(void) {{ return 0; }}\n")
        command = [*shlex.split(compiler), flag, source, "-o", source.with_suffix("")]
        return subprocess.run(command, capture_output=True, check=False).returncode == 0


@cache
def portable_library(real):
    """csrc/src with plain loops as a loaded library, built once a process for each real type."""
    with tempfile.TemporaryDirectory() as folder:
        flags = ["-DMVCP_PORTABLE", "-shared", "-fPIC"]
        path = build(Path(folder, f"mvcp_{real}.so"), PORTABLE, real, flags)
        return ctypes.CDLL(str(path))
