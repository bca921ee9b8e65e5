"""What the built library takes of flash and stack, and what it must not use."""

import os
import re
import subprocess
import sys
from collections import defaultdict
from functools import cache
from pathlib import Path

# The C library's functions have no entry in the call graph. Those allowed save a few registers.
LIBC_STACK = 64
ALLOWED = re.compile(r"mem(cpy|move|set|cmp)|strlen|(sqrt|exp|log)f")
DOUBLE = re.compile(r"__aeabi_(d\w+|\w+2d)|__\w+df\d")


def _tool(name: str, *arguments: str | Path) -> str:
    program = os.environ.get("CROSS", "arm-none-eabi-") + name
    return subprocess.check_output([program, *arguments], text=True)


def sizes(path: Path) -> tuple[int, int]:
    """Bytes of flash, and of static RAM."""
    text, data, bss = map(int, _tool("size", "--totals", path).splitlines()[-1].split()[:3])
    return text + data, data + bss


def forbidden(library: Path, image: Path) -> list[str]:
    """Calls to anything but memory and float functions, and double arithmetic behind those."""
    needed = re.findall(r" U (\S+)", _tool("nm", library))
    linked = _tool("nm", "--just-symbols", image).split()
    return [name for name in needed if not ALLOWED.fullmatch(name)] + [
        name for name in linked if DOUBLE.fullmatch(name)
    ]


def deepest_call(call_graph: Path) -> tuple[int, list[str]]:
    """The bound on the node's stack from the compiler's call graph, and the path that needs it."""
    graph = re.sub(r'(title|name): "[^"]*:', r'\1: "', call_graph.read_text())
    frames, callees = {}, defaultdict(set)
    for name, size, kind in re.findall(r'title: "([^"]+)"[^}]*?(\d+) bytes \((\w+)', graph):
        if kind != "static":
            raise ValueError(f"{name} has a frame of no fixed size")
        frames[name] = int(size)
    for caller, callee in re.findall(r'sourcename: "([^"]+)" targetname: "([^"]+)"', graph):
        callees[caller].add(callee)
    # A call through the table of sensors may reach any private function that nothing else calls.
    called = set().union(*callees.values())
    callees["__indirect_call"] = {n for n in frames.keys() - called if not n.startswith("mvcp_")}
    frames["__indirect_call"] = 0

    @cache
    def depth(name: str) -> tuple[int, list[str]]:
        below, path = max(map(depth, callees[name]), default=(0, []))
        frame = frames.get(name, LIBC_STACK)
        return frame + below, [f"{name} {frame}", *path]

    return max(depth(name) for name in frames if name.startswith("mvcp_node_"))


if __name__ == "__main__":
    for graph in map(Path, sys.argv[1:]):
        size, path = deepest_call(graph)
        print(f"{graph.stem}: {size:,} bytes of stack, in", " > ".join(path))
