"""Uses an installed mvcp as a newcomer would, with none of its extras."""

import json
import subprocess
import sys
import sysconfig
import tempfile
from importlib.metadata import version
from pathlib import Path

import numpy as np

import mvcp

package = Path(mvcp.__file__).parent
assert package.is_relative_to(sys.prefix), f"{package} is not the installed package"
assert mvcp.__version__ == version("mvcp")
assert (package / "py.typed").is_file()
for module in package.glob("_core/*.so"):
    stub = module.with_name(module.name.replace(".abi3.so", ".pyi"))
    assert stub.is_file() or module.name.startswith("_"), module

stations = np.array([[0, 0, 0], [9, 0, 1], [0, 9, 2], [9, 9, 8], [4, 0, 7]])
fix = mvcp.multilaterate(stations, np.linalg.norm(stations - [3, 4, 5], axis=1))
np.testing.assert_allclose(fix.position, [3, 4, 5], atol=1e-6)

with tempfile.TemporaryDirectory() as folder:

    def run(*command: str | Path) -> bytes:
        return subprocess.run(command, cwd=folder, check=True, stdout=subprocess.PIPE).stdout

    include = Path(mvcp.get_include())
    assert include.is_relative_to(package.resolve())
    if sys.platform != "win32":
        run("cc", "-std=c99", "-fsyntax-only", f"-I{include}", *include.parent.glob("src/**/*.c"))

    program = Path(sysconfig.get_path("scripts"), "mvcp")
    run(program, "simulate", "all-links", "-o", "log", "--vehicles", "10", "--duration", "4")
    run(program, "locate", "log", "-o", "tracks.csv", "--report", "report.html")
    scores = json.loads(run(program, "evaluate", "tracks.csv", "log/truth.csv", "--json"))
    assert scores["rmse"] < 0.3, scores
    assert Path(folder, "report.html").stat().st_size > 1000
