"""csrc/ on its own: CMake, C++, and the porting guide's example."""

import math
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest

from mvcp._keys import key_of
from mvcp._options import Options
from tests.c.build import CC, CSRC, WARNINGS, build, tool

PROJECT = """
cmake_minimum_required(VERSION 3.15)
project(user C CXX)
add_subdirectory(csrc)
add_executable(user from_cpp.cpp)
target_link_libraries(user mvcp::mvcp)
"""
RADIO = """
#include <stddef.h>
#include <stdint.h>
void radio_broadcast(const uint8_t *frame, size_t size) { (void)frame, (void)size; }
size_t radio_next_frame(uint8_t *frame, size_t room) { (void)frame, (void)room; return 0; }
int main(void) { return 0; }
"""


def run(*command):
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.mark.parametrize("in_float", ["ON", "OFF"])
def test_a_cpp_project_builds_with_cmake(in_float, tmp_path):
    cmake, _ = tool("cmake", "cmake"), tool("c++", "g++")
    shutil.copytree(CSRC, tmp_path / "csrc")
    shutil.copy(Path(__file__).with_name("from_cpp.cpp"), tmp_path)
    (tmp_path / "CMakeLists.txt").write_text(PROJECT)
    run(cmake, "-S", tmp_path, "-B", tmp_path / "build", f"-DMVCP_FLOAT={in_float}")
    run(cmake, "--build", tmp_path / "build")
    *defaults, key, x = map(float, run(tmp_path / "build/user").split())
    o = Options().with_accel()
    sensors = o.range_sigma, o.range_bias, o.gnss_correlation
    appended = True, o.gnss_shared, 0, 0, 0
    assert defaults == [o.exchanges, *o.accel, *sensors, -math.inf, math.inf, *appended]
    assert key == key_of("b")
    assert -1 < x < -0.2  # from its fix at 0, towards the range's -1


def test_the_guides_example_compiles_and_links(tmp_path):
    compiler = tool("arm-none-eabi-gcc", "gcc-arm-none-eabi")
    guide = (CSRC.parent / "docs/porting.md").read_text(encoding="utf-8")
    (example,) = re.findall(r"```c\n(.*?)```", guide, re.DOTALL)
    (tmp_path / "example.c").write_text(example)
    (tmp_path / "radio.c").write_text(RADIO)
    flags = "-mcpu=cortex-m4 -mthumb -mfpu=fpv4-sp-d16 -mfloat-abi=hard -Os"
    flags += f" -std=gnu11 -DMVCP_FLOAT --specs=nosys.specs {WARNINGS}"
    sources = tmp_path / "example.c", tmp_path / "radio.c", CSRC / "node_unit.c"
    output = "-lm", "-o", tmp_path / "example.elf"
    run(compiler, *flags.split(), f"-I{CSRC / 'include'}", *sources, *output)


@pytest.mark.parametrize("flag", ["-ffast-math", "-ffinite-math-only", "-Ofast"])
def test_fast_math_is_refused(flag):
    command = [*shlex.split(CC), flag, f"-I{CSRC / 'include'}", "-E", CSRC / "node_unit.c"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode != 0
    assert "compile it without -ffast-math" in result.stderr


@pytest.mark.parametrize(
    "without", [[], ["GNSS"], ["HEIGHT"], ["ODOMETRY", "IMU", "ANTENNAS", "TDOA"]]
)
def test_options_are_checked_and_sensors_can_be_left_out(without, tmp_path):
    sources = Path(__file__).with_name("configured.c"), CSRC / "node_unit.c"
    flags = ["-O0", *(f"-DMVCP_WITHOUT_{sensor}" for sensor in without)]
    program = build(tmp_path / "configured", sources, "float", flags)
    assert run(program).split() == [s for s in ("GNSS", "HEIGHT") if s not in without]
