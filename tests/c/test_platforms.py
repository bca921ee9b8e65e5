"""The C as the wheel compiles it, on emulated processors: aarch64, and x86-64 with no AVX2."""

import platform
import subprocess
from functools import cache
from pathlib import Path

import numpy as np
import pytest

from tests.c.build import CC, HOST, PORTABLE, build, tool

FLAGS = ["-O3", "-fno-math-errno", "-fno-trapping-math", "-ffp-contract=fast"]
FLAGS += ["-shared", "-fPIC", "-fno-semantic-interposition"]
HERE = Path(__file__).parent
PROCESSORS = ["aarch64"] + ["no-avx2"] * (platform.machine() == "x86_64")


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs one of this folder's programs on a processor, and returns the numbers that it prints."""

    @cache
    def library(compiler):
        output = tmp_path_factory.mktemp("library") / "libmvcp.so"
        return build(output, PORTABLE + HOST, flags=FLAGS, compiler=compiler)

    @cache
    def run(name, processor, *arguments):
        compiler, emulator = CC, []
        if processor == "aarch64":
            compiler = tool("aarch64-linux-gnu-gcc", "gcc-aarch64-linux-gnu")
            emulator = [tool("qemu-aarch64", "qemu-user"), "-L", "/usr/aarch64-linux-gnu"]
        elif processor == "no-avx2":
            emulator = [tool("qemu-x86_64", "qemu-user"), "-cpu", "Nehalem"]
        sources = [HERE / f"{name}.c", library(compiler)]
        program = tmp_path_factory.mktemp(processor) / name
        build(program, sources, compiler=compiler)
        output = subprocess.check_output([*emulator, program, *arguments], text=True, timeout=300)
        return np.array(output.split(), float)

    return run


@pytest.mark.parametrize("processor", PROCESSORS)
def test_kernels_survive_broken_numbers(run, processor):
    assert run("kernels", processor).size == 0  # it checks itself, and exits with 1 on a fault


@pytest.mark.parametrize("processor", PROCESSORS)
def test_kernels_agree_with_this_machine(run, processor):
    there, here = run("kernel_results", processor), run("kernel_results", "native")
    assert np.isfinite(here).mean() > 0.99
    np.testing.assert_allclose(there, here, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("processor", PROCESSORS)
def test_fleet_agrees_with_this_machine_on_any_thread_count(run, processor):
    there, here = run("fleet_results", processor, "1"), run("fleet_results", "native", "1")
    assert np.isfinite(here).mean() > 0.95
    # Parts of an epoch are in float, where fused multiply-adds round differently.
    np.testing.assert_allclose(there, here, rtol=1e-4, atol=1e-4)
    np.testing.assert_array_equal(run("fleet_results", processor, "3"), there)
