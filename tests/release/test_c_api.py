"""C that was written against release 0.1 builds in the two documented ways, and runs."""

import shlex
import subprocess
from pathlib import Path

import pytest

from tests.c.build import CC, CSRC, tool

HERE = Path(__file__).parent
# Structs may gain fields at their ends, which positional initialisers then leave at zero.
WARNINGS = "-std=c99 -Wall -Wextra -Wpedantic -Werror -Wno-missing-field-initializers"
PROJECT = f"""
cmake_minimum_required(VERSION 3.15)
project(user C)
add_subdirectory(csrc)
add_executable(user user.c)
target_compile_options(user PRIVATE {WARNINGS})
target_link_libraries(user mvcp::mvcp)
"""


def run(*command):
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


@pytest.mark.parametrize("in_float", ["OFF", pytest.param("ON", marks=pytest.mark.slow)])
def test_every_name_of_the_header_through_cmake(in_float, tmp_path):
    cmake = tool("cmake", "cmake")
    (tmp_path / "csrc").symlink_to(CSRC)
    (tmp_path / "user.c").symlink_to(HERE / "every_name.c")
    (tmp_path / "CMakeLists.txt").write_text(PROJECT)
    run(cmake, "-S", tmp_path, "-B", tmp_path / "build", f"-DMVCP_FLOAT={in_float}")
    run(cmake, "--build", tmp_path / "build")
    assert run(tmp_path / "build/user") == f"passed with {4 if in_float == 'ON' else 8} bytes\n"


def test_the_porting_example_with_the_node_alone(tmp_path):
    compiler = [*shlex.split(CC), "-DMVCP_FLOAT", "-fno-math-errno", f"-I{CSRC / 'include'}"]
    run(*compiler, "-c", CSRC / "node_unit.c", "-o", tmp_path / "node.o")
    sources = HERE / "examples/porting.c", HERE / "porting_main.c", tmp_path / "node.o"
    run(*compiler, *WARNINGS.split(), *sources, "-lm", "-o", tmp_path / "firmware")
    status, broadcasts, *position = map(float, run(tmp_path / "firmware").split())
    assert (status, broadcasts) == (0, 30 * 5)
    assert position == pytest.approx([4, 3, 1], abs=0.3)
