"""The C from other compilers, on other processors and on Windows, beside this machine's build."""

import os
import platform
import re
import shutil
import subprocess
from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pytest

from tests.c.build import AVX2, CC, CSRC, HOST, OPTIMISED, PORTABLE, build, tool

HERE = Path(__file__).parent
IS_X86 = platform.machine() == "x86_64"
NATIVE = [*OPTIMISED, "-march=native"]
PACKAGES = {
    "aarch64-linux-gnu-gcc": "gcc-aarch64-linux-gnu",
    "x86_64-w64-mingw32-gcc": "gcc-mingw-w64-x86-64-win32",
    "qemu-aarch64": "qemu-user",
    "qemu-x86_64": "qemu-user",
}


class Target(NamedTuple):
    compiler: str
    flags: list[str]
    runner: tuple[str, ...] = ()


TARGETS = {
    "here": Target(CC, NATIVE),
    "clang": Target("clang", NATIVE),
    "plain-c99": Target("tcc", []),  # which has none of GCC's builtins, vectors or atomics
    "neon": Target(
        "aarch64-linux-gnu-gcc", OPTIMISED, ("qemu-aarch64", "-L", "/usr/aarch64-linux-gnu")
    ),
}
if IS_X86:
    TARGETS["sse2"] = Target(CC, [], ("qemu-x86_64", "-cpu", "Nehalem"))
    TARGETS["windows"] = Target("x86_64-w64-mingw32-gcc", ["-O2"], ("wine",))
OTHERS = [name for name in TARGETS if name != "here"]


def find(name):
    return name if name == CC else tool(name, PACKAGES.get(name, name))


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    """Runs one of this folder's programs on a target, and returns the numbers that it prints."""
    prefix = tmp_path_factory.mktemp("wine")
    # Wine would otherwise offer to fetch .NET and a browser, and add itself to the user's menus.
    wine = {"WINEDLLOVERRIDES": "mscoree,mshtml,winemenubuilder.exe=", "WINEDEBUG": "-all"}
    environment = {**os.environ, **wine, "WINEPREFIX": str(prefix)}

    def compile_for(target, output, sources, flags=()):
        compiler = find(TARGETS[target].compiler)
        if target == "windows":  # whose isfinite is a macro that seems to narrow to float
            flags = [*flags, "-static", "-Wno-float-conversion"]
        return build(output, sources, flags=flags, compiler=compiler)

    @cache
    def library(target):
        output = tmp_path_factory.mktemp(target) / (
            "mvcp.dll" if target == "windows" else "mvcp.so"
        )
        flags = [*TARGETS[target].flags, "-shared", "-fPIC"]
        return compile_for(target, output, PORTABLE + HOST, flags)

    @cache
    def program(name, target):
        output = library(target).with_name(f"{name}.exe")
        flags = [] if target == "windows" else [f"-Wl,-rpath,{output.parent}"]
        return compile_for(target, output, [HERE / f"{name}.c", library(target)], flags)

    @cache
    def run(name, target, *arguments):
        runner = TARGETS[target].runner
        command = [*map(find, runner[:1]), *runner[1:], program(name, target), *arguments]
        output = subprocess.check_output(command, text=True, timeout=300, env=environment)
        return np.array(output.split(), float)

    yield run
    if any(prefix.iterdir()):
        subprocess.run(["wineserver", "--wait"], env=environment, check=True, timeout=60)
        shutil.rmtree(prefix)  # it is large


@pytest.mark.parametrize("target", OTHERS)
def test_kernels_survive_broken_numbers(run, target):
    assert run("kernels", target).size == 0  # it checks itself, and exits with 1 on a fault


@pytest.mark.parametrize("target", OTHERS)
def test_kernels_agree_with_this_machine(run, target):
    there, here = run("kernel_results", target), run("kernel_results", "here")
    assert np.isfinite(here).mean() > 0.99
    np.testing.assert_allclose(there, here, rtol=1e-8, atol=1e-8)


@pytest.mark.parametrize("target", OTHERS)
def test_fleet_agrees_with_this_machine_on_any_thread_count(run, target):
    there, here = run("fleet_results", target, "1"), run("fleet_results", "here", "1")
    assert np.isfinite(here).mean() > 0.95
    # Parts of an epoch are in float, where fused multiply-adds round differently.
    np.testing.assert_allclose(there, here, rtol=1e-4, atol=1e-4)
    np.testing.assert_array_equal(run("fleet_results", target, "3"), there)


@pytest.mark.parametrize("processor", ["aarch64"] + ["x86_64"] * IS_X86)
def test_gcc_vectorises_the_weighing_of_links(processor, tmp_path):
    """A small change to link_weigh can stop it, and an epoch then takes a fifth longer."""
    report = tmp_path / "vectorised.txt"
    flags = [*OPTIMISED, *AVX2 * (processor == "x86_64"), "-S", f"-fopt-info-vec={report}"]
    source = CSRC / "host/fleet/weigh.c"
    build(tmp_path / "weigh.s", [source], flags=flags, compiler=find(f"{processor}-linux-gnu-gcc"))
    lines = source.read_text().splitlines()
    (loop,) = [number for number, line in enumerate(lines, 1) if "INDEPENDENT for" in line]
    assert re.search(rf"weigh\.c:{loop}:.* loop vectorized", report.read_text())
