"""How near `link_pull` comes to doing its multiplications at the processor's measured peak rate."""

import ctypes
from pathlib import Path

import pytest

from tests.c.build import AVX2, OPTIMISED, build

FLAGS = [*OPTIMISED, *AVX2, "-shared", "-fPIC"]
ROUNDS = 100


@pytest.fixture(scope="module")
def loops(tmp_path_factory):
    library = tmp_path_factory.mktemp("loops") / "inner_loop.so"
    return ctypes.CDLL(str(build(library, [Path(__file__).with_name("inner_loop.c")], flags=FLAGS)))


@pytest.mark.parametrize("loop", ["link_pull", "peak rate"])
@pytest.mark.parametrize("axes", [3, 4], ids=["no offsets", "offsets"])
def test_link(compare, loops, axes, loop):
    links, each = ROUNDS * loops.set_up(), loops.multiplications(axes)
    group = f"one end of a link in one round, beside {each} multiply-adds of 256 bits"
    if loop == "link_pull":
        assert compare(group, work=links)(loops.pull_all, ROUNDS, axes)
    else:
        assert compare(group, peer=True, work=links)(loops.multiply_add, links * each)
